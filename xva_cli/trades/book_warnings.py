"""The warnings of a whole book, in few enough lines to be read."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from xva_cli.trades.flows import Trade

TradesBySet: TypeAlias = Mapping[str, Sequence[Trade]]  # by netting set

_MOST_NAMED = 5


class _Case(NamedTuple):
    netting_set: str
    name: str  # of the trade or the netting set
    message: str


def book_warnings(book: TradesBySet) -> dict[str, list[str]]:
    """Returns each netting set's warnings.

    Many cases of one kind are merged into one warning, which is listed under all their sets.
    """
    messages: dict[str, dict[str, None]] = {name: {} for name in book}
    by_kind = defaultdict[str, list[_Case]](list)
    for name, trades in book.items():
        for trade in trades:
            for kind, text in trade.warnings:
                if kind is None:
                    messages[name][text] = None
                else:
                    message = f"trade {trade.id} in netting set {name}: {text}"
                    by_kind[kind].append(_Case(name, trade.id, message))
    groups = [("trades", cases) for cases in by_kind.values()]
    groups += [("netting sets", cases) for cases in _idle_sets(book)]
    for noun, cases in groups:
        merged = _merged_warning(noun, cases) if len(cases) > _MOST_NAMED else None
        for case in cases:
            messages[case.netting_set][merged or case.message] = None
    return {name: list(texts) for name, texts in messages.items()}


def distinct_warnings(book: TradesBySet) -> list[str]:
    """Returns the book's warnings, each once."""
    return list(dict.fromkeys(text for texts in book_warnings(book).values() for text in texts))


def _idle_sets(book: TradesBySet) -> Iterator[list[_Case]]:
    """Yields the netting sets that have no trades, and then those whose trades have all matured."""
    yield [
        _Case(name, name, f"netting set {name} has no trades; check that none is missing")
        for name, trades in book.items()
        if not trades
    ]
    yield [
        _Case(name, name, f"netting set {name} has no live trade, as all of them have matured")
        for name, trades in book.items()
        if trades and all(trade.matured for trade in trades)
    ]


def _merged_warning(noun: str, cases: Sequence[_Case]) -> str:
    """Returns one warning for many cases: the first in full, and the names of a few others."""
    first, *others = cases
    names = [case.name for case in others[:_MOST_NAMED]]
    if len(others) > _MOST_NAMED:
        names.append("...")
    return f"{first.message}. Likewise {len(others):,} more {noun}: {', '.join(names)}"
