"""Made-up trades in ORE's XML, a made-up market in its formats, and a way to import them."""

import json
import math
from datetime import date, timedelta

import yaml

from tests.support import xva
from xva_cli.config.job import read_job
from xva_cli.config.load import load_config

TODAY = date(2016, 2, 5)
SPOT = 1.1
RATES = {
    "EUR": 0.01,
    "USD": 0.025,
    "EUR-EONIA": 0.01,
    "EUR-EURIBOR-6M": 0.015,
    "USD-LIBOR-6M": 0.03,
}


def tags(**children):
    return "".join(f"<{tag}>{text}</{tag}>" for tag, text in children.items() if text is not None)


def listed(tag, *values):
    """A list such as Rates/Rate. A pair is a startDate and its value."""
    items = (
        f'<{tag} startDate="{one[0]}">{one[1]}</{tag}>'
        if isinstance(one, tuple)
        else tags(**{tag: one})
        for one in values
    )
    return f"<{tag}s>{''.join(items)}</{tag}s>"


def rules(start="2016-03-31", end="2021-03-31", tenor="6M", **further):
    stated = {"Calendar": "TARGET", "Convention": "MF"} | further
    return tags(Rules=tags(StartDate=start, EndDate=end, Tenor=tenor, **stated))


def leg(kind, data, schedule=None, notionals=(1e7,), in_notionals="", **further):
    usual = {"Payer": "false", "Currency": "EUR", "DayCounter": "A360", "PaymentConvention": "MF"}
    sizes = listed("Notional", *notionals).replace("</Notionals>", f"{in_notionals}</Notionals>")
    terms = tags(LegType=kind, ScheduleData=schedule or rules(), **usual | further)
    return tags(LegData=terms + sizes + tags(**{f"{kind}LegData": data}))


def fixed(rates=(0.03,), **terms):
    return leg("Fixed", listed("Rate", *rates), **terms)


def floating(index="EUR-EURIBOR-6M", data="", **terms):
    return leg("Floating", tags(Index=index) + data, **{"Payer": "true"} | terms)


def option(*days, **further):
    usual = {"LongShort": "Long", "Style": "Bermudan" if days[1:] else "European"}
    return tags(OptionData=tags(**usual | further) + listed("ExerciseDate", *days))


def trade(data, kind="Swap", name="t", party="acme", netting_set="isda", further=""):
    envelope = tags(CounterParty=party, NettingSetId=netting_set)
    body = tags(TradeType=kind, Envelope=envelope, **{f"{kind}Data": data})
    return f'<Trade id="{name}">{body}{further}</Trade>'


def portfolio(*trades):
    return "<Portfolio>\n" + "\n".join(trades) + "\n</Portfolio>\n"


def netting(name="isda", **details):
    stated = tags(**{"CSACurrency": "EUR", "MarginPeriodOfRisk": "2W"} | details)
    body = tags(NettingSetId=name, ActiveCSAFlag="true", CSADetails=stated)
    return tags(NettingSetDefinitions=tags(NettingSet=body))


EXCHANGES = tags(Exchanges=tags(NotionalInitialExchange="true", NotionalFinalExchange="true"))
RESET = tags(FXReset=tags(ForeignCurrency="EUR", ForeignAmount=1e7, FXIndex="FX-ECB-EUR-USD"))
AMOUNTS = tags(BoughtCurrency="EUR", BoughtAmount=1e7, SoldCurrency="USD", SoldAmount=1.2e7)
PREMIUM = tags(Premium=tags(Amount=1e5, Currency="EUR", PayDate="2016-03-01"))
FORWARD_LEGS = fixed(schedule=rules("2017-03-15", "2022-03-15", "1Y")) + floating(
    schedule=rules("2017-03-15", "2022-03-15")
)
DOLLAR_LEG = {"index": "USD-LIBOR-6M", "Currency": "USD", "notionals": (1.1e7,)}
# One trade of each product.
PRODUCTS = {
    "swap": trade(fixed() + floating(), name="swap"),
    "legs": trade(floating("EUR-EONIA", Payer="false") + floating(), name="legs"),
    "fra": trade(
        tags(StartDate="2016-05-10", EndDate="2016-11-10", Currency="EUR", Index="EUR-EURIBOR-6M")
        + tags(LongShort="Short", Strike=0.02, Notional=1e7),
        "ForwardRateAgreement",
        "fra",
    ),
    "collar": trade(
        tags(LongShort="Long", Premiums=PREMIUM)
        + floating()
        + listed("Cap", 0.03)
        + listed("Floor", 0),
        "CapFloor",
        "collar",
    ),
    "swaption": trade(option("2017-03-13", "2018-03-13") + FORWARD_LEGS, "Swaption", "swaption"),
    "cancellable": trade(option("2018-03-13") + FORWARD_LEGS, "CallableSwap", "cancellable"),
    "fx_forward": trade(tags(ValueDate="2019-03-31") + AMOUNTS, "FxForward", "fx_forward"),
    "fx_swap": trade(
        AMOUNTS.replace("Bought", "NearBought").replace("Sold", "NearSold")
        + tags(NearDate="2017-03-01", FarDate="2018-03-01", FarBoughtAmount=1e7, FarSoldAmount=9e6),
        "FxSwap",
        "fx_swap",
    ),
    "fx_option": trade(option("2017-03-01", OptionType="Put") + AMOUNTS, "FxOption", "fx_option"),
    "cross_currency_swap": trade(
        fixed(in_notionals=EXCHANGES) + floating(**DOLLAR_LEG, in_notionals=RESET + EXCHANGES),
        name="cross_currency_swap",
    ),
}


def discount(name, day):
    return math.exp(-RATES[name] * (date.fromisoformat(str(day)) - TODAY).days / 365)


def curve_report():
    lines = [",".join(["#Tenor", "Date", *RATES])]
    for days in range(30, 3700, 30):
        day = TODAY + timedelta(days)
        lines.append(",".join([f"{days}D", str(day), *(f"{discount(n, day):.15f}" for n in RATES)]))
    return "\n".join(lines) + "\n"


class Import:
    """An import into ``folder``. Each keyword is an option, and the text of its file."""

    def __init__(self, folder, text, *options, has_market=True, **files):
        if has_market:
            files = {"curves": curve_report(), "market": f"20160205 FX/RATE/EUR/USD {SPOT}"} | files
        for name, content in {"portfolio": text, **files}.items():
            (folder / name).write_text(content)
        named = [part for name in files for part in (f"--{name}", folder / name)]
        self.book = folder / "book"
        self.config = self.book / "config.yaml"
        self.result = xva(
            "import", "ore", folder / "portfolio", "-o", self.book, "--json", *named, *options
        )

    @property
    def document(self):
        return json.loads(self.result.stdout)

    @property
    def settings(self):
        return yaml.safe_load(self.config.read_text())

    @property
    def terms(self):
        assert self.document["refused"] == []
        return yaml.safe_load((self.book / "trades.yaml").read_text())

    def job(self):
        assert self.document["refused"] == []
        return read_job(load_config(self.config))[0]

    def periods(self, number=0):
        """The periods of a leg of the first trade."""
        job = self.job()
        return job.netting_sets[0].trades[0].terms.all_legs(job.market)[number].periods()
