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
from typing import Any

import ORE

from benchmarks.cases import CASES, TODAY, load_curves, make_trades
from benchmarks.ore_inputs import (
    engine_files,
    market_files,
    master_xml,
    netting_xml,
    simulation_xml,
    tag,
    trade_xml,
)

IM_MODELS = {"classic": "SimmAnalytic", "amc": "Regression", "cg": "DynamicIM"}


def column(app: Any, report_name: str, header: str) -> list[float]:
    report = app.getReport(report_name)
    headers = [report.header(i) for i in range(report.columns())]
    return list(report.dataAsReal(headers.index(header)))


def months_to(end: date) -> int:
    """Number of monthly exposure dates needed to reach the payment date of ``end``."""
    paid = ORE.TARGET().adjust(ORE.Date(end.day, end.month, end.year), ORE.ModifiedFollowing)
    whole = 12 * (paid.year() - TODAY.year) + paid.month() - TODAY.month
    return int(whole + (paid.dayOfMonth() > TODAY.day))


def run(case: str, engine: str, paths: int, count: int, threads: int) -> dict[str, object]:
    discount, forward = load_curves()
    trades = make_trades(case, count, discount, forward)
    months = months_to(max(trade.end for trade in trades))
    im_model = IM_MODELS[engine] if case.endswith("-im") else None
    with_vm = case not in ("swap", "swaption")

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = {
            **market_files(discount, forward),
            **engine_files(case.startswith("swaption"), im_model == "SimmAnalytic"),
            "portfolio.xml": tag("Portfolio", *(trade_xml(i, t) for i, t in enumerate(trades))),
            "netting.xml": netting_xml(with_vm, im_model is not None),
            "simulation.xml": simulation_xml(engine, paths, months, with_vm),
            "ore.xml": master_xml(folder, engine, threads, with_vm, im_model),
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
        if log.strip() or "xva" not in app.getReportNames():
            sys.exit(f"ORE failed:\n{log[:4000]}")

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    result: dict[str, object] = {
        "peer": f"ORE {app.version()}",
        "case": case,
        "engine": engine,
        "trades": len(trades),
        "paths": paths,
        "dates": months,
        "threads": threads,
        "wall_s": round(wall, 2),
        "cpu_s": round(cpu, 2),
        "peak_rss_mb": round(peak / (2**20 if sys.platform == "darwin" else 2**10)),
        "npv": round(sum(column(app, "npv", "NPV")), 2),
        # The first row holds today's value as the simulation sees it, and the set's totals.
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
    parser.add_argument("--paths", type=positive, default=5000)
    parser.add_argument("--trades", type=positive, default=100, help="size of the book")
    parser.add_argument("--threads", type=positive, default=1)
    args = parser.parse_args()
    print(json.dumps(run(args.case, args.engine, args.paths, args.trades, args.threads)))


if __name__ == "__main__":
    main()
