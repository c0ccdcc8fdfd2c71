"""The parameters of the model that a run used, wherever they came from."""

import zlib
from collections.abc import Mapping
from typing import Any

import yaml

from xva_cli.results.reader import ResultFile

_CONSTANTS = ("a", "sigma", "b", "eta", "rho")


def used_parameters(file: ResultFile, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the parameters of a run's fit, of its model file or in its ``settings``.

    Steps of gamma and SABR smiles are numbered, since their dates move from one day to the next.
    """
    section = settings.get("model", {})
    parameters = {}
    if "calibration" in file.summary:
        parameters = _g2(file.summary["calibration"])
    elif "file" in section:
        parameters = _from_file(file.input_files()[section["file"]])
    elif section:
        parameters = _g2(section)
    for number, smile in enumerate(file.summary.get("sabr", {}).get("smiles", ()), 1):
        parameters |= {f"smile.{number}.{name}": smile[name] for name in ("alpha", "nu", "rho")}
    return parameters


def _g2(stated: Mapping[str, Any]) -> dict[str, Any]:
    steps = stated.get("gamma") or {}
    return {
        **{name: float(stated[name]) for name in _CONSTANTS},
        **{f"gamma.{number}": float(step) for number, step in enumerate(steps.values(), 1)},
        "gamma.ends": [str(end) for end in steps] or None,
    }


def _from_file(content: bytes) -> dict[str, Any]:
    try:
        return _g2(yaml.safe_load(content)["model"])
    except (yaml.YAMLError, ValueError):  # a run reads more encodings than PyYAML does
        return {"file.crc32": f"{zlib.crc32(content):08x}"}
