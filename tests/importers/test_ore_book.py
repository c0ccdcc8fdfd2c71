"""The command `xva import ore`: its netting sets, market, placeholders, files and bad input."""

import random
import re
from datetime import date

import pytest

from tests.importers.ore_xml import (
    DOLLAR_LEG,
    EXCHANGES,
    PRODUCTS,
    RESET,
    TODAY,
    Import,
    curve_report,
    fixed,
    floating,
    netting,
    portfolio,
    rules,
    tags,
    trade,
)
from tests.support import xva, xva_json
from xva_cli.errors import InputError
from xva_cli.importers.ore.book import import_book
from xva_cli.importers.ore.market import Sources
from xva_cli.importers.ore.netting import read_definitions
from xva_cli.inputs import xml_reader

SWAP = portfolio(PRODUCTS["swap"])
BOOK = portfolio(*PRODUCTS.values())


@pytest.mark.parametrize("has_market", [True, False])
def test_the_book_runs_and_warns_until_its_placeholders_are_gone(tmp_path, has_market):
    imported = Import(tmp_path, BOOK, has_market=has_market, netting=netting())
    assert (imported.document["imported"], imported.document["refused"]) == (len(PRODUCTS), [])
    few = ("--set", "simulation.paths=32", "--set", "simulation.step=1Y")
    summary = xva_json("run", imported.config, *few)
    assert summary["netting_sets"][0]["cva"] < 0
    warning = summary["warnings"][0]
    assert "model is made up" in warning
    assert (
        ("curves are made up" in warning) == ("valuation_date is made up" in warning) != has_market
    )
    assert "placeholders" in xva("price", imported.config).output
    assert "placeholders" not in xva("price", imported.config, "--set", "placeholders=[]").output


def test_a_curve_keeps_only_the_pillars_that_it_needs(tmp_path):
    report = curve_report().splitlines()
    cells = report[40].split(",")
    report[40] = ",".join([*cells[:2], "0.95", *cells[3:]])
    imported = Import(tmp_path, SWAP, curves="\n".join(report))
    curve = imported.job().market.discount
    assert len(curve.days) <= 5  # today, the kink, the pillars beside it, and the last
    for line in report[1:]:
        tenor, _, factor = line.split(",")[:3]
        assert curve.discount(int(tenor[:-1])) == pytest.approx(float(factor), abs=2e-12)


def test_the_date_comes_from_a_report_whose_dates_are_rolled(tmp_path):
    report = "#Tenor,Date,EUR\n1M,2016-03-07,0.999\n2M,2016-04-05,0.998\n"
    imported = Import(tmp_path, SWAP, has_market=False, curves=report)
    assert imported.settings["valuation_date"] == TODAY


def test_a_report_of_another_date_is_refused(tmp_path):
    result = Import(tmp_path, SWAP, "--as-of", "2016-02-08").result
    assert result.exit_code == 2
    assert "those of 2016-02-05, and not of 2016-02-08" in result.stderr


def test_missing_fixings_are_made_up_and_marked(tmp_path):
    seasoned = rules("2015-05-15", "2017-05-15")
    resetting = floating(**DOLLAR_LEG, schedule=seasoned, in_notionals=RESET + EXCHANGES)
    text = portfolio(trade(fixed(schedule=seasoned, in_notionals=EXCHANGES) + resetting))
    fixings = "# made up\n2015-11-16 FX-ECB-USD-EUR 0.8\n2015-11-16 EQ-ANY 2000\n"
    imported = Import(tmp_path, text, fixings=fixings)
    assert imported.job().market.fx_fixings == {"EURUSD": {date(2015, 11, 16): 1.25}}
    assert "USD-LIBOR-6M,2015-11-12,0.03,made up" in (imported.book / "fixings.csv").read_text()
    assert "Some fixings are made up: 1 of USD-LIBOR-6M" in imported.settings["placeholders"]


def test_a_tom_next_fixing_gets_the_date_of_its_night(tmp_path):
    text = portfolio(trade(floating("CHF-TOIS", Currency="CHF")))
    imported = Import(tmp_path, text, fixings="20160129,CHF-TOIS,0.02")
    assert imported.job().market.fixings["CHF-TOIS"] == {date(2016, 2, 1): 0.02}


