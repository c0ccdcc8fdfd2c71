"""The strips of options. The Monte Carlo is the G2++ strip's independent check, and the reverse."""

import functools
from dataclasses import replace

import h5py
import numpy as np
import pytest

from tests.support import (
    CONFIGS,
    VM,
    figure,
    make_job,
    netting_set,
    settings,
    swap,
    swaption,
    value,
    write_config,
    xva,
    xva_json,
)
from xva_cli.batch.fitting import build_job
from xva_cli.config.job import quote_tables
from xva_cli.config.load import load_config
from xva_cli.engine.adjustments import default_weights
from xva_cli.engine.analytic.sabr import sabr_exposure
from xva_cli.errors import InputError
from xva_cli.models.bonds import coupon_values
from xva_cli.models.quotes import Quotes
from xva_cli.models.sabr import sabr_volatility

ANALYTIC = CONFIGS / "paper" / "analytic.yaml"


@functools.cache
def paper_job(*overrides):
    return build_job(load_config(ANALYTIC, overrides))


def with_smiles(*trades):
    job = make_job(settings(netting_set(*trades)))
    smiles = paper_job("method=sabr-strip").smiles
    return replace(job, method="sabr-strip", smiles=smiles)


def both_methods(job, number=0):
    return (value(replace(job, method=method), number) for method in ("g2-strip", "monte-carlo"))


@pytest.mark.parametrize("number", range(9))
def test_the_g2_strip_agrees_with_the_monte_carlo_on_the_nine_swaps(number):
    job = paper_job("simulation.paths=16384")
    strip, simulated = both_methods(job, number)
    for name in ("cva", "dva"):
        exact = figure(strip, "none", name)
        # The largest gap is 0.06%.
        assert exact.mean == pytest.approx(figure(simulated, "none", name).mean, rel=0.001)
        assert exact.error == 0


STAGGERED = [
    swap(tenor="2Y", fixed_rate=-0.002),
    swap(id="second", side="receiver", start="2019-02-11", tenor="2Y", fixed_rate=-0.001),
    swap(id="third", start="2019-04-11", tenor="3Y", notional=2e7, fixed_rate=0),
]


def assert_profiles_agree(job):
    strip, simulated = both_methods(job)
    for name, exact in strip.profiles.items():
        profile = simulated.profiles[name]
        slack = 5 * profile.error + 1e-4 * np.abs(profile.mean).max()
        assert (np.abs(exact.mean - profile.mean) <= slack).all(), name


@pytest.mark.parametrize("trades", [[swap(tenor="1Y", fixed_rate=-0.002)], STAGGERED])
@pytest.mark.parametrize(
    "model",
    [
        "model.rho=-1",
        "model={a: 0.3, sigma: 0.01, b: 0.3, eta: 0.004, rho: 1}",
        "model={a: 0, sigma: 0.005, b: 4, eta: 0.03, rho: 0.2}",
    ],
)
def test_profiles_agree_where_fixed_coupons_are_most_of_the_exposure(trades, model):
    contents = settings(netting_set(*trades), simulation={"paths": 131072})
    assert_profiles_agree(make_job(contents, model))


@pytest.mark.parametrize("others", [[], STAGGERED])
def test_profiles_agree_for_compounded_overnight_coupons(others):
    overnight = swap(
        id="overnight", index="EONIA", start="2019-01-15", tenor="2Y", fixed_rate=-0.003
    )
    contents = settings(netting_set(overnight, *others), simulation={"paths": 131072})
    assert_profiles_agree(make_job(contents))


def test_a_swap_and_its_mirror_have_no_exposure():
    job = make_job(
        settings(netting_set(swap(), swap(id="mirror", side="receiver"))), "method=g2-strip"
    )
    result = value(job)
    assert figure(result, "none", "cva").mean == figure(result, "none", "dva").mean == 0


def test_without_volatility_the_exposure_is_the_forward_value():
    job = make_job(settings(), "model.sigma=0", "model.eta=0", "method=g2-strip")
    profiles = value(job).profiles
    expected = np.maximum(profiles["value"].mean[:-1], 0)
    assert profiles["epe_none"].mean[:-1] == pytest.approx(expected, abs=1e-6)


def test_the_command_values_the_example_and_records_its_method(tmp_path):
    summary = xva_json("run", ANALYTIC, "-o", tmp_path / "strip.h5")
    assert summary["method"] == "g2-strip"
    # tests/data/paper36_expected.csv: an independent valuation, with a standard error of 1,499.
    assert summary["netting_sets"][1]["cva"] == pytest.approx(-1_074_272, abs=1_499)
    with h5py.File(tmp_path / "strip.h5") as file:
        assert file.attrs["method"] == "g2-strip"
        assert "cube" not in file["netting_sets/swap15y-atm"]


