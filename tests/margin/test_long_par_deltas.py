"""Initial margin from par deltas, for trades that run past SIMM's last tenor."""

import numpy as np
import pytest

from tests.support import (
    SOUND_MODEL,
    Run,
    make_job,
    netting_set,
    swap,
    swaption,
    write_config,
    xva_json,
)
from tests.twins.margin import simm
from tests.twins.valuation import TENOR_YEARS
from xva_cli.market.building import bump_curve
from xva_cli.models.bonds import present_values
from xva_cli.periods import Period

PAR_RATES = {1: 1.8, 2: 1.8, 3: 1.9, 5: 2.1, 10: 2.45, 15: 2.64, 20: 2.68, 30: 2.63, 40: 2.56}
PAR_RATES |= {50: 2.48, 60: 2.45}


def quotes(instrument, spread):
    return [
        {"instrument": instrument, "tenor": f"{years}Y", "quote_pct": rate + spread}
        for years, rate in PAR_RATES.items()
    ]


def config(*trades):
    curves = {"ESTR": {"rows": quotes("ois", 0)}, "EURIBOR6M": {"rows": quotes("swap", 0.15)}}
    credit = {name: {"spread_bp": 100} for name in ("bank", "counterparty")}
    market = {"discount_curve": "ESTR", "curves": curves, "credit": credit, "fx": {"EURUSD": 1.17}}
    return {
        "valuation_date": "2025-06-30",
        "currency": "EUR",
        "own_credit": "bank",
        "market": market,
        "model": SOUND_MODEL,
        "simulation": {"paths": 1, "step": "10Y", "grid": "standard"},
        "output": {"cube": "none", "crif": "risks.csv"},
        "netting_sets": [netting_set(*trades, csa={"im": {}})],
    }


def long_swap(tenor, **changes):
    return swap(**{"id": tenor, "start": None, "tenor": tenor, "fixed_rate": 0.025} | changes)


BOOKS = {
    "40Y": [long_swap("40Y")],
    "55Y": [long_swap("55Y")],
    "30Y into 20Y": [long_swap("20Y", start="30Y")],
    "30s50s": [long_swap("50Y"), long_swap("30Y", side="receiver", notional=1.38e8)],
}


@pytest.mark.parametrize("name", BOOKS)
def test_it_is_what_bumping_every_quote_and_bootstrapping_again_gives(name):
    job = make_job(config(*BOOKS[name]))
    market, (book,) = job.market, job.netting_sets
    base, deltas = present_values(book.trades, market, job.model).sum(), np.zeros((2, 12))
    for row, curve in zip(deltas, ("ESTR", "EURIBOR6M"), strict=True):
        for number, years in enumerate(PAR_RATES):
            bumped = bump_curve(market, curve, number, 1e-4)
            bucket = np.argmin(np.abs(TENOR_YEARS - Period(years, "Y").years))
            row[bucket] += present_values(book.trades, bumped, job.model).sum() - base
    expected = simm(book.csa.initial.parameters, deltas, np.zeros(12), 1.17)
    # The gaps are up to 0.064%, and 0.82% of the small margin that the hedged book has left.
    allowed = 0.01 if name == "30s50s" else 0.001
    assert Run(job).margins(0, 0)[0] == pytest.approx(expected, rel=allowed)


def test_the_crif_of_a_long_book_gives_its_margin(tmp_path):
    options = [
        swaption(id="long swap", expiry="5Y", tenor="45Y", strike=0.025, settlement="cash"),
        swaption(id="late expiry", expiry="35Y", tenor="10Y", strike=0.025),
    ]
    summary = xva_json("run", write_config(tmp_path, config(*options)))
    ours = summary["netting_sets"][0]["initial_margin"]["collected"]
    assert xva_json("simm", tmp_path / "risks.csv")["call"]["total"] == pytest.approx(1.17 * ours)
    rows = (tmp_path / "risks.csv").read_text().splitlines()
    assert [row.split(",")[6] for row in rows if "IRVol" in row] == ["5y", "10y", "30y"]