def test_a_csa_keeps_whose_each_term_is(tmp_path):
    """Expected: ORE's user guide. Receive is what we may call, and Pay what we post."""
    amounts = {"ThresholdReceive": 1, "ThresholdPay": 2, "MinimumTransferAmountReceive": 3}
    held = tags(IndependentAmountHeld=-5, IndependentAmountType="FIXED")
    margin = {"ApplyInitialMargin": "Y", "InitialMarginType": "CallOnly"}
    text = netting(**amounts, MinimumTransferAmountPay=4, IndependentAmount=held, **margin)
    csa = Import(tmp_path, SWAP, netting=text).settings["netting_sets"][0]["csa"]
    assert csa["vm"]["counterparty"] == {"threshold": 1, "mta": 3}
    assert csa["vm"]["own"] == {"threshold": 2, "mta": 4}
    assert (csa["vm"]["independent_amount"], csa["mpor"]) == (-5, "2W")
    assert csa["im"]["posted_by"] == "counterparty"


@pytest.mark.parametrize(
    ("details", "term"),
    [
        ({"MarginingFrequency": tags(CallFrequency="1W", PostFrequency="1D")}, "CallFrequency"),
        ({"CollateralCompoundingSpreadPay": 0.001}, "CollateralCompoundingSpreadPay"),
        ({"Index": "EUR-EURIBOR-6M"}, "Index"),
        ({"Haircut": 0.02}, "Haircut"),
    ],
)
def test_a_csas_term_that_we_lack_is_a_placeholder(tmp_path, details, term):
    listed = Import(tmp_path, SWAP, netting=netting(**details)).settings["placeholders"]
    assert [text for text in listed if "cannot hold" in text] == [
        f"We cannot hold the CSA's {term}, which is left out of isda"
    ]


def test_a_csa_without_a_margin_period_has_ores(tmp_path):
    """Expected: the default in ORE's reader of netting sets."""
    imported = Import(tmp_path, SWAP, netting=netting(MarginPeriodOfRisk=None))
    assert imported.settings["netting_sets"][0]["csa"]["mpor"] == "2W"


def test_two_counterparties_never_net(tmp_path):
    trades = [trade(fixed(), name=party, party=party) for party in ("a", "b")]
    imported = Import(tmp_path, portfolio(*trades, trade(fixed(), name="c", netting_set="")))
    sets = [(item.id, item.counterparty) for item in imported.job().netting_sets]
    assert sets == [("isda", "a"), ("isda/b", "b"), ("c", "acme")]


@pytest.mark.parametrize("name", ["007", "null", "no", "a: b", "#é", "1e3"])
def test_an_id_stays_as_it_is(tmp_path, name):
    job = Import(tmp_path, portfolio(trade(fixed(), name=name, party=name, netting_set=name))).job()
    (found,) = job.netting_sets
    assert (found.id, found.counterparty, found.trades[0].id) == (name, name, name)


def test_no_file_is_replaced_unless_that_is_asked_for(tmp_path):
    config = Import(tmp_path, SWAP).config
    config.write_text("edited")
    again = Import(tmp_path, SWAP).result
    assert (again.exit_code, config.read_text()) == (2, "edited")
    assert "--force" in again.stderr
    assert Import(tmp_path, SWAP, "--force").settings["currency"] == "EUR"


def test_not_even_force_replaces_the_curve_report(tmp_path):
    report = tmp_path / "curves.csv"
    report.write_text(curve_report())
    (tmp_path / "p.xml").write_text(SWAP)
    result = xva("import", "ore", tmp_path / "p.xml", "--curves", report, "-o", tmp_path, "--force")
    assert (result.exit_code, report.read_text()) == (2, curve_report())


def test_nothing_is_written_if_every_trade_is_refused(tmp_path):
    imported = Import(tmp_path, portfolio(trade(fixed(), "Bond")))
    assert (imported.result.exit_code, imported.document["imported"]) == (2, 0)
    assert not imported.book.exists()


