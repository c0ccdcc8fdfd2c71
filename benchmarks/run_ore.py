"""Run one benchmark case on the Open Source Risk Engine (ORE), and print one JSON line.

Needs only the ``open-source-risk-engine`` wheel (written against 1.8.17.0).

Timings cover reading the inputs, curves, calibration, simulation, aggregation and reports,
but not importing ORE. ORE reports CVA, DVA and MVA as positive amounts.
"""

from __future__ import annotations

import argparse
import json
import resource
import sys
import tempfile
import time
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import ORE

from benchmarks import currency_cases
from benchmarks.cases import (
    CASES,
    PATHS,
    RECOVERY,
    SETS,
    SWAPS_PER_SET,
    TODAY,
    Trade,
    load_curves,
    make_trades,
    scheme_of,
)
from benchmarks.ore import currencies as ore_currencies
from benchmarks.ore.elements import tag
from benchmarks.ore.engines import REGRESSION_ORDER, engine_files, master_xml
from benchmarks.ore.market import CREDIT_COLUMNS, market_files
from benchmarks.ore.simulation import ADJOINT_NAME, sensitivity_xml, simulation_xml
from benchmarks.ore.trades import netting_xml, trade_xml

NOTICE_DAYS = 2  # of the case `bermudan`
ADJOINT_REPORT = "xvacg-cva-sensi-scenario"
IM_MODELS = {"classic": "SimmAnalytic", "amc": "Regression", "cg": "DynamicIM"}


def column(app: Any, report_name: str, header: str) -> list[float]:
    report = app.getReport(report_name)
    headers = [report.header(i) for i in range(report.columns())]
    return list(report.dataAsReal(headers.index(header)))


def adjoint_figures(app: Any) -> dict[str, object]:
    """CVA, and its changes summed by kind of risk factor, net of recovery."""
    factors = app.getReport(ADJOINT_REPORT)
    headers = [factors.header(i) for i in range(factors.columns())]
    kinds = [name.partition("/")[0] for name in factors.dataAsString(headers.index("Factor"))]
    changes = dict.fromkeys(kinds, 0.0)
    for kind, change in zip(kinds, column(app, ADJOINT_REPORT, "Difference"), strict=True):
        changes[kind] += (1 - RECOVERY) * change
    return {"cva": (1 - RECOVERY) * column(app, ADJOINT_REPORT, "Base NPV")[0], "changes": changes}


class Inputs(NamedTuple):
    """What sets a case apart. ``files`` are those of its market and its simulation."""

    today: date
    months: int
    trades: list[str]
    files: dict[str, str]
    regression_order: int
    sets: tuple[str, ...] = ("SET",)


def business_day(day: date, roll: int, days_before: int = 0) -> date:
    rolled = ORE.TARGET().adjust(ORE.Date(day.day, day.month, day.year), roll)
    return date.fromisoformat(ORE.TARGET().advance(rolled, -days_before, ORE.Days).ISO())


def months_to(paid: date, today: date) -> int:
    """Number of monthly exposure dates needed to reach a payment."""
    return 12 * (paid.year - today.year) + paid.month - today.month + (paid.day > today.day)


def exercise_dates(trade: Trade) -> list[date]:
    if trade.is_bermudan:
        starts = (currency_cases.years_after(trade.start, years) for years in range(trade.term))
        return [business_day(start, ORE.ModifiedFollowing, NOTICE_DAYS) for start in starts]
    return [business_day(trade.expiry, ORE.Following)] if trade.expiry else []


def euro_inputs(case: str, engine: str, paths: int, count: int | None) -> Inputs:
    curves = load_curves()
    trades = make_trades(case, count or (SETS * SWAPS_PER_SET if case == "sets" else 100), *curves)
    size = SWAPS_PER_SET if case == "sets" else len(trades)
    names = [f"SET{number // size or ''}" for number in range(len(trades))]
    end = max(trade.end for trade in trades)
    months = months_to(business_day(end, ORE.ModifiedFollowing), TODAY)
    scheme = scheme_of(case)
    only_swaps = not any(trade.expiry for trade in trades)
    shifted = case == "sensi"
    credit = CREDIT_COLUMNS
    if shifted:
        credit = {**credit, ADJOINT_NAME: credit["CPTY"]}
    files = {
        **market_files(*curves, credit),
        "sensitivity.xml": sensitivity_xml(),
        **engine_files(only_swaps, with_sensitivities=scheme == "im" and engine == "classic"),
        "simulation.xml": simulation_xml(engine, paths, months, scheme != "none", shifted),
    }
    booked = [trade_xml(i, each, exercise_dates(each), names[i]) for i, each in enumerate(trades)]
    sets = tuple(dict.fromkeys(names))
    return Inputs(TODAY, months, booked, files, REGRESSION_ORDER, sets)


