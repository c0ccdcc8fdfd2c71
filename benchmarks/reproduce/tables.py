"""The tables of docs/validation.md. Each yields its header, and then its rows."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from benchmarks.reproduce import studies
from benchmarks.reproduce.page import PROCESSOR_NOISE, Count, stale_rows
from benchmarks.reproduce.runs import (
    CALIBRATIONS,
    MEASURES,
    SWAP,
    SWAPTION,
    mean,
    on_grid,
    paper,
    paper_rows,
    simulated,
    strip,
    unsecured,
)
from xva_cli.files.rows import grouped
from xva_cli.files.text import money
from xva_cli.studies.model_risk.prudent_value import additional_adjustment, prudent_value
from xva_cli.studies.runs import FIGURES

Table = Iterator[list[str]]

_SIDES = ["Paper", "Published", "Arbitrage-free"]
_BOTH_FIGURES = [f"{name.upper()} {side.lower()}" for name in FIGURES for side in _SIDES]
_NOTIONAL = 1e8
_FRAMEWORK = ("method", "calibration", "grid", "step", "paths")


def _amounts(amounts: Iterable[Any]) -> list[str]:
    return [money(float(amount)) for amount in amounts]


def _against(ours: float, theirs: float) -> str:
    return f"{money(ours)} ({ours / theirs - 1:+z.1%})"


def xva() -> Table:
    yield ["Trade", "Collateral", "Figure", "Paper", "Its band", *_SIDES[1:], "Standard error"]
    inside = 0
    rows = paper_rows("paper36_expected.csv")
    for row in rows:
        case, scheme, name = row["case"], row["scheme"], row["adjustment"]
        published, free = (
            simulated(case, measure).adjustments[scheme][name].estimate() for measure in MEASURES
        )
        theirs, band = float(row["paper"]), float(row["paper_band_pct"])
        inside += 100 * abs(published.mean / theirs - 1) <= band
        figures = [money(theirs), f"±{band:g}%", _against(published.mean, theirs)]
        yield [case, scheme, name.upper(), *figures, *_amounts([free.mean, free.error])]
    yield ["Inside the band", "", "", "", "", Count(f"{inside} of {len(rows)}"), "", ""]


def grids() -> Table:
    yield ["Trade", "Collateral", "Step", *_BOTH_FIGURES]
    for case, schemes in paper()["grids"].items():
        for scheme, steps in schemes.items():
            for step, theirs in steps.items():
                ours = [on_grid(case, measure, step) for measure in MEASURES]
                cells = []
                for name, figure in zip(FIGURES, theirs, strict=True):
                    cells += [figure, *(mean(result, scheme, name) for result in ours)]
                yield [case, scheme, step, *_amounts(cells)]


def monthly_grids() -> Table:
    kinds = ("standard", "joint", "bracketed")
    yield ["Trade", "Collateral", "Figure", *(kind.capitalize() for kind in kinds)]
    for case in (SWAP, SWAPTION):
        daily = on_grid(case, "risk-neutral", "1D")
        results = [on_grid(case, "risk-neutral", "1M", kind) for kind in kinds]
        yield [case, "", "Dates", *(Count(len(result.grid.days)) for result in results)]
        for scheme in daily.adjustments:
            for name in FIGURES:
                exact = mean(daily, scheme, name)
                errors = (f"{mean(result, scheme, name) / exact - 1:+z.1%}" for result in results)
                yield [case, scheme, name.upper(), *errors]


def _distributions(*changes: str) -> list[dict[tuple[Any, ...], Any]]:
    """The paper's and our two, each by trade and framework. ``changes`` narrow our design."""
    theirs = paper_rows("paper_model_risk.csv")
    found: list[Any] = [{(row["case"], *(row[key] for key in _FRAMEWORK)): row for row in theirs}]
    for measure in MEASURES:
        rows = studies.model_risk(measure, *changes)[1].tables["ranked"].rows
        keys = ("netting_set", *_FRAMEWORK)
        found.append({tuple(str(row[key] or "") for key in keys): row for row in rows})
    return found


def _side_by_side(case: str, calibration: str, paths: int, *changes: str) -> list[str]:
    key = (case, "monte-carlo", calibration, "joint", "1M", str(paths))
    sides = _distributions("grids=[joint]", "steps=[1M]", "strips=[]", *changes)
    return _amounts(side[key][name] for name in FIGURES for side in sides)


def convergence() -> Table:
    yield ["Trade", "Paths", *_BOTH_FIGURES]
    counts = [1000, 2000, 5000, 10_000, 20_000]
    design = f"paths={counts}", "calibrations={p: {file: models/p.yaml}}"
    for case in (SWAP, SWAPTION):
        for paths in counts:
            yield [case, Count(f"{paths:,}"), *_side_by_side(case, "p", paths, *design)]


def fits() -> Table:
    yield ["Calibration", "Quotes", "RMSRE paper", "RMSRE ours", "a", "σ", "b", "η", "ρ"]
    for name in CALIBRATIONS:
        fit = studies.calibration(name)[1].headline
        errors = f"{paper()['rmsre_pct'][name]:.2f}%", f"{fit['rmsre']:.2%}"
        constants = (f"{fit[key]:.4f}" for key in ("a", "sigma", "b", "eta", "rho"))
        yield [name, Count(fit["quote_count"]), *errors, *constants]


