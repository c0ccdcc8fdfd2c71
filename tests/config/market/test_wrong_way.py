"""The key `wrong_way` of a credit name, and its columns in the table of counterparties."""

import pytest
import yaml

from tests.currencies import fx_forward, settings
from tests.support import ROOT, make_config, netting_set
from tests.support import settings as in_one_currency
from tests.test_docs import block
from xva_cli.config.job import read_job
from xva_cli.errors import InputError

KEY = "market.credit.counterparty.wrong_way"
TABLE = "counterparties={file: names.csv}"
HEADER = "counterparty,wrong_way.correlation,Wrong way factor,wrong_way_jump_pct,"


def market_of(*overrides, contents=None, **options):
    return read_job(make_config(contents or settings(), *overrides, **options))[0].market


def write_table(folder, row):
    (folder / "names.csv").write_text(f"{HEADER}wrong_way.jump_currency\ncounterparty,{row}\n")


@pytest.mark.parametrize(
    ("text", "factor"),
    [
        ("null", "EUR 10Y"),
        ("usd", "USD 10Y"),
        ("5Y", "EUR 5Y"),
        ("GBP 1Y6M", "GBP 18M"),
        ("USD-2Y", "USD 2Y"),
        ("EUR/USD", "EURUSD"),
        ("USDGBP", "USDGBP"),
    ],
)
def test_factors(text, factor):
    market = market_of(f"{KEY}={{correlation: 50%, factor: {text}}}")
    terms = market.wrong_ways["counterparty"]
    assert (terms.correlation, str(terms.factor)) == (0.5, factor)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ("{}", "give a correlation, a jump, or both"),
        ("{correlation: 1}", "wrong_way.correlation: 1 is not strictly between -1 and 1"),
        ("{factor: USD}", "a factor needs a correlation"),
        ("{correlation: 0.5, factor: SOFR}", "factor: 'SOFR' is neither a zero rate"),
        ("{correlation: 0.5, factor: 0Y}", "longer than zero"),
        ("{correlation: 0.5, factor: USDUSD}", "names one currency twice"),
        ("{correlation: 0.5, factor: USDTRY}", "for TRY, add currencies.TRY"),
        ("{jump: -0.3}", "a jump needs a jump_currency"),
        ("{jump_currency: USD}", "a jump_currency needs a jump"),
        ("{jump: -30, jump_currency: USD}", "this means -3000%"),
        ("{jump: -0.3, jump_currency: TRY}", "for TRY, add currencies.TRY"),
    ],
)
def test_faults(terms, message):
    with pytest.raises(InputError, match=message):
        market_of(f"{KEY}={terms}")


def test_nothing_can_jump_in_one_currency():
    with pytest.raises(InputError, match="the run is in EUR alone"):
        market_of(f"{KEY}={{jump: -0.3, jump_currency: EUR}}", contents=in_one_currency())


def test_the_config_overrules_the_table_key_by_key(tmp_path):
    write_table(tmp_path, "0.4,EURUSD,-25,USD")
    stated = f"{KEY}={{correlation: 0.4, factor: EURUSD, jump: -0.25, jump_currency: USD}}"
    listed = market_of(TABLE, folder=tmp_path)
    assert listed.wrong_ways == market_of(stated).wrong_ways
    assert listed.warnings == market_of().warnings
    changed = market_of(TABLE, f"{KEY}.correlation=0.1", folder=tmp_path)
    assert changed.wrong_ways == market_of(stated, f"{KEY}.correlation=0.1").wrong_ways
    assert any("replaces its wrong_way" in text for text in changed.warnings)


def test_a_bad_cell_names_its_line_and_column(tmp_path):
    write_table(tmp_path, "40,,,")
    with pytest.raises(InputError, match=r"names\.csv:2: .*correlation: 40 is not strictly"):
        market_of(TABLE, folder=tmp_path)


def test_a_bad_name_fails_only_its_own_netting_sets():
    contents = settings(
        netting_set(fx_forward()), netting_set(fx_forward(), id="b", counterparty="b")
    )
    config = make_config(contents, "market.credit.b={spread_bp: 90}", f"{KEY}={{jump: -0.3}}")
    assert list(read_job(config, keep_going=True)[1]) == ["set"]


def test_neither_a_follower_nor_our_own_name_takes_it_in_silence():
    contents = settings(netting_set(fx_forward(), counterparty="fund"))
    stated = f"{KEY}.correlation=0.5", "market.credit.fund.proxy=counterparty"
    market = market_of(*stated, "market.credit.own.wrong_way.correlation=0.2", contents=contents)
    assert market.wrong_ways == {}
    warnings = "\n".join(market.warnings)
    assert "fund takes the credit curve of counterparty, but not its wrong_way" in warnings
    assert "the wrong_way of own has no effect" in warnings
    market = market_of(*stated, "market.credit.fund.wrong_way.correlation=0", contents=contents)
    assert list(market.wrong_ways) == ["fund"]
    assert not any("wrong_way" in text for text in market.warnings)


def test_the_manuals_example_is_valid():
    listed = yaml.safe_load(block(ROOT / "docs" / "wrong-way.md", "yaml"))["market"]["credit"]
    contents = settings(*(netting_set(fx_forward(), id=name, counterparty=name) for name in listed))
    contents["market"]["credit"] |= listed
    assert market_of(contents=contents).wrong_ways.keys() == listed.keys()
