"""`make reproduce`: rewrite the tables of docs/validation.md, and draw the figures into out/."""

import time

import click

from benchmarks import ROOT
from benchmarks.reproduce.figures import drawings
from benchmarks.reproduce.page import markdown, with_table
from benchmarks.reproduce.runs import MEASURES, OUTPUT
from benchmarks.reproduce.studies import every_study
from benchmarks.reproduce.tables import TABLES, check_table
from xva_cli.engine.measures import PUBLISHED_WARNING
from xva_cli.files.plots import save_plot

PAGE = ROOT / "docs" / "validation.md"
_PARTS = (*TABLES, "profiles", "studies")


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(_PARTS))
@click.option("--check", is_flag=True, help="Write nothing, and fail if a table is out of date.")
def main(parts: tuple[str, ...], check: bool) -> None:
    """Redo these tables and groups of figures, or all of them."""
    if check:
        _check(parts or tuple(TABLES))
    else:
        _rewrite(parts or _PARTS)


def _check(names: tuple[str, ...]) -> None:
    if figures := [name for name in names if name not in TABLES]:
        raise click.UsageError(f"--check takes only tables, and {figures[0]} is a group of figures")
    page = PAGE.read_text("utf-8")
    if stale := [row for name in names for row in check_table(page, name)]:
        raise click.ClickException("\n".join([f"run `make reproduce` to update {PAGE}", *stale]))
    click.echo(f"Up to date: {', '.join(names)}")


def _rewrite(parts: tuple[str, ...]) -> None:
    started = time.perf_counter()
    OUTPUT.mkdir(parents=True, exist_ok=True)
    for part in parts:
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
