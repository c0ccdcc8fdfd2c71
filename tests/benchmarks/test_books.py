"""The books that the benchmarks time are what they say. Nothing is timed here."""

import collections
import shutil
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from benchmarks import ROOT, cases, currency_cases, stages
from benchmarks.run_xva import Checkout, Process
from benchmarks.scale.__main__ import main
from benchmarks.scale.sizes import caps50
from benchmarks.scale.timing import Choices
from benchmarks.xva_inputs import case_book, euro_book, mixed_book
from xva_cli.batch.fitting import build_job
from xva_cli.config.load import load_config
from xva_cli.engine.valuation import value_netting_set


def job_of(book, folder):
    return build_job(load_config(book.write(folder), ["simulation.paths=128"]))


def test_the_book_in_three_currencies_has_ores_value(tmp_path):
    """Expected: the NPV of ORE 1.8.17.0, from `benchmarks.run_ore --case currencies`."""
    job = job_of(case_book("currencies"), tmp_path)
    result = value_netting_set(job, job.netting_sets[0])
    assert result.npv == pytest.approx(16_713_277.43, abs=0.01)


@pytest.mark.parametrize("count", [1, 2, 10])
def test_the_mixed_book_loads_in_any_number_of_currencies(count, tmp_path):
    (netting_set,) = job_of(mixed_book(40, count), tmp_path).netting_sets
    assert len(netting_set.trades) == 40


def test_the_mixed_book_has_every_product_in_every_foreign_currency():
    held = collections.defaultdict(set)
    for trade in currency_cases.mixed_book(1000, currency_cases.CURRENCIES):
        resets = any(trade.get(leg, {}).get("resets") for leg in ("receive_leg", "pay_leg"))
        held[trade["type"], resets] |= {
            each.code
            for each in currency_cases.CURRENCIES[1:]
            if each.code in str(trade) or each.index in str(trade)
        }
    assert [len(codes) for codes in held.values()] == [9] * 5


def test_the_mixed_books_trades_end_on_the_same_days_in_one_currency_as_in_ten():
    one, ten = (currency_cases.mixed_book(100, currency_cases.CURRENCIES[:n]) for n in (1, 10))
    ends = [trade.get("expiry") or currency_cases.last_day(trade) for trade in ten]
    assert [trade["end"] for trade in one] == ends


def test_the_netting_sets_divide_the_book_in_order(tmp_path):
    book = cases.make_trades("book", 200, *cases.load_curves())
    assert [trade for trades in cases.netting_sets() for trade in trades] == book
    sets = job_of(case_book("sets"), tmp_path).netting_sets
    assert [(len(item.trades), bool(item.csa)) for item in sets] == [(10, True)] * 20


def test_no_two_options_are_alike(tmp_path):
    for trades in (cases.swaptions(2000), cases.caps(50)):
        assert len(set(trades)) == len(trades)
        (netting_set,) = job_of(euro_book([trades[-3:]], "im"), tmp_path).netting_sets
        assert all(trade.options for trade in netting_set.trades)


def test_the_stages_include_the_kernels_for_several_currencies(tmp_path):
    shares = stages.shares(case_book("currencies").write(tmp_path))
    assert shares.keys() == {*stages.STAGES.values(), "the rest"}


def test_an_older_version_takes_turns_with_ours(monkeypatch):
    older = Checkout(Path("older"))
    turns = []
    seconds = iter([9, 30, 2, 20, 1, 10])

    def run(book, *settings, threads, checkout):
        turns.append(checkout)
        document = f'{{"netting_sets": [], "timings": {{"engine_s": {next(seconds)}}}}}'
        return Process(document, 1.0, 1.0)

    monkeypatch.setattr("benchmarks.scale.timing.run_xva", run)
    *_, ratios = caps50(Choices(None, 1, 3, older))
    assert turns == [None, older] * 3
    assert "engine 10.0" in ratios  # the medians, 20 over 2


def test_an_older_source_tree_is_run_in_place_of_ours(tmp_path):
    for package in ("xva_cli", "kernels/xva_kernels"):
        (tmp_path / package).mkdir(parents=True)
        (tmp_path / package / "__init__.py").touch()
    (tmp_path / "xva_cli" / "__main__.py").write_text("print('older')")
    assert Checkout(tmp_path).fault() is None
    assert Checkout(tmp_path).run("-m", "xva_cli").output == "older\n"
    assert Checkout(Path(sys.executable)).run("-c", "print(1)").output == "1\n"
    shutil.rmtree(tmp_path / "kernels")
    assert "xva_kernels" in Checkout(tmp_path).fault()


def test_this_checkout_is_refused_as_an_older_one():
    result = CliRunner().invoke(main, ["caps50", "--older", str(ROOT)])
    assert result.exit_code == 2 and "this checkout's own xva_cli" in result.output
