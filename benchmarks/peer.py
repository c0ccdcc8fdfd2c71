"""xva beside ORE: the same cases, dates, paths and one thread, run in turn."""

import statistics
import subprocess
import sys
from typing import Any

import click

from benchmarks.cases import CASES
from benchmarks.run_xva import case_scheme, case_trades, measure, run_xva
from xva_cli.files.text import money, text_table

SAME_DATES = "simulation.grid=standard"

python_option = click.option(
    "--ore-python", default=sys.executable, help="A Python that can import ORE."
)


def has_ore(python: str) -> bool:
    found = subprocess.run([python, "-c", "import ORE"], capture_output=True).returncode == 0
    if not found:
        click.echo("ORE is not installed (pip install open-source-risk-engine); timing xva alone.")
    return found


def run_ore(python: str, case: str, engine: str = "cg") -> Any:
    return measure(python, "-m", "benchmarks.run_ore", "--case", case, "--engine", engine).document


def compare_speed(python: str | None, repeats: int) -> str:
    rows = []
    for case in CASES:
        ours = []
        theirs = []
        for _ in range(repeats):
            # Ours is short enough for one hiccup to matter, so it runs on both sides of ORE's.
            for turn in range(6):
                ours.append(
                    run_xva([case_trades(case)], case_scheme(case), SAME_DATES).engine_seconds
                )
                if python and turn == 2:
                    theirs.append(run_ore(python, case)["wall_s"])
        xva = statistics.median(ours)
        ore = statistics.median(theirs) if theirs else None
        rows.append(
            [case, f"{xva:.3f}", *([f"{ore:.2f}", f"{ore / xva:.0f}"] if ore else ["", ""])]
        )
    return text_table(["case", "xva engine_s", "ORE cg s", "ORE / xva"], rows)


def compare_figures(python: str) -> str:
    """The uncollateralised swap against ORE's full revaluation, which reports CVA as positive."""
    unilateral = "figures.default_risk=unilateral"
    ours = run_xva([case_trades("swap")], "none", SAME_DATES, unilateral).document["netting_sets"][
        0
    ]
    theirs = run_ore(python, "swap", "classic")
    pairs = {"CVA": (ours["cva"], -theirs["cva"]), "DVA": (ours["dva"], theirs["dva"])}
    pairs["sum"] = (ours["cva"] + ours["dva"], theirs["dva"] - theirs["cva"])
    rows = [[name, money(a), money(b), f"{a / b - 1:+.1%}"] for name, (a, b) in pairs.items()]
    return text_table(["unilateral", "xva", "ORE classic", "gap"], rows)


@click.command()
@click.option("--repeats", default=3, type=click.IntRange(min=1), help="Runs of ORE per case.")
@python_option
def main(repeats: int, ore_python: str) -> None:
    """Print median times and their ratios, then one comparison of figures."""
    python = ore_python if has_ore(ore_python) else None
    click.echo(compare_speed(python, repeats))
    if python:
        click.echo(f"\n{compare_figures(python)}")


if __name__ == "__main__":
    main()
