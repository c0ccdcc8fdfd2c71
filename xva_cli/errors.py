"""Failures that a user can act on. Each kind has its own exit code."""

import contextlib
import difflib
import functools
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date

_MOST_LISTED = 20
_MOST_COMPARED = 60  # among more names than this, only a shortlist is compared
_SHORTLIST = 10
_TELLING_TRIGRAMS = 6  # the shortlist comes from this many of a name's rarest trigrams


class XvaError(Exception):
    """The base of our errors. It holds one or more faults, each a complete message."""

    exit_code = 1

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)


class InputError(XvaError, ValueError):
    """The config, a data file or an option is wrong."""

    exit_code = 2


class MissingFixingError(InputError):
    """A trade needs a past fixing of an index or a pair, which the market does not have."""

    def __init__(self, fault: str, name: str = "", day: date = date.min) -> None:
        super().__init__(fault)
        self.name = name
        self.day = day


class CheckError(XvaError):
    """A numerical check failed."""

    exit_code = 3


class LockedError(XvaError):
    """Another run is writing the same output."""

    exit_code = 4


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Returns the message for a name that is not among ``known``, with the likely fix."""
    return f"unknown {kind} {name!r}; {_choices(tuple(known)).advice(name)}"


def first_few(names: Sequence[str], most: int = 10) -> str:
    """Returns the first ``most`` names for a message, and the number of the others."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


class _Choices:
    """Valid names, indexed once so that thousands of wrong ones can be looked up quickly."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = sorted(names)
        self.by_case = {name.lower(): name for name in self.names}
        self.by_trigram = defaultdict[str, list[str]](list)
        for name in self.by_case:
            for trigram in _trigrams(name):
                self.by_trigram[trigram].append(name)

    def advice(self, name: str) -> str:
        candidates = self._candidates(name.lower())
        if close := difflib.get_close_matches(name.lower(), candidates, n=1, cutoff=0.7):
            return f"did you mean {self.by_case[close[0]]!r}?"
        if not self.names:
            return "none is defined"
        listed = ", ".join(self.names[:_MOST_LISTED])
        if len(self.names) > _MOST_LISTED:
            listed += ", ..."
        return f"choose from {listed}"

    def _candidates(self, name: str) -> Iterable[str]:
        """Returns the names worth comparing with ``name``: those sharing its rarest trigrams."""
        if len(self.by_case) <= _MOST_COMPARED:
            return self.by_case
        holders = sorted(filter(None, map(self.by_trigram.get, _trigrams(name))), key=len)
        shared = Counter(other for names in holders[:_TELLING_TRIGRAMS] for other in names)
        return [other for other, _ in shared.most_common(_SHORTLIST)]


_choices = functools.lru_cache(maxsize=16)(_Choices)


def _trigrams(name: str) -> list[str]:
    padded = f"  {name} "
    return sorted({padded[start : start + 3] for start in range(len(name) + 1)})


@contextlib.contextmanager
def within(place: str) -> Iterator[None]:
    """Puts ``place`` before each message of an InputError that is raised in the block."""
    try:
        yield
    except InputError as error:
        raise InputError(*(f"{place}: {fault}" for fault in error.faults)) from None