def currency_inputs(case: str, engine: str, paths: int, count: int | None) -> Inputs:
    trades = currency_cases.peer_book(count or 60)
    months = months_to(max(map(currency_cases.last_day, trades)), currency_cases.TODAY)
    files = {
        **ore_currencies.market_files(),
        **engine_files(only_swaps=False, with_sensitivities=False),
        "simulation.xml": ore_currencies.simulation_xml(engine, paths, months),
    }
    booked = [ore_currencies.trade_xml(i, each) for i, each in enumerate(trades)]
    return Inputs(currency_cases.TODAY, months, booked, files, ore_currencies.REGRESSION_ORDER)


def run(case: str, engine: str, paths: int, count: int | None, threads: int) -> dict[str, object]:
    inputs = (currency_inputs if case == "currencies" else euro_inputs)(case, engine, paths, count)
    im_model = IM_MODELS[engine] if scheme_of(case) == "im" else None
    with_vm = scheme_of(case) != "none"
    adjoint = case == "sensi"

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = {
            **inputs.files,
            "portfolio.xml": tag("Portfolio", *inputs.trades),
            "netting.xml": netting_xml(inputs.sets, with_vm, im_model is not None),
            "ore.xml": master_xml(
                folder,
                engine,
                threads,
                with_vm,
                im_model,
                inputs.today,
                inputs.regression_order,
                len(inputs.sets),
                adjoint,
            ),
        }
        for file_name, text in files.items():
            (folder / file_name).write_text(text)

        wall, cpu = time.perf_counter(), time.process_time()
        settings = ORE.Parameters()
        settings.fromFile(str(folder / "ore.xml"))
        app = ORE.OREApp(settings, False)
        app.run()
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        app.closeLog()

        # ORE logs a failed trade and carries on, so anything in the log voids the result.
        log = (folder / "out" / "log.txt").read_text()
        if log.strip() or (ADJOINT_REPORT if adjoint else "xva") not in app.getReportNames():
            sys.exit(f"ORE failed:\n{log[:4000]}")

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    result: dict[str, object] = {
        "peer": f"ORE {app.version()}",
        "case": case,
        "engine": engine,
        "trades": len(inputs.trades),
        "netting_sets": len(inputs.sets),
        "paths": paths,
        "dates": inputs.months,
        "threads": threads,
        "wall_s": round(wall, 2),
        "cpu_s": round(cpu, 2),
        "peak_rss_mb": round(peak / (2**20 if sys.platform == "darwin" else 2**10)),
        "npv": round(sum(column(app, "npv", "NPV(Base)")), 2),
    }
    if adjoint:
        return result | adjoint_figures(app)
    result |= {
        # The first row holds today's value as the simulation sees it, and the first set's totals.
        "npv_simulated": round(column(app, "exposure_nettingset_SET", "ExpectedCollateral")[0], 2),
        "cva": round(column(app, "xva", "CVA")[0], 2),
        "dva": round(column(app, "xva", "DVA")[0], 2),
    }
    if im_model:
        margin = column(app, "dim_evolution", "AverageDIM")
        result |= {
            "im_model": im_model,
            "mva": round(column(app, "xva", "MVA")[0], 2),
            "im_first_date": round(margin[0], 2),
            "mean_im": round(sum(margin) / len(margin), 2),
        }
    return result


def positive(text: str) -> int:
    if (value := int(text)) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return value


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--case", choices=CASES, default="swap")
    parser.add_argument("--engine", choices=tuple(IM_MODELS), default="cg")
    parser.add_argument("--paths", type=positive, default=PATHS)
    parser.add_argument("--trades", type=positive, help="size of the book, if not the usual one")
    parser.add_argument("--threads", type=positive, default=1)
    args = parser.parse_args()
    if args.case == "sensi" and args.engine != "cg":
        parser.error("only the engine cg has an adjoint")
    print(json.dumps(run(args.case, args.engine, args.paths, args.trades, args.threads)))


if __name__ == "__main__":
    main()
