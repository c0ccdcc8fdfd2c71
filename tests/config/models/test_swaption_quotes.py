"""Tables of swaption quotes: every kind and layout describes the same options."""

import functools
import math

import pytest
import QuantLib as ql  # noqa: N813

from tests.support import make_config, make_job, netting_set, settings, swaption
from xva_cli.config.job import quote_tables
from xva_cli.errors import InputError
from xva_cli.models.bonds import present_values
from xva_cli.models.quotes import Quotes

NORMAL = {"kind": "normal_volatility", "unit": "bp"}


def read(folder, text, **section):
    (folder / "quotes.csv").write_text(text)
    tables = {"quotes": {"file": "quotes.csv", "index": "EURIBOR6M", **section}}
    return quote_tables(make_config(settings(swaptions=tables), folder=folder)).read(("quotes",))


@functools.cache
def five_into_ten():
    """The market, forward and annuity, from a traded swaption's own flows."""
    job = make_job(settings(netting_set(swaption(expiry="5Y"))))
    flows = job.netting_sets[0].trades[0].options[0].underlying
    annuity = -flows.annuity(job.market)
    return job, 0.017 + flows.present_value(job.market) / annuity, annuity


@pytest.mark.parametrize("offset", [-0.005, 0, 0.01])
def test_every_kind_of_quote_gives_the_same_price(tmp_path, offset):
    job, forward, annuity = five_into_ten()
    strike, root, discount = (
        forward + offset,
        math.sqrt(1826 / 365),
        job.market.discount.discount(1826),
    )
    # QuantLib's formulas make the quotes, from a normal volatility of 60bp.
    payer, receiver = (
        ql.bachelierBlackFormula(side, strike, forward, 0.006 * root, annuity)
        for side in (ql.Option.Call, ql.Option.Put)
    )
    black = ql.blackFormulaImpliedStdDev(
        ql.Option.Call, strike, forward, payer, annuity, 0.02, 0.3, 1e-12
    )
    cheaper = min(payer, receiver)
    for value, section in [
        (60, NORMAL),
        (100 * black / root, {"kind": "lognormal_volatility", "shift": 0.02, "unit": "pct"}),
        (payer, {"kind": "spot_premium", "option": "payer"}),
        (receiver, {"kind": "spot_premium", "option": "receiver"}),
        (cheaper / discount, {"kind": "forward_premium", "option": "out_of_the_money"}),
        ((payer + receiver) / discount, {"kind": "forward_premium", "option": "straddle"}),
    ]:
        text = f"expiry,tenor,offset,quote\n5Y,10Y,{offset},{value:.15f}\n"
        quotes = Quotes(read(tmp_path, text, **section))
        assert quotes.market_prices == pytest.approx([cheaper], rel=1e-9), section
        if "option" in section:
            assert quotes.as_quoted(quotes.market_prices) == pytest.approx([value])


def test_a_quoted_swaption_has_the_model_price_of_a_traded_one(tmp_path):
    (quote,) = read(tmp_path, "expiry,tenor,-50\n5Y,10Y,60\n", **NORMAL)
    trade = swaption(expiry="5Y", side="receiver", strike=quote.swaption.strike, notional=1)
    job = make_job(settings(netting_set(trade)))
    traded = present_values(job.netting_sets[0].trades, job.market, job.model)
    assert Quotes([quote]).model_prices(job.model) == pytest.approx(traded, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "section"),
    [
        ("Expiry,2Y,10Y\n6M,40,\n5Y,,60\n", NORMAL),
        ("expiry,tenor,ATM,+50bp\n5Y,10Y,60,\n6M,2Y,40,\n", NORMAL),
        ("expiry,tenor,quote_bp\n6M,2Y,40\n5Y,10Y,60\n", {"kind": "normal_volatility"}),
        ("expiry;2Y;10Y\n6M;0,40;\n5Y;;0,60\n", NORMAL | {"unit": "pct"}),
    ],
)
def test_layouts_and_empty_cells(tmp_path, text, section):
    quotes = Quotes(read(tmp_path, text, **section))
    assert [str(quote) for quote in quotes.each] == ["6M into 2Y ATM", "5Y into 10Y ATM"]
    assert quotes.volatilities(quotes.market_prices, None) == pytest.approx([0.004, 0.006])


MATRIX = "expiry,10Y\n5Y,{}\n"


@pytest.mark.parametrize(
    ("text", "section", "message"),
    [
        (MATRIX.format(60), {}, "kind: this key is required"),
        (MATRIX.format(60), {"kind": "spot_premium"}, "needs the key option"),
        (MATRIX.format(60), {"kind": "lognormal_volatility"}, "needs the key shift"),
        (MATRIX.format(60), NORMAL | {"shift": 0.01}, "takes no key shift"),
        (MATRIX.format(60), NORMAL | {"unit": "decimal"}, "quotes.csv:2: 5Y into 10Y: 60 is too"),
        (MATRIX.format(996), {"kind": "spot_premium", "option": "straddle"}, "too large"),
        (MATRIX.format(-60), NORMAL, "negative"),
        (MATRIX.format(0), NORMAL, "at the money is zero"),
        (MATRIX.format(60) + "60M,61\n", NORMAL, "quoted twice"),
        ("expiry,10Y\n2023-12-28,60\n", NORMAL, "should be a period"),
        ("expiry,tenor,-0.01,0.01\n5Y,10Y,60,60\n", NORMAL, "in basis points"),
        ("expiry,tenor,strike,quote\n5Y,10Y,0.01,60\n", NORMAL, "'strike' is unknown"),
        ("expiry,tenor,quote_pct\n5Y,10Y,0.6\n", NORMAL, "contradicts unit"),
        ("expiry,tenor,-100\n5Y,10Y,0.01\n", {"kind": "spot_premium", "option": "payer"}, "below"),
        (
            "expiry,tenor,-300\n5Y,10Y,0.3\n",
            {"kind": "lognormal_volatility", "shift": 0.01},
            "shift",
        ),
    ],
)
def test_bad_quotes_are_refused(tmp_path, text, section, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, **section)


def test_quotes_of_another_date_are_refused_unless_allowed(tmp_path):
    def read(as_of, *overrides):
        (tmp_path / "quotes.csv").write_text(f"as_of,expiry,2Y,5Y\n{as_of},5Y,60,65\n")
        source = {"file": "quotes.csv", "index": "EURIBOR6M", "kind": "normal_volatility"}
        contents = settings(swaptions={"atm": source | {"unit": "bp"}})
        return quote_tables(make_config(contents, *overrides, folder=tmp_path)).read(["atm"])

    assert len(read("2018-12-28")) == len(read("2018-12-27", "market.allow_stale=true")) == 2
    with pytest.raises(InputError, match=r"quotes\.csv is dated 2018-12-27"):
        read("2018-12-27")
