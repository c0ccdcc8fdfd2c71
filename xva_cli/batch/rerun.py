"""The config of a run, rebuilt from the inputs in its result file."""

from dataclasses import replace

from xva_cli.config.load import Config
from xva_cli.errors import InputError
from xva_cli.inputs.document import Document, KeyPath
from xva_cli.inputs.faults import Fault, Faults
from xva_cli.inputs.files import InputFiles
from xva_cli.inputs.yaml_reader import read_yaml
from xva_cli.results.reader import ResultFile

# Release 0.1.0 did not record its default SIMM version, and every later one does.
_UNRECORDED_SIMM = "2.8+2512"


class _StoredFiles(InputFiles):
    """The input files that are stored in a result. It never reads the disk."""

    def _load(self, name: str) -> bytes:
        raise InputError(f"the result holds no copy of {name}")


def stored_config(result: ResultFile, *, cubes: bool) -> Config:
    """Returns a stored run's config, which reads nothing from the disk and names no output."""
    name = f"{result.path}/inputs/config"
    document = Document(name, read_yaml(result.config(), name))
    cube = document.get(["output", "cube"]) if cubes else "none"
    if isinstance(document.root, dict):
        document = document.with_values({("output",): {"cube": cube}})
        document = _with_simm_version(document)
    # Its names are relative to a folder that is not known, and never to the current one.
    config = Config.from_document(document, _StoredFiles(result.path, result.input_files()))
    # What is stored of a netting set that failed need not be all of it, so it fails again.
    faults = Faults(document)
    for failed in result.failed:
        error = f"netting set {failed!r} failed in the original run"
        faults.records.append(Fault(error, netting_set=failed))
    return replace(config, faults=faults)


def _with_simm_version(document: Document) -> Document:
    unstated: dict[KeyPath, str] = {}
    for number in range(len(document.get(["netting_sets"]) or ())):
        path = ("netting_sets", number, "csa", "im")
        terms = document.get(path)
        if isinstance(terms, dict) and not terms.keys() & {"simm", "parameters"}:
            unstated[(*path, "simm")] = _UNRECORDED_SIMM
    return document.with_values(unstated)
