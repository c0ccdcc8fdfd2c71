"""Exposure to a counterparty: its sum over netting sets, its peaks, and its use of limits."""

import json
import signal
from datetime import date

import h5py
import numpy as np
import pytest

from tests.processes import Child, stored
from tests.support import (
    SOUND_MODEL,
    netting_set,
    pick,
    read_csv,
    set_options,
    settings,
    swap,
    write_config,
    xva,
    xva_json,
)
from xva_cli import open_result
from xva_cli.engine.credit import path_store
from xva_cli.engine.plan import summed_days
from xva_cli.engine.simulate import memory
from xva_cli.engine.simulate.segments import SEGMENT
from xva_cli.results.reader import ResultFile

TODAY = date(2018, 12, 28)
CSA = {"mpor": "10BD", "vm": {"opening_balance": "called"}}
SUMMED = ("long", "short", "margined")
LIMITS = "counterparty,tenor,limit\ncounterparty,1Y,9e6\ncounterparty,2Y,1e5\n"


def book(folder, limits=None, **changes):
    """One counterparty's three sets, on different grids, lie around another's only set."""
    near = {"tenor": "3Y", "fixed_rate": 0.0}
    contents = settings(
        netting_set(swap(start="2019-02-11", **near), id="long"),
        netting_set(swap(**near), id="alone", counterparty="other"),
        netting_set(
            swap(side="receiver", start="2019-01-17", tenor="1Y", fixed_rate=0), id="short"
        ),
        netting_set(swap(start="2019-03-06", tenor="2Y"), id="margined", csa=CSA),
        model=SOUND_MODEL,
        simulation={"paths": 1000},
        **changes,
    )
    contents["market"]["credit"]["other"] = {"spread_bp": 100}
    if limits:
        (folder / "limits.csv").write_text(limits)
        contents["limits"] = {"file": "limits.csv"}
    return write_config(folder, contents)


def run(config, *overrides, name="result"):
    return xva_json("run", config, "-o", config.parent / f"{name}.h5", *set_options(overrides))


def profile(summary, name="counterparty"):
    with open_result(summary["output"]) as result, ResultFile(result.path) as file:
        return file.counterparty(name)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    config = book(tmp_path_factory.mktemp("credit"), LIMITS)
    return run(config, "output.cube=netting_set")


