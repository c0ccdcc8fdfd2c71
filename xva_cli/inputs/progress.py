"""Counts the rows and trades of a large book, for whoever is watching them being read."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

Item = TypeVar("Item")
Show: TypeAlias = Callable[[int], None]  # it takes the count so far
# It takes a stage's label, unit and any total, and shows the stage until its block ends.
Watcher: TypeAlias = Callable[[str, str, int | None], contextlib.AbstractContextManager[Show]]

STEP = 1_000  # the watcher hears of every this many items


@dataclass
class _Count:
    show: Show
    done: int = 0


_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)
_count: ContextVar[_Count | None] = ContextVar("count", default=None)


@contextlib.contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    """Tells ``watcher`` of each stage during the block."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def loading(lines: Iterable[Item], name: str) -> Iterator[Item]:
    """Yields the lines of a table's file, whose number is not known before the last."""
    return _stage(counted(lines), f"Loading {name}", "rows", None)


def reading(rows: Sequence[Item]) -> Iterator[Item]:
    """Yields the rows of a trade file, as they are turned into terms."""
    return _stage(counted(rows), "Reading", "trades", len(rows))


def resolving(netting_sets: Iterable[Item], bookings: Iterable[Sized]) -> Iterator[Item]:
    """Yields netting sets. The loop over each one's ``bookings`` has to be `counted`."""
    return _stage(netting_sets, "Resolving", "trades", sum(map(len, bookings)))


def _stage(items: Iterable[Item], label: str, unit: str, total: int | None) -> Iterator[Item]:
    """Yields the items, and meanwhile shows the watcher how much has been `counted`."""
    watcher = _watcher.get()
    if watcher is None or (total is not None and total < STEP):
        yield from items
        return
    outer = _count.get()
    with watcher(label, unit, total) as show:
        _count.set(_Count(show))
        try:
            yield from items
        finally:
            _count.set(outer)


def counted(items: Iterable[Item]) -> Iterator[Item]:
    """Yields the items, and counts them towards any stage that is under way."""
    current = _count.get()
    if current is None:
        yield from items
        return
    for item in items:
        yield item
        current.done += 1
        if current.done % STEP == 0:
            current.show(current.done)
