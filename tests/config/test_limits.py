"""The table of limits."""

import pytest

from tests.config.test_every_key import DOLLARS
from tests.support import make_job, settings
from xva_cli.errors import InputError

HEADER = "counterparty,tenor,limit\n"
SOUND = HEADER + "counterparty,1Y,5\n"


def job_with(folder, text, *overrides):
    (folder / "limits.csv").write_text(text, "utf-8")
    return make_job(settings(limits={"file": "limits.csv"}), *overrides, folder=folder)


def test_rows_come_in_any_order_with_periods_dates_and_an_open_end(tmp_path):
    text = "Counterparty;Tenor;Limit (m)\ncounterparty;;1\n"
    text += "counterparty;31.01.2020;2,5\ncounterparty;1Y;3\n"
    limits = job_with(tmp_path, text).limits
    assert limits.quantile == 0.95
    assert limits.by_counterparty == {
        "counterparty": (((365, "1Y"), 3e6), ((399, "2020-01-31"), 2.5e6), (None, 1e6))
    }


def test_a_limit_in_another_currency_is_converted_at_todays_rate(tmp_path):
    job = job_with(tmp_path, "counterparty,limit,currency\ncounterparty,100,usd\n", *DOLLARS)
    (limit,) = job.limits.by_counterparty["counterparty"]
    assert limit.amount == 100 * job.market.fx_rate("USD") != 100
    with pytest.raises(InputError, match="but the run is in EUR"):
        job_with(tmp_path, "counterparty,limit\ncounterparty,$100\n", *DOLLARS)


def test_the_keys_choose_the_quantile_and_skip_other_names(tmp_path):
    keys = "figures.pfe_quantiles=[0.99]", "limits.quantile=0.9", "limits.allow_unknown=true"
    job = job_with(tmp_path, SOUND + "stranger,1Y,n/a\n", *keys)
    assert (job.limits.quantile, list(job.limits.by_counterparty)) == (0.9, ["counterparty"])
    assert job.figures.pfe_quantiles == (0.9, 0.99)


@pytest.mark.parametrize(
    ("text", "override", "message"),
    [
        (HEADER + "countreparty,1Y,5\n", None, "limits.csv:2: unknown counterparty 'countreparty'"),
        (SOUND + "counterparty,12M,6\n", None, "line 2 has a limit for the same tenor"),
        (SOUND + "counterparty,2Y,\n", None, "the limit is missing"),
        (SOUND + "counterparty,2Y,-1\n", None, "not an amount from 0"),
        (SOUND + "counterparty,2Y,5%\n", None, "has a unit"),
        (SOUND + "counterparty,2,5\n", None, "a period like 5Y"),
        (SOUND + "counterparty,10BD,5\n", None, "counts business days"),
        (SOUND + "counterparty,2018-01-01,5\n", None, "before the valuation date"),
        (SOUND + "counterparty,2Y,$5\n", None, "EUR"),
        ("counterparty,limit,currency\ncounterparty,5,USD\n", None, "add currencies.USD"),
        ("counterparty,tenor\ncounterparty,1Y\n", None, "exactly one of the columns limit"),
        (SOUND, "figures.pfe_quantiles=[0.9, 0.99]", "set quantile, as"),
        (SOUND, "figures.counterparty_pfe=false", "limits need figures.counterparty_pfe"),
        (SOUND, "simulation.measure=terminal", "the measure risk-neutral"),
    ],
)
def test_a_fault_is_named(tmp_path, text, override, message):
    with pytest.raises(InputError, match=message):
        job_with(tmp_path, text, *filter(None, [override]))
