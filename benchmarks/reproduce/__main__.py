"""`make reproduce`: rewrite the tables of docs/validation.md, and draw the figures into out/."""

import time

import click

from benchmarks.reproduce.figures import drawings
from benchmarks.reproduce.page import markdown, with_table
from benchmarks.reproduce.runs import MEASURES, OUTPUT, ROOT
from benchmarks.reproduce.studies import every_study
from benchmarks.reproduce.tables import TABLES
from xva_cli.engine.measures import PUBLISHED_WARNING
from xva_cli.files.plots import save_plot

PAGE = ROOT / "docs" / "validation.md"
_PARTS = (*TABLES, "profiles", "studies")


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(_PARTS))
def main(parts: tuple[str, ...]) -> None:
    """Redo these tables and groups of figures, or all of them."""
    started = time.perf_counter()
    OUTPUT.mkdir(parents=True, exist_ok=True)
    for part in parts or _PARTS:
        if part == "profiles":
            _draw_profiles()
        elif part == "studies":
            _write_studies()
        else:
            table = markdown(TABLES[part]())
            PAGE.write_text(with_table(PAGE.read_text("utf-8"), part, table), "utf-8")
        click.echo(f"{time.perf_counter() - started:6.1f} s  {part}")
    click.echo(f"The tables are in {PAGE}, and the figures in {OUTPUT}")


def _draw_profiles() -> None:
    for measure in MEASURES:
        folder = OUTPUT / f"profiles-{measure}"
        folder.mkdir(exist_ok=True)
        footer = PUBLISHED_WARNING if measure == "published" else ""
        for name, drawing in drawings(measure):
            save_plot(drawing, folder / f"{name}.png", footer)


def _write_studies() -> None:
    for name, config, study in every_study():
        (OUTPUT / name).mkdir(exist_ok=True)
        study.write(OUTPUT / name, config)


if __name__ == "__main__":
    main()
