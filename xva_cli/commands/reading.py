"""Shows how far the reading of a large book has come."""

import contextlib
from collections.abc import Iterator

from xva_cli.commands import common, logs
from xva_cli.files.text import printable
from xva_cli.inputs import progress

_STEPS_PER_LINE = 100


@contextlib.contextmanager
def showing_stage(label: str, unit: str, total: int | None) -> Iterator[progress.Show]:
    """Yields a function that moves a bar on a terminal, and now and then writes to the log."""
    with common.progress_bar(unit, printable(label)) as advance:

        def show(done: int) -> None:
            if advance:
                advance(progress.STEP, total or 0)
            if done % (_STEPS_PER_LINE * progress.STEP) == 0:
                count = f"{done:,} of {total:,}" if total else f"{done:,}"
                logs.log.info("%s: %s %s", label, count, unit, extra={"file_only": bool(advance)})

        yield show
