"""`extends`: a config that takes from another file the top-level keys that it does not state."""

import posixpath
from pathlib import PurePath
from typing import Any

from xva_cli.errors import InputError, within
from xva_cli.files.named import FILE_KEYS
from xva_cli.inputs.document import Document, Key
from xva_cli.inputs.files import InputFiles, decode
from xva_cli.inputs.yaml_reader import Mapping, read_yaml

_LONGEST_CHAIN = 10


def extended(document: Document, files: InputFiles) -> Document:
    """Returns ``document`` with the top-level keys that it inherits through `extends`.

    `output` is never inherited, so that one config does not overwrite another's result.
    """
    if not isinstance(document.root, Mapping) or "extends" not in document.root:
        return document
    root = Mapping()
    origins = dict[Key, str]()
    current = document
    folder = ""
    for _ in range(_LONGEST_CHAIN):
        for key, value in current.root.items():
            if key not in root and key != "extends" and (key != "output" or current is document):
                root[key] = value
                if key in current.root.lines:  # one from Python has no line
                    root.lines[key] = current.root.lines[key]
                origins[key] = current.name
        if "extends" not in current.root:
            return Document(document.name, root, origins)
        with within(current.describe(["extends"])):
            name = current.root["extends"]
            if not isinstance(name, str) or not name.isprintable():
                raise InputError("should be the name of one config file")
            name = posixpath.join(folder, name)
            shown = str(files.path(name))
            folder = posixpath.dirname(PurePath(name).as_posix())
            current = Document(shown, read_yaml(decode(files.read(name), shown), shown))
            if not isinstance(current.root, Mapping):
                raise InputError(f"{shown} should be a mapping of keys")
        _move_files(current.root, folder, set())
    raise InputError(
        f"{document.describe(['extends'])}: the files extend one another in a circle, or more "
        f"than {_LONGEST_CHAIN} deep"
    )


def _move_files(node: Any, folder: str, seen: set[int]) -> None:
    """Puts ``folder`` before every file name, once only where a YAML alias repeats a node."""
    if not isinstance(node, dict | list) or id(node) in seen:
        return
    seen.add(id(node))
    for key in FILE_KEYS:
        if isinstance(node, dict) and isinstance(node.get(key), str):
            node[key] = posixpath.join(folder, node[key])
    for child in node.values() if isinstance(node, dict) else node:
        _move_files(child, folder, seen)
