"""Finds the input files that a config names, whether or not a command reads them."""

import re
from collections.abc import Iterator
from typing import Any

FILE_KEYS = ("file", "parameters")
_ENDS_IN_SUFFIX = re.compile(r"\.[A-Za-z]\w*$")


def named_files(root: Any) -> list[str]:
    """Returns the names of the input files in a config's YAML, each once.

    Any text that ends like a file's name counts: under a misspelt key, say, or in a sweep.
    """
    if not isinstance(root, dict):
        return []
    inputs = {key: value for key, value in root.items() if key not in ("output", "extends")}
    return list(dict.fromkeys(_names(inputs, set())))


def _names(node: dict[Any, Any] | list[Any], seen: set[int]) -> Iterator[str]:
    seen.add(id(node))  # an alias is the same node again
    for key, child in node.items() if isinstance(node, dict) else enumerate(node):
        if isinstance(child, str):
            if key in FILE_KEYS or ("." in child and _ENDS_IN_SUFFIX.search(child)):
                yield child
        elif isinstance(child, dict | list) and id(child) not in seen:
            yield from _names(child, seen)
