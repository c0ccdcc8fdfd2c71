"""An unfinished result file, and the checkpoints from which a killed run resumes."""

import contextlib
import hashlib
import json
import logging
import math
import time
from collections.abc import Callable, Iterator, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any, TypeAlias, cast
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

import xva_cli
import xva_kernels
from xva_cli.config.load import Config
from xva_cli.engine.job import Job
from xva_cli.errors import CheckError, InputError, LockedError, XvaError
from xva_cli.files.atomic import (
    WORKING_FILES,
    beside,
    locked,
    publish,
    remove,
    tidied_by,
    writing_to,
)
from xva_cli.files.checksums import CheckedFile, append_trailer
from xva_cli.files.journaled_file import PAGE, JournaledFile
from xva_cli.files.permissions import create_like
from xva_kernels.compiler.cache import source_digest

log = logging.getLogger("xva")

Arrays: TypeAlias = Mapping[str, NDArray[Any]]

# A short run takes no checkpoint, and a long one spends about a hundredth of its time on them.
LEAST_SECONDS = 3.0
WORK_PER_PAUSE = 100  # seconds of work for each second that the last checkpoint took

_MOST_HELD_PAGES = (64 << 20) // PAGE
_AFRESH = "run without --resume to start afresh"


def identity(config: Config, job: Job) -> dict[str, str]:
    """Returns a SHA-256 digest of each thing that the figures depend on.

    Each is keyed by the name that a message gives it.
    """
    program = [metadata.version(name) for name in ("numba", "numpy", "QuantLib", "h5py")]
    program += [source_digest(Path(package.__path__[0])) for package in (xva_cli, xva_kernels)]
    parts = {
        "the program": " ".join(program).encode(),
        "the config": config.settings.model_dump_json().encode(),
        # Another machine may fit it a little differently.
        "the model": repr(job.joint_model).encode(),
        **{f"the file {name}": content for name, content in config.files.contents.items()},
    }
    return {name: hashlib.sha256(content).hexdigest() for name, content in parts.items()}


