"""The log: its options, and its lines on standard error and in a file."""

import contextlib
import json
import logging
import re
import sys
import warnings
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from xva_cli.commands.log_file import LogFile, logging_to
from xva_cli.files.guard import Guard

log = logging.getLogger("xva")

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]")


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
        message = _CONTROL.sub(lambda match: ascii(match[0])[1:-1], fields["message"])
        return f"{time} {fields['level']}: {message}\n{fields.get('traceback', '')}".rstrip()


class _Stream(logging.StreamHandler):  # type: ignore[type-arg]
    def handleError(self, record: logging.LogRecord) -> None:  # noqa: N802
        """Ignores a failed write, so that a full disk's tracebacks do not bury the run's error."""


@contextlib.contextmanager
def logging_to_console(context: click.Context) -> Iterator[None]:
    """Sends the log, and Python's warnings, to standard error during the block."""
    console = _Stream(sys.stderr)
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
