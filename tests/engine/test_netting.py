"""What must hold for any netting set."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as some

from tests.support import Run, figure, make_job, netting_set, settings, swap, swaption, value

CSA = {"mpor": "5BD", "vm": {"threshold": 1e4, "mta": 1e4}, "im": {"threshold": 2e5}}
QUICK = ("simulation.paths=128", "simulation.step=1Y")
OPPOSITE = {"payer": "receiver", "receiver": "payer", "long": "short", "short": "long"}

terms = {
    "side": some.sampled_from(["payer", "receiver"]),
    "notional": some.integers(1, 100).map(lambda millions: millions * 1e6),
    "tenor": some.sampled_from(["1Y", "18M", "4Y"]),
    "index": some.sampled_from(["EURIBOR6M", "EONIA"]),
}
rates = some.integers(-50, 100).map(lambda points: points / 1e4)
positions = some.sampled_from(["long", "short"])
trades = some.one_of(
    some.builds(swap, start=some.sampled_from(["0D", "7M"]), fixed_rate=rates, **terms),
    some.builds(
        swaption, expiry=some.sampled_from(["1M", "2Y"]), strike=rates, position=positions, **terms
    ),
)
books = some.lists(trades, min_size=1, max_size=4)


def numbered(book, **changes):
    return netting_set(
        *({**trade, "id": str(n)} for n, trade in enumerate(book)), **({"csa": CSA} | changes)
    )


def mirrored(book):
    keys = ["position" if "position" in trade else "side" for trade in book]
    return [{**trade, key: OPPOSITE[trade[key]]} for trade, key in zip(book, keys, strict=True)]


def figures(contents, number=0):
    result = value(make_job(contents, *QUICK), number)
    return np.array(
        [
            [figure(result, scheme, name).mean for name in ("cva", "dva")]
            for scheme in result.adjustments
        ]
    )


@examples(max_examples=10)
@given(books, books)
def test_other_sets_and_the_order_of_trades_change_no_bit(book, other):
    alone = figures(settings(numbered(book)))
    beside = figures(settings(numbered(other, id="other"), numbered(book[::-1])), 1)
    np.testing.assert_array_equal(alone, beside)


@examples(max_examples=10)
@given(books, some.floats(0.1, 0.9))
def test_splitting_a_trade_changes_nothing(book, share):
    parts = [{**book[0], "notional": book[0]["notional"] * part} for part in (share, 1 - share)]
    whole, split = figures(settings(numbered(book))), figures(settings(numbered(parts + book[1:])))
    assert split == pytest.approx(whole, rel=1e-9, abs=1e-6)


@examples(max_examples=10)
@given(books)
def test_a_book_and_its_mirror_have_no_exposure_and_no_margin(book):
    run = Run(make_job(settings(numbered(book + mirrored(book))), *QUICK))
    assert np.abs(run.space.values).max() < 1e-6
    assert run.space.margins.max() < 1e-6


@examples(max_examples=10)
@given(books)
def test_the_other_side_sees_cva_and_dva_exchanged(book):
    ours = figures(settings(numbered(book)))
    theirs = figures(
        settings(numbered(mirrored(book), counterparty="bank"), own_credit="counterparty")
    )
    assert theirs == pytest.approx(-ours[:, ::-1], rel=1e-9, abs=1e-6)


def test_offsetting_vegas_net_before_they_are_weighted():
    long, short = swaption(), swaption(side="receiver", position="short")  # together, a swap
    run = Run(make_job(settings(numbered([long, short])), *QUICK))
    assert np.abs(run.risks(0, 0)[1]).max() < 1e-6
    collected, posted = run.margins(0, 0)
    assert collected == pytest.approx(posted, rel=1e-9)


def test_curvature_falls_on_whoever_is_short_the_option():
    long, short = (
        Run(make_job(settings(numbered([swaption(position=position)])), *QUICK)).margins(0, 0)
        for position in ("long", "short")
    )
    assert long[0] > 1.05 * long[1]
    assert short == pytest.approx(long[::-1])