class Checkpoints:
    """Saves and restores the checkpoints of one unfinished result file.

    ``state`` is that of the checkpoint that was resumed, or else empty.
    """

    def __init__(
        self, target: Path, journal: JournaledFile, inputs: Callable[[], dict[str, str]]
    ) -> None:
        self.target = target
        self.journal = journal
        self._inputs = inputs
        self.state: dict[str, Any] = {}
        self._due = time.monotonic() + LEAST_SECONDS

    @property
    def due(self) -> bool:
        """Returns whether a checkpoint is due, by the time passed or by the pages held."""
        return self.due_for_work_since(-math.inf)

    def due_for_work_since(self, started: float) -> bool:
        """Returns whether one is due that would save only the work since that `time.monotonic`.

        Sums are large, so those of a few seconds' work are not worth saving.
        """
        due = max(self._due, started + LEAST_SECONDS)
        return time.monotonic() >= due or len(self.journal.held) > _MOST_HELD_PAGES

    def save(self, file: Any, state: Mapping[str, Any], arrays: Arrays) -> None:
        """Writes a checkpoint of the run's ``state`` and ``arrays`` and of the result so far.

        ``file`` is the HDF5 file that is open on the journaled file.
        """
        started = time.monotonic()
        journal = self.journal
        self.check_journal_in_place()
        file.flush()
        journal.sync()
        header = {"inputs": self._inputs(), "size": journal.size, "pages": [*journal.held], **state}
        contents: dict[str, Any] = {
            "header": np.frombuffer(json.dumps(header).encode(), np.uint8),
            "pages": np.frombuffer(b"".join(journal.held.values()), np.uint8),
            "checksums": np.array(journal.checksums(), np.uint32),
            **arrays,
        }
        create_like(following := beside(self.target, "next"), self.target)
        with following.open("w+b") as archive:  # straight to disk, as the histograms are large
            np.savez(archive, **contents)
            append_trailer(archive)
        publish(following, beside(self.target, "checkpoint"))
        journal.settle()
        now = time.monotonic()
        self._due = now + max(LEAST_SECONDS, WORK_PER_PAUSE * (now - started))

    @contextlib.contextmanager
    def arrays(self) -> Iterator[Arrays]:
        """Yields the last checkpoint's arrays. Each is read when asked for: all may not fit."""
        with CheckedFile(beside(self.target, "checkpoint")) as checked:
            checked.require_checksums()
            checked.check_all_blocks()
            with np.load(cast(Any, checked), allow_pickle=False) as stored:
                yield stored

    def restore(self) -> None:
        """Loads the last checkpoint, and refuses it if it is damaged or the inputs have changed."""
        path = beside(self.target, "checkpoint")
        journal = self.journal
        try:
            with self.arrays() as arrays:
                state = json.loads(arrays["header"].tobytes())
                pages = map(bytearray, arrays["pages"].reshape(-1, PAGE))
                checksums = arrays["checksums"].tolist()
            then, size = dict(state["inputs"]), int(state["size"])
            held = dict(zip(state["pages"], pages, strict=True))
            if beside(self.target, "partial").stat().st_size < size:
                raise ValueError("the unfinished result has been cut short")
        except (OSError, EOFError, KeyError, TypeError, ValueError, BadZipFile) as error:
            raise InputError(f"cannot resume: {path} is damaged ({error}); {_AFRESH}") from None
        now = self._inputs()
        if changed := [name for name in then | now if then.get(name) != now.get(name)]:
            raise InputError(f"cannot resume: {' and '.join(changed)} changed; {_AFRESH}")
        self.state = state
        journal.size = size
        journal.held = held
        if journal.checksums() != checksums:
            raise InputError(
                f"cannot resume: {beside(self.target, 'partial')} is damaged; {_AFRESH}"
            )
        journal.settle()

    def check_journal_in_place(self) -> None:
        """Raises a LockedError if another process has taken the unfinished result.

        On a disk without locks, the later of two runs on one output takes its working files.
        """
        if not self.journal.is_in_place():
            raise LockedError(
                f"cannot finish {self.target}: another process removed or replaced its working file"
            )


@contextlib.contextmanager
def resumable(
    target: Path, inputs: Callable[[], dict[str, str]], *, resume: bool
) -> Iterator[Checkpoints]:
    """Locks ``target`` and yields its checkpoints; on success, renames the result into place.

    Unlike `atomic.replacing`, it leaves the last checkpoint behind if the block is interrupted.
    """
    with locked(target), writing_to(target):
        working = checkpoint, following, partial = [beside(target, kind) for kind in WORKING_FILES]
        remove(following)
        if not (resumed := resume and checkpoint.exists() and partial.exists()):
            if resume:
                log.info("There is no checkpoint of %s, so the run starts afresh", target)
            remove(*working)

        journal: JournaledFile | None = None

        def tidy() -> None:
            if journal and not journal.is_in_place() and partial.exists():
                return  # the working files are another run's
            if checkpoint.exists():
                log.info("The finished work is kept; --resume continues from it")
            remove(*([following] if checkpoint.exists() else working))

        with tidied_by(tidy):
            if not resumed:
                create_like(partial, target)
            with JournaledFile(partial) as journal:
                checkpoints = Checkpoints(target, journal, inputs)
                if resumed:
                    checkpoints.restore()
                try:
                    yield checkpoints
                    journal.sync()  # the long wait, while the run can still be resumed
                    checkpoints.check_journal_in_place()
                    checkpoint.unlink(missing_ok=True)
                    journal.settle()
                except (OSError, CheckError):
                    remove(checkpoint)  # the disk needs the space, or the run would fail again
                    raise
            publish(partial, target)


def remove_abandoned(target: Path) -> None:
    """Removes the working files of ``target``, unless a run is at work on it."""
    with contextlib.suppress(XvaError), locked(target):
        remove(*(beside(target, kind) for kind in WORKING_FILES))
