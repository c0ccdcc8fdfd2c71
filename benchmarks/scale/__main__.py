"""Runs the parts by name."""

from collections.abc import Callable, Sequence
from pathlib import Path

import click

from benchmarks.cases import PATHS
from benchmarks.peer import has_ore, python_option
from benchmarks.run_xva import Checkout, run_xva
from benchmarks.scale.books import every_kernel
from benchmarks.scale.overheads import compilation, cubes, sampler, startup, threads
from benchmarks.scale.risk import allocation, sensitivities
from benchmarks.scale.sets import sets100, sets10000, sets_threads
from benchmarks.scale.sizes import (
    bermudans100,
    book,
    by_currencies,
    caps50,
    growth,
    million,
    swaptions200,
    swaptions2000,
    ten_currencies,
)
from benchmarks.scale.timing import CORES, Choices

FIXED = (startup, compilation, cubes, threads, sampler, million, book, growth, allocation)
WITH_OLDER = (swaptions200, swaptions2000, caps50, sets100)
ADJUSTABLE = (
    ten_currencies,
    by_currencies,
    *WITH_OLDER,
    bermudans100,
    sets_threads,
    sets10000,
    sensitivities,
)
PARTS = {part.__name__: part for part in (*FIXED, *ADJUSTABLE)}


def _only(parts: Sequence[Callable[..., object]]) -> str:
    return f"For {', '.join(part.__name__ for part in parts)}"


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--paths", default=PATHS, type=click.IntRange(min=1), help=f"{_only(ADJUSTABLE)}.")
@click.option(
    "--repeats",
    default=1,
    type=click.IntRange(min=1),
    help="For the same parts: the rounds of which the middle one counts.",
)
@click.option(
    "--older",
    type=click.Path(exists=True, path_type=Path),
    help=f"{_only(WITH_OLDER)}: a source tree of xva, or a Python that has it, to run in turn.",
)
@click.option("--threads", default=CORES, type=click.IntRange(min=1), help="For the same parts.")
@python_option
def main(
    parts: tuple[str, ...],
    paths: int,
    repeats: int,
    older: Path | None,
    threads: int,
    ore_python: str,
) -> None:
    """Run the named parts, or all of them."""
    checkout = Checkout(older) if older else None
    if checkout and (fault := checkout.fault()):
        raise click.BadParameter(fault, param_hint="--older")
    choices = Choices(
        ore_python if has_ore(ore_python) else None, paths, repeats, checkout, threads
    )
    euro, joint = every_kernel()  # to warm the kernel caches
    run_xva(euro, "simulation.paths=1")
    run_xva(joint, "simulation.paths=1")
    if checkout:
        run_xva(euro, "simulation.paths=1", checkout=checkout)
    for name in parts or PARTS:
        click.echo(f"\n{name}")
        for line in PARTS[name](choices):
            click.echo(f"  {line}")


if __name__ == "__main__":
    main()
