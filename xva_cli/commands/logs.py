"""The log: its options, and its lines on standard error and in a file."""

import contextlib
import json
import logging
import sys
import warnings
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from xva_cli.commands.log_file import LogFile, logging_to
from xva_cli.files.guard import Guard
from xva_cli.files.text import counted, printable
from xva_cli.files.warning_kinds import FEW_WARNINGS, MOST_KINDS, kind_of

log = logging.getLogger("xva")


def options() -> list[click.Option]:
    """Returns the logging options that every subcommand takes.

    Their values are kept in click's context, and are not passed to the command.
    """

    def keep(context: click.Context, option: click.Parameter, value: Any) -> None:
        context.meta[f"xva.{option.name}"] = value

    kept: dict[str, Any] = {"expose_value": False, "callback": keep}
    return [
        click.Option(["-q", "--quiet"], is_flag=True, help="Report nothing but errors.", **kept),
        click.Option(
            ["--log-file"],
            type=click.Path(path_type=Path),
            metavar="FILE",
            help="Also append the whole log to this file.",
            **kept,
        ),
        click.Option(["--log-json"], is_flag=True, help="Log one JSON object per line.", **kept),
    ]


def is_quiet() -> bool:
    return bool(click.get_current_context().meta.get("xva.quiet"))


class _Lines(logging.Formatter):
    """Formats a record as one line, whatever control characters an id or a file name holds."""

    def __init__(self, *, as_json: bool, tracebacks: bool) -> None:
        super().__init__()
        self.as_json = as_json
        self.tracebacks = tracebacks

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created).astimezone().isoformat(timespec="seconds")
        fields = {"time": time, "level": record.levelname.lower(), "message": record.getMessage()}
        if record.exc_info and self.tracebacks:
            fields["traceback"] = self.formatException(record.exc_info)
        if self.as_json:
            return json.dumps(fields)
        line = f"{time} {fields['level']}: {fields['message']}"
        return "\n".join(map(printable, [line, *fields.get("traceback", "").split("\n")])).rstrip()


class _Console(logging.StreamHandler):  # type: ignore[type-arg]
    """Writes to standard error. After the first few warnings, it shows only those of a new kind."""

    def __init__(self) -> None:
        super().__init__(sys.stderr)
        self._kinds: set[str] = set()
        self._shown = 0
        self._left_out = 0

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == logging.WARNING:
            kind = kind_of(record.getMessage())
            is_new = kind not in self._kinds and len(self._kinds) < MOST_KINDS
            if self._shown >= FEW_WARNINGS and not is_new:
                self._left_out += 1
                return
            self._kinds.add(kind)
            self._shown += 1
        elif record.levelno > logging.WARNING:
            self.report_left_out()  # so that the errors end the log
        if not getattr(record, "file_only", False):
            self._write(record)

    def report_left_out(self) -> None:
        """Logs the number of warnings that were not shown, if any."""
        if self._left_out:
            count = counted(self._left_out, "more warning")
            self._left_out = 0
            message = f"and {count}; --log-file records every one"
            self._write(log.makeRecord(log.name, logging.WARNING, "", 0, message, (), None))

    def _write(self, record: logging.LogRecord) -> None:
        with contextlib.ExitStack() as stack:
            if (bars := sys.modules.get("tqdm")) and hasattr(bars, "tqdm"):  # one may be showing
                stack.enter_context(bars.tqdm.external_write_mode(self.stream, nolock=True))
            super().emit(record)

    def handleError(self, record: logging.LogRecord) -> None:  # noqa: N802
        """Ignores a failed write, so that a full disk's tracebacks do not bury the run's error."""


@contextlib.contextmanager
def logging_to_console(context: click.Context) -> Iterator[None]:
    """Sends the log, and Python's warnings, to standard error during the block."""
    console = _Console()
    console.setLevel(logging.ERROR if context.meta["xva.quiet"] else logging.INFO)
    console.setFormatter(_Lines(as_json=context.meta["xva.log_json"], tracebacks=False))
    handlers, level = log.handlers, log.level
    log.handlers = [console]
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: log.warning("%s", message)
            yield
    finally:
        console.report_left_out()
        log.handlers = handlers
        log.setLevel(level)


@contextlib.contextmanager
def logging_to_file(context: click.Context, guard: Guard) -> Iterator[None]:
    """Also sends the log, with tracebacks, to any --log-file during the block."""
    if (path := context.meta["xva.log_file"]) is None:
        yield
        return
    handler = LogFile(path, guard)
    handler.setFormatter(_Lines(as_json=context.meta["xva.log_json"], tracebacks=True))
    with logging_to(handler):
        yield
