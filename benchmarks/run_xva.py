"""Run a benchmark case through the installed command, in a process of its own."""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from benchmarks import ROOT, cases
from benchmarks.cases import Trade


@dataclass(frozen=True)
class Process:
    output: str
    seconds: float
    megabytes: float

    @property
    def document(self) -> Any:
        return json.loads(self.output)

    @property
    def engine_seconds(self) -> float:
        return float(self.document["timings"]["engine_s"])


def measure(*command: str) -> Process:
    """From start to exit, with the peak memory of that process alone."""
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=ROOT) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} failed with exit code {process.returncode}")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Process(output, time.perf_counter() - started, megabytes)


def case_trades(case: str, count: int = 100) -> list[Trade]:
    return cases.make_trades(case, count, *cases.load_curves())


def case_scheme(case: str) -> str:
    return "vm" if case == "book" else case.partition("-")[2] or "none"


def write_case(folder: Path, netting_sets: Sequence[Sequence[Trade]], scheme: str) -> Path:
    """A config and a trade file. ``scheme`` is none, vm or im. All else is at its default."""
    with (folder / "trades.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        terms = ["notional", "index", "start", "tenor", "fixed_rate", "expiry", "strike"]
        writer.writerow(["netting_set", "id", "type", "side", *terms])
        for number, trades in enumerate(netting_sets):
            for position, trade in enumerate(trades):
                kind = "swaption" if trade.expiry else "swap"
                lead = [f"set{number}", position, kind, "payer" if trade.payer else "receiver"]
                rates = ["", trade.expiry, trade.rate] if trade.expiry else [trade.rate, "", ""]
                dates = [trade.start, f"{trade.term}Y"]
                writer.writerow([*lead, cases.NOTIONAL, "EURIBOR6M", *dates, *rates])

    csa = {"mpor": cases.MARGIN_PERIOD, **({"im": {}} if scheme == "im" else {})}
    fixing = cases.past_fixing(cases.load_curves()[1])
    credit = {"file": str(cases.MARKET / "cds.csv"), "recovery": cases.RECOVERY}
    config = {
        "valuation_date": cases.TODAY,
        "currency": "EUR",
        "own_credit": "bank",
        "market": {
            "discount_curve": "EONIA",
            "curves": {
                "EONIA": {"file": str(cases.MARKET / "discount_eonia.csv")},
                "EURIBOR6M": {"file": str(cases.MARKET / "forward_euribor6m.csv")},
            },
            "indices": {"EURIBOR6M": {"fixed_day_count": "30E/360"}},  # as the peer has it
            "fixings": {
                "EURIBOR6M": {"rows": [{"date": day, "rate": fixing} for day in cases.PAST_FIXINGS]}
            },
            "credit": {
                name: {**credit, "column": f"{name}_bp"} for name in ("bank", "counterparty")
            },
            "funding": {"borrowing": {"spread": cases.FUNDING_SPREAD}},
            "fx": {"EURUSD": 1.145},
        },
        "model": {"file": str(ROOT / "configs" / "paper" / "models" / "p.yaml")},
        "simulation": {"paths": 5000},
        "output": {"cube": "none"},
        "trades": {"file": "trades.csv"},
        "netting_sets": [
            {"id": f"set{number}", "counterparty": "counterparty"}
            | ({} if scheme == "none" else {"csa": csa})
            for number in range(len(netting_sets))
        ],
    }
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    return folder / "config.yaml"


def run_xva(
    netting_sets: Sequence[Sequence[Trade]], scheme: str, *settings: str, threads: int = 1
) -> Process:
    with tempfile.TemporaryDirectory() as folder:
        config = write_case(Path(folder), netting_sets, scheme)
        options = [word for setting in settings for word in ("--set", setting)]
        command = ["run", str(config), "--json", "--quiet", "--threads", str(threads), *options]
        return measure(sys.executable, "-m", "xva_cli", *command)
