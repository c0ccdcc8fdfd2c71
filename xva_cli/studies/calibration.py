"""A calibration by itself: its parameters, its errors quote by quote, and its model file."""

import functools
from pathlib import Path

from xva_cli.config.calibration import CalibrationSection
from xva_cli.config.load import Config, quote_tables
from xva_cli.config.swaptions import quote_warnings
from xva_cli.models.dynamics import model_warnings
from xva_cli.results.calibration import (
    dynamics_table,
    fit_figures,
    fit_notes,
    quote_rows,
    write_model_file,
)
from xva_cli.results.plots import Drawing
from xva_cli.results.study import Column, Rows, Study
from xva_cli.studies.calibration_plots import draw_heat_maps, draw_smiles


def calibration_study(config: Config, model_file: Path) -> Study:
    """A fit that fails its check writes no model file, so the last good one stays."""
    section, tables = config.settings.calibration or CalibrationSection(), quote_tables(config)
    fit = tables.fit_g2(section)
    rows, failures = quote_rows(fit), section.failures(fit)
    figures = fit_figures(fit, rows, tables.market.today)
    write_model = functools.partial(write_model_file, fit=fit, market=tables.market)

    market = tables.market
    warnings = [*market.warnings, *quote_warnings(tables.sections, market, config.files)]
    warnings += [*model_warnings(fit.model), *fit.warnings]

    expiries = {quote.swaption.bonds.expiry: str(quote.expiry) for quote in fit.quotes.each}
    steps = Rows(
        [Column("expiry"), Column("until"), Column("gamma", "1", ".4f")],
        [
            {"expiry": expiries[day], "until": str(tables.market.date(day)), "gamma": step}
            for day, step in fit.model.gamma
        ],
        "Volatility multipliers",
    )
    plots: dict[str, Drawing] = {"errors": functools.partial(draw_heat_maps, rows.rows, fit.rmsre)}
    if len({quote.offset for quote in fit.quotes.each}) > 1:
        plots["smiles"] = functools.partial(draw_smiles, rows.rows)
    return Study(
        "calibration",
        {"steps": steps, "quotes": rows, "rate_dynamics": dynamics_table(figures["rate_dynamics"])},
        {**figures, "model_file": None if failures else str(model_file)},
        [*fit_notes(figures), "No model file was written" if failures else f"Model: {model_file}"],
        plots,
        warnings,
        failures,
        other_files={} if failures else {model_file: write_model},
    )
