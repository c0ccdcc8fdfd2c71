"""A calibration by itself: its parameters, its errors quote by quote, and its model file."""

import functools
from pathlib import Path

from xva_cli.batch.fitting import fit_failures, fit_g2
from xva_cli.batch.model_record import dynamics_table, fit_figures, quote_rows, write_model_file
from xva_cli.config.job import quote_tables
from xva_cli.config.load import Config
from xva_cli.config.models.calibration import CalibrationSection
from xva_cli.config.models.swaptions import quote_warnings
from xva_cli.files.plots import Drawing
from xva_cli.files.rows import Column, Rows
from xva_cli.models.dynamics import model_warnings
from xva_cli.results.summary_text import fit_notes
from xva_cli.studies.calibration.plots import draw_heat_maps, draw_smiles
from xva_cli.studies.study import Study


def calibration_study(config: Config, model_file: Path) -> Study:
    """Calibrates G2++ to the config's quotes, and returns the study with its model file.

    A fit that fails its check writes no model file, so the last good one stays.
    """
    section = config.settings.calibration or CalibrationSection()
    tables = quote_tables(config)
    fit = fit_g2(tables, section)
    rows = quote_rows(fit)
    failures = fit_failures(section, fit)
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
