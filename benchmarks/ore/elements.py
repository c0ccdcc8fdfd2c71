"""XML elements as text."""

from __future__ import annotations

from collections.abc import Mapping


def tag(name: str, *children: str, **fields: object) -> str:
    """An XML element; ``name`` may carry attributes, and each field becomes a child."""
    body = "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())
    return f"<{name}>{body}{''.join(children)}</{name.split()[0]}>"


def each(name: str, *values: object) -> str:
    return "".join(tag(name, str(value)) for value in values)


def parameters(values: Mapping[str, object]) -> str:
    return "".join(tag(f'Parameter name="{key}"', str(value)) for key, value in values.items())


def years(values: list[int]) -> str:
    return ",".join(f"{value}Y" for value in values)
