"""The trades that several parts time."""

from dataclasses import replace
from datetime import timedelta

from benchmarks.cases import TODAY, Trade, swaptions
from benchmarks.xva_inputs import Book, case_trades, euro_book, mixed_book


def swaps(count: int) -> list[Trade]:
    return case_trades("book", count)


def scattered(count: int) -> list[Trade]:
    """The book with its starts spread over a year, so that something happens on every day."""
    starts = (TODAY + timedelta(11 * number % 365) for number in range(count))
    return [replace(trade, start=start) for trade, start in zip(swaps(count), starts, strict=True)]


def every_kernel() -> list[Book]:
    """Small books that need all the kernels between them."""
    return [euro_book([swaps(10) + swaptions(1)], "im"), mixed_book(20, 2)]


def beside_swaps(trades: list[Trade]) -> Book:
    return euro_book([swaps(1000) + trades], "im")
