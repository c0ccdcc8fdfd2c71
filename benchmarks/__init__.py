"""Timings of xva beside its peers. Run them with `make bench`."""

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
