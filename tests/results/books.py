"""A small book with everything that a result file can hold, and with awkward ids."""

from tests.support import (
    VM,
    VM_IM,
    netting_set,
    set_options,
    settings,
    swap,
    swaption,
    write_config,
    xva_json,
)

PLAIN = "=1+1 Société/Générale"
MARGINED = "</script><img src=x onerror=alert(1)>"
IM = ".. 50%/a.b "
MATURED = "matured"
EMPTY = "empty"
COUNTERPARTY = "@Müller & <b>Söhne</b>"
HEADER = "id,netting_set,type,side,notional,index,start,tenor,fixed_rate\n"
FILED = f"-filed/1,{PLAIN},swap,receiver,4e7,EURIBOR6M,2019-03-15,2Y,0.001\n"


def book(**changes):
    """200 paths: a whole block and part of another, and groups of unequal size."""
    short = {"tenor": "3Y", "fixed_rate": 0.0}
    option = swaption(id="option é", expiry="2019-12-30", tenor="2Y", strike=0.001)
    contents = settings(
        netting_set(swap(id="=SUM(A1)", **short), id=PLAIN, counterparty=COUNTERPARTY),
        netting_set(swap(side="receiver", **short), id=MARGINED, csa=VM),
        netting_set(swap(**short), option, id=IM, csa=VM_IM),
        netting_set(swap(start="2010-01-04", tenor="2Y"), id=MATURED),
        netting_set(id=EMPTY, csa=VM),
        trades={"file": "trades.csv"},
        simulation={"paths": 200, "step": "3M"},
        figures={"allocation": True, "pfe_quantiles": [0.9, 0.99]},
        output={"cube": "trade"},
    )
    market = contents["market"]
    market["credit"][COUNTERPARTY] = market["credit"]["counterparty"]
    market["funding"] = {"borrowing": {"file": "funding.csv"}}
    return contents | changes


def write_book(folder, contents=None, rows=FILED):
    (folder / "trades.csv").write_text(HEADER + rows, "utf-8")
    (folder / "funding.csv").write_text("tenor,spread_bp\n1Y,50\n10Y,80\n")
    return write_config(folder, contents or book())


def run_book(folder, *overrides, name="result", contents=None, rows=FILED):
    """The summary. Its `output` is the file."""
    config = write_book(folder, contents, rows)
    return xva_json("run", config, "-o", folder / f"{name}.h5", *set_options(overrides))