def calibrations() -> Table:
    yield ["Trade", "Calibration", *_BOTH_FIGURES]
    for case in (SWAP, SWAPTION):
        for name in CALIBRATIONS:
            yield [case, name, *_side_by_side(case, name, 5000, "paths=[5000]")]


def vega() -> Table:
    figures = [
        f"{name} {side}" for name in ("Shocked price", "Vega risk") for side in ("paper", "ours")
    ]
    yield ["Method", "Black shift", "σ shock", "η shock", *figures]
    rows = [row for table in studies.vega()[1].tables.values() for row in table.rows]
    ours: Any = grouped(rows, "method", "black_shift", "sigma_shock", "eta_shock")
    for method, *settings, price, risk in paper()["vega"]:
        row = ours[method, *settings][0]
        yield [
            method,
            *("" if share is None else f"{share:.0%}" for share in settings),
            *(money(price), _against(row["shocked_price"], price)),
            *(money(risk), _against(row["vega_risk"], risk)),
        ]


def _with_terms(measure: str, margins: list[str], term: str, amount: int) -> Any:
    changes = (f"netting_sets.*.csa.{margin}.{term}={amount}" for margin in margins)
    return simulated(SWAP, measure, *changes)


def thresholds() -> Table:
    figures = [f"{name} {side.lower()}" for name in ("EPE", "ENE") for side in _SIDES]
    yield ["Collateral", "Threshold on", "Threshold", *figures]
    for entry in paper()["thresholds"]:
        scheme, margins = entry["scheme"], entry["terms"]
        for amount, theirs in entry["means"].items():
            ours = [_with_terms(name, margins, "threshold", amount).profiles for name in MEASURES]
            cells = []
            for name, figure in zip(("epe", "ene"), theirs, strict=True):
                means = (
                    np.mean(item[f"{name}_{scheme}"].mean / item["deflator"].mean) for item in ours
                )
                cells += [figure, *(100 * exposure / _NOTIONAL for exposure in means)]
            labels = [scheme, " and ".join(map(str.upper, margins)), money(amount)]
            yield [*labels, *(f"{cell:z.2f}%" for cell in cells)]


def frictions() -> Table:
    yield ["Term", *_BOTH_FIGURES]
    for term, theirs in paper()["frictions"].items():
        cells = []
        for name, figure in zip(FIGURES, theirs, strict=True):
            cells.append(figure / 100)
            for measure in MEASURES:
                grown = mean(_with_terms(measure, ["vm"], term, 5_000_000), "vm", name)
                cells.append(grown / mean(simulated(SWAP, measure), "vm", name) - 1)
        yield [term, *(f"{cell:+,.0%}" for cell in cells)]


def analytic() -> Table:
    strips = [
        f"{name} {side}" for name in ("G2++ strip", "SABR strip") for side in ("paper", "ours")
    ]
    yield ["Trade", "Figure", "Step", *strips, *(f"Monte Carlo {side.lower()}" for side in _SIDES)]
    for case, figures in paper()["analytic"].items():
        for name, steps in figures.items():
            for step, (g2, sabr, monte_carlo) in steps.items():
                cells = []
                for method, theirs in (("g2-strip", g2), ("sabr-strip", sabr)):
                    ours = mean(strip(case, method, step), "none", name)
                    cells += [money(theirs), _against(ours, theirs)]
                means = (mean(unsecured(case, side, step), "none", name) for side in MEASURES)
                yield [case, name.upper(), step, *cells, *_amounts([monte_carlo, *means])]


def ava() -> Table:
    yield ["Trade", "Figure", *_SIDES]
    for case in (SWAP, SWAPTION):
        columns = []
        for side in _distributions():
            values = [float(row["cva"]) for key, row in side.items() if key[0] == case]
            fair = float(side[case, "monte-carlo", "p", "joint", "1M", "5000"]["cva"])
            prudent = prudent_value(values, 0.9)
            extra = additional_adjustment(fair, values, 0.9)
            amounts = _amounts([min(values), prudent, fair, max(values), extra])
            columns.append([Count(len(values)), *amounts])
        labels = ("Points", "Lowest CVA", "Prudent CVA", "Fair CVA", "Highest CVA", "AVA")
        yield from ([case, *cells] for cells in zip(labels, *columns, strict=True))


TABLES: dict[str, Callable[[], Table]] = {
    table.__name__: table
    for table in (
        *(xva, grids, monthly_grids, convergence, fits, calibrations),
        *(vega, thresholds, frictions, analytic, ava),
    )
}


def check_table(page: str, name: str) -> list[str]:
    """Computes the table, and describes each row of it that is out of date on the page."""
    # An AVA is the difference of two CVAs of about a million, and has their noise.
    slack = PROCESSOR_NOISE * 1e6 if name == "ava" else 0
    return stale_rows(page, name, TABLES[name](), slack)