BAD_FILES = {
    "a DOCTYPE or an entity": {"text": '<!DOCTYPE a [<!ENTITY b "c">]><Portfolio>&b;</Portfolio>'},
    "DOCTYPE": {"text": '<!DOCTYPE Portfolio SYSTEM "portfolio"><Portfolio/>'},
    "limited to 50 levels": {"text": "<a>" * 51 + "</a>" * 51},
    "portfolio:4: this is not valid XML": {"text": "\n\n<Portfolio>\n</Trade>"},
    "should be Portfolio, not NettingSetDefinitions": {"text": netting()},
    "holds no trade": {"text": "<Portfolio/>"},
    "line 1: ThresholdPay: 'much' is not a number": {"netting": netting(ThresholdPay="much")},
    "longer than the limit of one year": {"netting": netting(MarginPeriodOfRisk="2Y")},
    "fixings:2: it should hold a date": {"fixings": "20160101 EUR-EONIA 0\n20160104 EUR-EONIA"},
    "fixings:1: it should hold a date": {"fixings": "20160101,EUR-EONIA,\n20160104,EUR-EONIA,0"},
    "has another figure": {"fixings": "20160104 EUR-EONIA 0\n20160104 EUR-EONIA 0.01"},
    "should be above 0": {"curves": "#Tenor,Date,EUR\n1D,2016-02-06,-1"},
}


@pytest.mark.parametrize(("message", "files"), BAD_FILES.items(), ids=BAD_FILES)
def test_a_bad_file_is_an_error(tmp_path, message, files):
    imported = Import(tmp_path, **{"text": SWAP} | files)
    assert imported.result.exit_code == 2
    assert message in imported.result.stderr
    assert not imported.book.exists()


@pytest.mark.parametrize("encoding", ["cp1251", "utf-8"])
def test_a_declared_code_page_is_used_unless_the_file_is_utf_8(tmp_path, encoding):
    path = tmp_path / "names.xml"
    path.write_text('<?xml version="1.0" encoding="Windows-1251"?><a>Шлюз</a>', encoding)
    assert xml_reader.read_xml(path, "a").text == "Шлюз"


def test_the_number_of_elements_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(xml_reader, "MOST_ELEMENTS", 20)
    assert "and 20 elements" in Import(tmp_path, SWAP).result.stderr


_ODD_TEXTS = [
    "", "0", "-1", "1e99", "1e-99", "nan", "true", "false", "0D", "1D", "120Y", "1950-01-01",
    "2189-12-31", "2016-02-05", "2015-02-28", "2016-02-30", "USD", "EUR", "RUB", "NullCalendar",
    "Zero", "Backward", "U", "P", "Cash", "Bermudan", "Short", "EUR-EONIA", "USD-LIBOR-1W",
    "ActActISMA", "Fixed", "Cashflow", "&lt;", "é" * 300,
]  # fmt: skip


def mutated(text, draw, donor=BOOK):
    """The XML with a few leaves changed, dropped, repeated or moved, or with its end cut off.

    Half of the changes take a text that the same tag has in ``donor``, and so stay plausible.
    """
    for _ in range(draw.randint(1, 3)):
        leaves = list(re.finditer(r"<(\w+)>([^<]*)</\1>", text))
        leaf, other = draw.choice(leaves), draw.choice(leaves)
        texts = [draw.choice(_ODD_TEXTS), draw.choice(_ODD_TEXTS), other[2]]
        changed = [tags(**{leaf[1]: one}) for one in texts]
        new = draw.choice([*changed, "", leaf[0] * 2, leaf[0] + other[0]])
        if draw.random() < 0.5:
            new = draw.choice(re.findall(f"<{leaf[1]}>[^<]*</{leaf[1]}>", donor) or [new])
        text = text[: leaf.start()] + new + text[leaf.end() :]
    return text[: draw.randrange(len(text))] if draw.random() < 0.03 else text


def test_a_damaged_file_ends_in_a_book_or_a_clean_error(tmp_path):
    """A book is returned only once the config reader has read it. Any other exception fails."""
    draw = random.Random(1)
    outcomes = set()
    for number in range(300):
        text = portfolio(draw.choice(list(PRODUCTS.values())))
        agreement = netting(ThresholdPay=1, Bilateral="CallOnly", ApplyInitialMargin="N")
        is_of_netting = number % 10 == 0
        (tmp_path / "p.xml").write_text(text if is_of_netting else mutated(text, draw))
        (tmp_path / "n.xml").write_text(mutated(agreement, draw) if is_of_netting else agreement)
        try:
            definitions = read_definitions(tmp_path / "n.xml")
            book = import_book(
                tmp_path / "p.xml", definitions, Sources(), draw.choice([TODAY, None])
            )
        except InputError as error:
            assert is_of_netting or "p.xml" in str(error)  # a bad trade never stops the import
            outcomes.add("error")
        else:
            assert book.imported + len(book.refused) == 1
            outcomes.add("book" if book.files else "refusal")
    assert outcomes == {"book", "refusal", "error"}
