"""Failures that a user can act on. Each kind has its own exit code."""

import contextlib
import difflib
from collections.abc import Iterable, Iterator


class XvaError(Exception):
    """One or more faults, each a complete message."""

    exit_code = 1

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)


class InputError(XvaError, ValueError):
    """The config, a data file or an option is wrong."""

    exit_code = 2


class CheckError(XvaError):
    """A numerical check failed."""

    exit_code = 3


class LockedError(XvaError):
    """Another run is writing the same output."""

    exit_code = 4


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """A message for a name that is not among ``known``, with the likely fix."""
    choices = sorted(known)
    by_case = {choice.lower(): choice for choice in choices}
    if close := difflib.get_close_matches(name.lower(), by_case, n=1, cutoff=0.7):
        return f"unknown {kind} {name!r}; did you mean {by_case[close[0]]!r}?"
    listed = ", ".join(choices[:20]) + (", ..." if len(choices) > 20 else "")
    return f"unknown {kind} {name!r}; " + (
        f"choose from {listed}" if choices else "none is defined"
    )


@contextlib.contextmanager
def within(place: str) -> Iterator[None]:
    """Say where any bad input in the block was found."""
    try:
        yield
    except InputError as error:
        raise InputError(*(f"{place}: {fault}" for fault in error.faults)) from None