def test_pfe_is_the_quantile_of_the_summed_cubes(whole):
    """The twin is NumPy's quantile. The histogram is within 1/64 of it."""
    found = profile(whole)
    days, total = found.days[found.exact], 0.0
    with h5py.File(whole["output"]) as file:
        for name in SUMMED:
            cube = file["netting_sets"][name]["cube"]
            own = dict(zip(cube["date"][()], np.maximum(cube["exposure"][()], 0), strict=True))
            total += np.array([own[day] if day <= max(own) else np.zeros(1000) for day in days])
    months = [(date(2019 + n // 12, n % 12 + 1, 28) - TODAY).days for n in range(37)]
    assert set(months) < set(days) < set(found.days)
    np.testing.assert_allclose(found.pfe[0.95][found.exact], np.quantile(total, 0.95, 1), 1 / 64)
    np.testing.assert_allclose(found.expected[found.exact], total.mean(1), rtol=0.03)


def test_peaks_have_their_dates_and_buckets(whole):
    entry, found = whole["counterparties"][0], profile(whole)
    row = found.pfe[0.95].argmax()
    assert entry["peak_pfe"]["0.95"] == found.pfe[0.95][row]
    assert (date.fromisoformat(entry["peak_pfe_date"]["0.95"]) - TODAY).days == found.days[row]
    names = [part["bucket"] for part in entry["by_tenor"]]
    assert names == ["up to 3M", "3M to 1Y", "1Y to 2Y", "2Y to 5Y"]
    second_year = found.pfe[0.95][(found.days > 365) & (found.days <= 731)]
    assert entry["by_tenor"][2]["peak_pfe"]["0.95"] == second_year.max()
    sets = [item["eepe"] for item in pick(whole["netting_sets"], counterparty="counterparty")]
    assert entry["eepe"] == pytest.approx(sum(sets), rel=1e-12)


def test_a_limit_holds_up_to_a_tenor_between_two_dates(tmp_path):
    """The reference is the daily grid. The last dates before these tenors have far less PFE."""
    limits = "counterparty,tenor,limit\nother,3W,1e6\nother,50D,1e6\nother,55D,1e6\nother,,1e7\n"
    config = book(tmp_path, limits)
    sized = "simulation.paths=4096", "netting_sets.alone.trades.0.fixed_rate=-0.001"
    monthly, daily = (
        run(config, *sized, f"simulation.step={step}")["limits"]["counterparties"][1]["buckets"]
        for step in ("1M", "1D")
    )
    for found, wanted in zip(monthly[:3], daily, strict=False):
        assert found["pfe"] == pytest.approx(wanted["pfe"], rel=0.04)
        assert found["date"] == found["end"]


def test_one_netting_set_gives_its_own_figures(whole):
    (alone,), (other,) = pick(whole["netting_sets"], id="alone"), whole["counterparties"][1:]
    assert all(other[key] == alone[key] for key in ("peak_pfe", "peak_pfe_se", "peak_pfe_date"))
    assert profile(whole, "other").pfe[0.95].max() == alone["peak_pfe"]["0.95"]


def test_no_peak_is_below_that_of_one_netting_set(tmp_path, monkeypatch):
    """With no room for the sets' own dates, the margined set's spikes fall between the steps."""
    monkeypatch.setattr(summed_days, "MOST_OWN_DAYS", 0)
    sizes = [f"netting_sets.{name}.trades.0.notional=1e6" for name in ("long", "short")]
    summary = run(book(tmp_path), *sizes, "figures.pfe_tenors=[1Y, 14M, 15M]")
    found, margined = profile(summary), summary["netting_sets"][3]
    entry = summary["counterparties"][0]
    assert entry["peak_pfe"] == margined["peak_pfe"]
    assert entry["by_tenor"][2]["peak_pfe"]["0.95"] > 2 * found.pfe[0.95][found.exact].max()


def test_the_budget_keeps_the_days_of_the_largest_payments(whole, tmp_path, monkeypatch):
    monkeypatch.setattr(summed_days, "MOST_OWN_DAYS", 5)
    thin = run(book(tmp_path))
    assert len(profile(thin).days) < len(profile(whole).days)
    peaks = [summary["counterparties"][0]["peak_pfe"]["0.95"] for summary in (thin, whole)]
    assert peaks[0] == pytest.approx(peaks[1], rel=0.02)


def test_the_sets_keep_their_bits_and_their_order(whole, tmp_path):
    plain = run(book(tmp_path), "output.cube=netting_set", "figures.counterparty_pfe=false")
    assert (plain["netting_sets"], plain["total"]) == (whole["netting_sets"], whole["total"])
    assert "peak_pfe" not in plain["counterparties"][0] and profile(plain) is None
    with h5py.File(whole["output"]) as file:
        assert list(file["netting_sets"]) == ["long", "alone", "short", "margined"]
        assert file["netting_sets/short/pfe"].dims[1][0].name == "/netting_sets/short/date"


@pytest.mark.parametrize(("sets", "most_bytes", "threads"), [(12, 1e9, 2), (2, 1e9, 1), (1, 0, 2)])
def test_groups_threads_and_scratch_files_change_no_bit(
    whole, tmp_path, monkeypatch, sets, most_bytes, threads
):
    monkeypatch.setattr(memory, "GROUP_SETS", sets)
    monkeypatch.setattr(path_store, "MOST_BYTES", most_bytes)
    summary = xva_json("run", book(tmp_path, LIMITS), "--threads", threads)
    assert summary["counterparties"] == whole["counterparties"]
    np.testing.assert_equal(profile(summary), profile(whole))


@pytest.mark.parametrize("ranges", [5, 8])  # within the sum's second set, and within its last
def test_a_resumed_sum_has_the_same_bits(tmp_path, ranges):
    config = book(tmp_path, LIMITS)
    options = ["--set", f"simulation={{paths: {2 * SEGMENT + 9}, step: 6M}}", "--threads", 1]
    assert xva("run", config, *options, "-o", tmp_path / "whole.h5").exit_code == 0
    moment = ("xva_cli.engine.simulate.group:_Progress.outcome", ranges, signal.SIGKILL)
    Child("run", config, *options, signal_at=moment, eager=True, group_sets=1).wait()
    assert (
        f"after {ranges // 3} netting set(s) and 2048"
        in xva("run", config, *options, "--resume").stderr
    )
    assert stored(tmp_path / "config.h5") == stored(tmp_path / "whole.h5")


def test_standard_errors_match_the_scatter_over_seeds(tmp_path):
    """Antithetic pairs are independent. With 24 seeds, a deviation is known to about 15%."""
    contents = settings(netting_set(swap(tenor="3Y", fixed_rate=0)), model=SOUND_MODEL)
    config = write_config(tmp_path, contents)
    simulations = (f"simulation={{paths: 2048, sampler: antithetic, seed: {n}}}" for n in range(24))
    entries = [run(config, simulation)["netting_sets"][0] for simulation in simulations]
    pfe = [(entry["peak_pfe"]["0.95"], entry["peak_pfe_se"]["0.95"]) for entry in entries]
    for figures, errors in np.transpose(
        [pfe, [(x["eepe"], x["eepe_se"]) for x in entries]], (0, 2, 1)
    ):
        assert 0.6 < errors.mean() / figures.std(ddof=1) < 1.6


def test_limits_hold_each_bucket_and_nothing_is_allowed_beyond_them(whole):
    limited, other = whole["limits"]["counterparties"]
    rows, by_tenor = limited["buckets"], whole["counterparties"][0]["by_tenor"]
    assert [(row["bucket"], row["limit"], row["breach"]) for row in rows] == [
        ("up to 1Y", 9e6, False),
        ("1Y to 2Y", 1e5, True),
        ("over 2Y", 0, True),
    ]
    assert rows[1]["use"] == by_tenor[2]["peak_pfe"]["0.95"] / 1e5
    assert (limited["status"], other["status"]) == ("breach", "no_limit")
    assert "the limits lack: other" in whole["warnings"][-1]
    text = xva("show", whole["output"]).stdout
    assert text.count("LIMIT BREACH: counterparty") == 2
    assert "Limits on PFE 95%: 1 BREACH, 1 no limit" in text


def test_the_flag_makes_a_breach_exit_3_after_writing(tmp_path):
    breached = xva("run", book(tmp_path, LIMITS), "--fail-on-breach")
    assert breached.exit_code == 3
    assert "'counterparty', 1Y to 2Y: PFE of" in breached.stderr
    assert xva("rerun", tmp_path / "config.h5").exit_code == 0
    roomy = book(tmp_path, "counterparty,limit\ncounterparty,1e8\n")
    assert xva("run", roomy, "--fail-on-breach").exit_code == 0
    assert "has no limits" in xva("run", book(tmp_path), "--fail-on-breach").stderr


@pytest.mark.parametrize(
    ("fault", "status", "warning"),
    [
        ("trades.0.index=NONE", "unknown", "no limit is checked, for counterparty"),
        ("trades.0.notional=1e18", "breach", "over 1,000 times a limit"),
        ("counterparty=countreparty", "within", "short have no known counterparty"),
    ],
)
def test_a_failed_set_never_passes_in_silence(tmp_path, fault, status, warning):
    config = book(tmp_path, "counterparty,limit\ncounterparty,1e8\n")
    done = xva("run", config, "--keep-going", "--json", "--set", f"netting_sets.short.{fault}")
    summary = json.loads(done.stdout)
    assert summary["limits"]["counterparties"][0]["status"] == status
    assert any(warning in text for text in summary["warnings"])
    has_pfe = "peak_pfe" in summary["counterparties"][0]
    assert has_pfe == (profile(summary) is not None) == (status != "unknown")


def test_export_and_diff_carry_peaks_and_limits(whole, tmp_path):
    assert xva("export", whole["output"], "-o", tmp_path).exit_code == 0
    peak = whole["counterparties"][0]["peak_pfe"]["0.95"]
    (row,) = pick(
        read_csv(tmp_path / "peaks.csv"), level="counterparty", id="counterparty", bucket=""
    )
    assert float(row["value"]) == peak
    rows = pick(read_csv(tmp_path / "counterparty-profiles.csv"), counterparty="counterparty")
    assert max(float(row["value"]) for row in rows) == peak
    assert [row["breach"] for row in read_csv(tmp_path / "limits.csv")] == [
        "False",
        "True",
        "True",
        "",
    ]
    later = run(book(tmp_path, f"counterparty,limit\ncounterparty,{2 * peak}\n"))
    line = next(
        x
        for x in xva("diff", whole["output"], later["output"]).stdout.splitlines()
        if "BREACH" in x
    )
    assert line.split()[-2:] == ["BREACH", "50.0%"]


def what_if(config, row, *options):
    (trades := config.parent / "new.csv").write_text(
        f"id,netting_set,type,side,notional,index,start,tenor,fixed_rate\n{row}\n"
    )
    return xva("what-if", config, "--add", trades, *options)


def test_what_if_counts_the_other_netting_sets_as_a_run_would(whole, tmp_path):
    peak = whole["counterparties"][0]["peak_pfe"]["0.95"]
    config = book(tmp_path, f"counterparty,limit\ncounterparty,{1.05 * peak}\n")
    row = "new,short,swap,payer,{},EURIBOR6M,2019-05-07,3Y,0"
    small = json.loads(what_if(config, row.format(1e5), "--json", "--fail-on-breach").stdout)
    assert "within 10% of a limit" in small["warnings"][-1]
    assert (small["fits"], small["limits"][0]["before"]) == (True, peak)
    large = what_if(config, row.format(5e7), "--json", "--fail-on-breach")
    assert (large.exit_code, json.loads(large.stdout)["fits"]) == (3, False)
    booked = run(config, "trades={file: new.csv}")["counterparties"][0]["peak_pfe"]["0.95"]
    assert json.loads(large.stdout)["limits"][0]["after"] == booked
    assert "DO NOT FIT the limits of counterparty" in what_if(config, row.format(5e7)).stdout
    unchecked = what_if(config, row.format(1e5).replace("short", "alone"), "--json")
    assert json.loads(unchecked.stdout)["fits"] is None


@pytest.mark.parametrize("benefit", ["dva", "fba", "none"])
def test_what_if_leads_with_a_total_that_counts_one_benefit(tmp_path, benefit):
    overrides = [f"figures.total_benefit={benefit}", "market.funding={borrowing: {spread_bp: 60}}"]
    row = "new,alone,swap,receiver,3e8,EURIBOR6M,2019-05-07,3Y,0"
    found = json.loads(what_if(book(tmp_path), row, "--json", *set_options(overrides)).stdout)
    changes = {row["figure"]: row["incremental"] for row in found["total"]}
    assert next(iter(changes)) == "total" and changes["dva"] > 0 < changes["fba"]
    costs = changes["xva"] - changes["dva"] - changes["fba"]
    assert changes["total"] == pytest.approx(costs + changes.get(benefit, 0), rel=1e-12)
