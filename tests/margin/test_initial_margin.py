"""The SIMM kernel against ORE, par deltas, and the CRIF export."""

from dataclasses import replace

import numba
import numpy as np
import pytest

from tests.support import (
    DATA,
    Run,
    make_job,
    netting_set,
    read_csv,
    settings,
    swap,
    swaption,
    write_config,
    xva,
    xva_json,
)
from tests.twins.valuation import triangle
from xva_cli.margin.csa import InitialMargin
from xva_cli.margin.risk_factors import par_jacobian, simm_forms
from xva_cli.margin.simm import TENORS, shipped_versions
from xva_cli.market.curves import Curve
from xva_cli.periods import Period
from xva_cli.trades.products import Swap
from xva_kernels.arrays import BLOCK
from xva_kernels.valuation.simm import MARGINS, fill_margins

MARKET = make_job(settings()).market
CURVES = {"OIS": "EONIA", "Libor6m": "EURIBOR6M", "Libor3m": "EURIBOR3M"}


@numba.njit
def fill(forms, deltas, vegas, margins):
    fill_margins(forms, deltas, vegas, np.empty(len(deltas), np.int64), margins[0])


def simm_margins(forms, deltas, vegas):
    margins = np.zeros(1, MARGINS)
    fill(forms, deltas, vegas, margins)
    return np.array([margins[name][0] for name in MARGINS.names[:4]])


def rows_of(name):
    return read_csv(DATA / "simm" / name)


EUR_CASES = [row for row in rows_of("expected.csv") if "multi_currency" not in row["crif"]]


@pytest.mark.parametrize(
    "case", EUR_CASES, ids=lambda row: f"{row['crif'][:2]}-{row['version']}-{row['side']}"
)
def test_the_kernel_against_ore(case):
    """Expected: ORE 1.8.17.0. Amounts go in as euros, to test the thresholds' conversion."""
    risks = np.zeros((4, 12, BLOCK))
    for row in rows_of(case["crif"]):
        curve = list(CURVES).index(row["Label2"]) if row["Label2"] else 3
        risks[curve, TENORS.index(Period.parse(row["Label1"]))] += float(row["AmountUSD"]) / 1.145
    forms = simm_forms(
        InitialMargin(shipped_versions()[case["version"]], "zero"), MARKET, tuple(CURVES.values())
    )
    delta, vega, *curvature = (
        1.145 * simm_margins(forms, risks[:3].reshape(36, BLOCK), risks[3])[:, 0]
    )
    ours = [delta, vega, curvature[case["side"] == "post"]]
    assert ours == pytest.approx(
        [float(case[key]) for key in ("delta", "vega", "curvature")], rel=1e-9
    )


def par_swaps(market, curves):
    for curve in curves:
        index = market.index_of_curve(curve)
        start = index.spot_date(market.today)
        yield from (Swap(index, start, tenor.after(start), 1.0, 0.0) for tenor in TENORS)


def shifted(market, curves, shifts):
    days, moved = np.arange(1, 20000), dict(market.curves)
    for name, row in zip(curves, shifts.reshape(-1, 12), strict=True):
        rates = np.interp(days, moved[name].days, moved[name].zero_rates)
        moved[name] = Curve(
            "EUR", days, rates + sum(size * triangle(k, days) for k, size in enumerate(row))
        )
    return replace(market, curves=moved)


def test_par_deltas_are_what_moving_one_quote_and_rebuilding_both_curves_gives():
    curves = ("EONIA", "EURIBOR6M")
    job = make_job(
        settings(
            netting_set(
                swap(start="1Y", tenor="12Y", fixed_rate=0.04), csa={"mpor": "2D", "im": {}}
            )
        )
    )
    flows, quoted = job.netting_sets[0].trades[0].flows, list(par_swaps(MARKET, curves))

    def quotes_and_value(shifts):
        market = shifted(MARKET, curves, shifts)
        return np.array([*(item.par_rate(market) for item in quoted), flows.present_value(market)])

    slopes = np.array(
        [quotes_and_value(step) - quotes_and_value(-step) for step in 1e-6 * np.eye(24)]
    )
    expected = 1e-4 * np.linalg.solve(slopes[:, :-1], slopes[:, -1])
    ours = par_jacobian(MARKET, curves) @ Run(job).risks(0, 0)[0].ravel()
    # ISDA's bump is one-sided, so it differs from a slope: here by 9e-5 of the largest delta.
    assert ours == pytest.approx(expected, abs=1.5e-4 * np.abs(expected).max())
    assert np.abs(slopes[:12, 12:24]).max() > 1e-9  # the cross-curve block is at work


@pytest.mark.parametrize("delta", ["par", "zero"])
def test_the_exported_crif_gives_the_runs_own_margin(delta, tmp_path):
    csa = {"mpor": "2D", "im": {"simm": "2.1", "delta": delta}}
    trades = (
        swap(notional=5e11),
        swaption(position="short", notional=1e11),
        swap(id="ois", index="EONIA"),
    )
    contents = settings(netting_set(*trades, csa=csa), output={"crif": "today.csv", "cube": "none"})
    summary = xva_json("run", write_config(tmp_path, contents), "--set", "simulation.paths=1")
    margins = xva_json("simm", tmp_path / "today.csv", "--version", "2.1")
    ours = summary["netting_sets"][0]["initial_margin"]
    assert margins["call"]["total"] == pytest.approx(1.145 * ours["collected"], rel=1e-12)
    assert margins["post"]["total"] == pytest.approx(1.145 * ours["posted"], rel=1e-12)
    assert [ours["collected"], ours["posted"]] == list(Run(make_job(contents)).margins(0, 0))
    assert ours["posted"] > ours["collected"]


def test_a_crif_needs_initial_margin(tmp_path):
    result = xva("run", write_config(tmp_path, settings(output={"crif": "today.csv"})))
    assert result.exit_code == 2
    assert "output.crif" in result.stderr
