"""What a file records about its inputs, so that its run can be compared and repeated."""

import contextlib
import json
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from xva_cli.config.load import Config
from xva_cli.config.simm.parameters import load_simm_parameters
from xva_cli.engine.job import Job
from xva_cli.errors import InputError
from xva_cli.files import guard
from xva_cli.files.hdf5 import add_dataset, add_dimension, link_name, texts
from xva_kernels.compiler.jit import processor


def write_processor(file: Any, *, local: bool, resumed: bool) -> None:
    """Records the kind of processor, but only if every path is simulated on that one kind."""
    if local and (not resumed or file.attrs.get("processor") == processor()):
        file.attrs["processor"] = processor()
    elif "processor" in file.attrs:
        del file.attrs["processor"]


def write_inputs(
    file: Any, config: Config, target: Path, others: Mapping[str, bytes] | None = None
) -> None:
    """Stores the config and its files, and where they were. ``target`` is the file's own path."""
    config, versions = _with_simm_versions(config)
    if versions:
        file.attrs["simm_version"] = ", ".join(sorted(versions))
    group = file.create_group("inputs")
    group["config"] = config.resolved()
    group.attrs["locations"] = json.dumps(
        {
            "folder": os.path.realpath(target.parent),
            "inputs": sorted({os.path.realpath(path) for path in guard.existing_inputs()}),
        }
    )
    files = group.create_group("files")
    for name, content in {**config.files.contents, **(others or {})}.items():
        # One group each, so that xarray does not take files of one size for one dimension.
        entry = files.create_group(link_name(name))
        entry.attrs["name"] = name
        scale = add_dimension(entry, "byte", len(content))
        add_dataset(entry, "content", np.frombuffer(content, np.uint8), [scale], "1")


def _with_simm_versions(config: Config) -> tuple[Config, set[str]]:
    """Returns the config with each SIMM version stated, and the set of those versions.

    The default version moves with the release, so a rerun could not rely on it.
    """
    sections = []
    versions = set()
    for section in config.settings.netting_sets:
        if section.csa and (terms := section.csa.im):
            with contextlib.suppress(InputError):  # the netting set failed, or was not needed
                version = load_simm_parameters(config.files, terms.parameters, terms.simm).version
                versions.add(version)
                terms = terms.model_copy(update={"simm": version})
                csa = section.csa.model_copy(update={"im": terms})
                section = section.model_copy(update={"csa": csa})
        sections.append(section)
    settings = config.settings.model_copy(update={"netting_sets": tuple(sections)})
    return replace(config, settings=settings), versions


def write_terms(file: Any, job: Job) -> None:
    """Stores every trade in one spelling, wherever it was booked, so that runs can be compared."""
    trades = [(item.id, trade) for item in job.netting_sets for trade in item.trades]
    columns = {
        "netting_set": [owner for owner, _ in trades],
        "id": [trade.id for _, trade in trades],
        "terms": [trade.terms.as_json() if trade.terms else "" for _, trade in trades],
    }
    group = file.create_group("inputs/trades")
    rows = add_dimension(group, "row", len(trades))
    for name, cells in columns.items():
        add_dataset(group, name, texts(cells), [rows])
