"""How a command ends when it fails or is told to stop."""

import contextlib
import logging
import os
import signal
import threading
from collections.abc import Iterator

import click

from xva_cli.errors import XvaError
from xva_cli.files.atomic import tidy_up

log = logging.getLogger("xva")

_MOST_FAULTS = 200
_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP")


@contextlib.contextmanager
def reporting_failures(context: click.Context) -> Iterator[None]:
    """Turns every failure in the block into log lines and an exit code."""
    try:
        yield
    except XvaError as error:
        for fault in error.faults[:_MOST_FAULTS]:
            log.error("%s", fault)
        if len(error.faults) > _MOST_FAULTS:
            log.error("and %s more", f"{len(error.faults) - _MOST_FAULTS:,}")
        context.exit(error.exit_code)
    except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
        raise  # click ends these itself
    except MemoryError:
        log.error("out of memory; xva check estimates what a run needs")
        context.exit(1)
    except Exception as error:
        log.exception("unexpected failure: %r; --log-file records where it arose", error)
        context.exit(1)


@contextlib.contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Makes SIGINT, SIGTERM and SIGHUP remove the working files and end the process."""
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in (getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)):
            if signal.getsignal(number) not in (signal.SIG_IGN, None):  # as nohup ignores SIGHUP
                previous[number] = signal.signal(number, _stop)
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _stop(number: int, _: object) -> None:
    # An exception from here could be swallowed by a callback of HDF5 or LLVM, so none is raised.
    log.error("stopped by %s", signal.Signals(number).name)
    tidy_up()
    # Dying of the signal itself is what makes a shell leave its loop.
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)  # the first process of a container cannot die that way
