"""Checks of the arguments that the public functions get. Every failure is an InputError."""

import functools
import inspect
import os
from collections.abc import Callable, Collection, Iterable
from numbers import Integral
from pathlib import Path
from typing import Any, ParamSpec, TypeAlias, TypeVar

import numpy as np

from xva_cli.errors import InputError, unknown
from xva_cli.inputs.python_values import is_scalar_array, kind_of

FilePath: TypeAlias = str | os.PathLike[str]
Names: TypeAlias = str | Iterable[str]
Progress: TypeAlias = Callable[[int, int], None]

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")


def public(function: Callable[_Arguments, _Value]) -> Callable[_Arguments, _Value]:
    """Makes a missing or unknown argument of ``function`` an InputError."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def checked(*positional: _Arguments.args, **named: _Arguments.kwargs) -> _Value:
        known = [name for name in signature.parameters if name != "self"]
        faults = [unknown("argument", name, known) for name in named if name not in known]
        try:
            signature.bind(*positional, **named)
        except TypeError as error:
            raise InputError(
                *(f"{function.__name__}: {text}" for text in faults or [str(error)])
            ) from None
        return function(*positional, **named)

    return checked


def wrong(argument: str, wanted: str, value: Any) -> InputError:
    return InputError(f"{argument} should be {wanted}, not {kind_of(value)}")


def as_type(argument: str, value: Any, kind: type[_Value], wanted: str) -> _Value:
    if not isinstance(value, kind):
        raise wrong(argument, wanted, value)
    return value


def as_text(argument: str, value: Any) -> str:
    return as_type(argument, value, str, "text")


def as_flag(argument: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise wrong(argument, "True or False", value)
    return bool(value)


def as_path(argument: str, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise wrong(argument, "a path", value)
    text = os.fsdecode(value)
    try:
        is_valid = bool(text) and b"\0" not in os.fsencode(text)
    except UnicodeError:
        is_valid = False
    if not is_valid:
        raise InputError(f"{argument}: {text!r:.60} cannot be a path")
    return Path(text)


def as_names(argument: str, value: Any, choices: Collection[str] | None = None) -> list[str]:
    """Returns one text or several as a list. Given ``choices``, each must be among those."""
    if isinstance(value, bytes) or not isinstance(value, Iterable) or is_scalar_array(value):
        raise wrong(argument, "text or a list of texts", value)
    given = [value] if isinstance(value, str) else value
    names = [as_text(f"each of {argument}", name) for name in given]
    return names if choices is None else [as_choice(argument, name, choices) for name in names]


def as_choice(argument: str, value: Any, choices: Collection[str]) -> str:
    if (name := as_text(argument, value).lower()) not in choices:
        raise InputError(f"{argument}: {unknown('choice', value, choices)}")
    return name


def as_threads(value: Any) -> int | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise wrong("threads", "a whole number", value)
    if int(value) < 1:
        raise InputError(f"threads should be at least 1, not {value}")
    return int(value)


def as_progress(value: Progress | None) -> Progress | None:
    if value is None:
        return None
    if not callable(value):
        raise wrong("progress", "a function of (done, total)", value)
    try:
        inspect.signature(value).bind(0, 0)
    except TypeError:
        raise InputError("progress should take the two arguments (done, total)") from None
    except ValueError:  # some built-in functions have no signature
        pass
    return value