def test_every_reason_for_a_refusal_is_given(tmp_path):
    contents = settings(netting_set(swaption(), csa=VM), method="g2-strip")
    result = xva("run", write_config(tmp_path, contents), "--set", "simulation.measure=published")
    assert result.exit_code == 2
    for reason in ("netting_sets.set", "a csa", "trade 'swaption'", "'published'"):
        assert reason in result.stderr


# Silotto, Scaringi and Bianchetti (2024), the table of analytic XVA: the SABR column at 1M.
@pytest.mark.parametrize(
    ("number", "cva", "dva"), [(1, -1_072_231, 447_369), (0, -726_025, 855_381)]
)
def test_the_sabr_strip_against_the_paper(number, cva, dva):
    job = paper_job("method=sabr-strip", "simulation.grid=standard")
    result = value(job, number)
    # The gaps are 1.8% and 2.6%.
    assert figure(result, "none", "cva").mean == pytest.approx(cva, rel=0.035)

    # The paper's swaptions are on swaps that start at expiry. So take out what has accrued.
    market, flows, days = job.market, result.netting_set.trades[0].flows, result.grid.days
    fixed, floating = flows.known, flows.floating["EURIBOR6M"]
    grown, offset = coupon_values(floating, "EURIBOR6M", market)
    legs = [
        (fixed["pay"], fixed["amount"] * market.discount.discount(fixed["pay"])),
        (floating["pay"], grown - offset),
    ]
    clean = sum(
        np.clip((ends - days[:, None]) / np.diff(ends, prepend=0), 0, 1) @ values
        for ends, values in legs
    )
    positive = sabr_exposure(flows, clean, market, job.smiles, days)
    own, other = market.credits["bank"], market.credits["counterparty"]
    loss, gain = default_weights(result.grid, other, own), default_weights(result.grid, own, other)
    assert -loss @ positive == pytest.approx(cva, rel=0.04)  # the gaps are 0.9% and 2.9%
    assert gain @ (positive - clean) == pytest.approx(dva, rel=0.06)  # 4.4% and 2.4%


@pytest.mark.parametrize("offset", [-0.01, 0, 0.01])
def test_the_sabr_strip_returns_the_fitted_price_of_a_swap_that_is_quoted(offset):
    quotes = quote_tables(load_config(ANALYTIC)).read(("cube",))
    quote = next(
        item
        for item in quotes
        if (str(item.expiry), str(item.tenor), item.offset) == ("10Y", "10Y", offset)
    )
    side = "receiver" if offset < 0 else "payer"
    trade = swap(start="2029-01-02", tenor="10Y", side=side, fixed_rate=quote.swaption.strike)
    result = value(with_smiles(trade))
    exposure = result.profiles["epe_none"].mean[result.grid.days == quote.swaption.bonds.expiry]
    surface, option = paper_job("method=sabr-strip").smiles, Quotes([quote])
    years, rates = option.root_years**2, (option.forwards + 0.03, option.strikes + 0.03)
    fitted = sabr_volatility(*rates, years, 0.5, surface.parameters(years, np.array([10.0])))
    assert exposure == pytest.approx(1e8 * option.prices(fitted, 0.03), rel=7e-4)
    # The fit of three parameters to eleven strikes misses these quotes by up to 0.41%.
    assert option.prices(fitted, 0.03) == pytest.approx([quote.price], rel=0.006)


def test_the_sabr_strip_takes_only_one_swap():
    halves = swap(notional=5e7), swap(id="other", notional=5e7)
    whole, split = (value(with_smiles(*trades)) for trades in ([swap()], halves))
    assert figure(split, "none", "cva").mean == pytest.approx(figure(whole, "none", "cva").mean)
    with pytest.raises(InputError, match="do not add up to one swap"):
        value(with_smiles(swap(), swap(id="short", tenor="5Y")))


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("sabr=null", "required by method sabr-strip"),
        ("sabr.quotes=atm", "three strikes"),
        ("sabr.quotes=cub", "did you mean 'cube'"),
        ("sabr.shift=0.01", "too small for 2Y into 2Y -200bp"),
    ],
)
def test_smiles_that_cannot_be_fitted_are_refused(override, message):
    with pytest.raises(InputError, match=message):
        paper_job("method=sabr-strip", override)
