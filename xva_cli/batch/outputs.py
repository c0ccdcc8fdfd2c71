"""Where a run writes, and what is checked there before anything is simulated."""

import contextlib
import glob
import os
import re
import shutil
import time
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from xva_cli.batch.checkpoint import remove_abandoned
from xva_cli.config.dated import PLACEHOLDER, fill
from xva_cli.config.load import Config
from xva_cli.engine.job import Job
from xva_cli.engine.size import run_size
from xva_cli.errors import InputError
from xva_cli.files import guard
from xva_cli.files.atomic import beside, check_outputs

LARGEST_CUBES = 10**12
ABANDONED_AFTER_DAYS = 7


@dataclass(frozen=True)
class Destination:
    """A file or folder to write, whose ``template`` may hold `{date}`."""

    template: Path
    day: date

    @property
    def path(self) -> Path:
        return Path(fill(str(self.template), date=self.day))

    @property
    def base(self) -> Path:
        """Returns the folder that must already exist. Dated folders in it are made as needed."""
        return next(path for path in self.template.parents if not PLACEHOLDER.search(str(path)))

    def check(self) -> None:
        """Raises an InputError if the path cannot be written, or is an input."""
        path = self.path
        if not path.name or os.path.isdir(path):  # noqa: PTH112 (Path.is_dir can raise)
            raise InputError(f"cannot write {path}: it is a folder")
        if stray := re.search(r"\{\w+\}", path.name):
            raise InputError(f"cannot write {path}: an output takes {{date}}, not {stray[0]}")
        if not os.path.isdir(self.base):  # noqa: PTH112
            raise InputError(f"cannot write {path}: the folder {self.base} does not exist")
        if not os.access(self.base, os.W_OK | os.X_OK) and self.base == path.parent:
            raise InputError(f"cannot write in {self.base}: it is read-only")
        check_outputs(path)

    def make_folder(self) -> None:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot create {self.path.parent}: {error.strerror}") from None

    def remove_old_working_files(self) -> None:
        """Removes the working files that runs for other dates abandoned long ago.

        Their names hold those dates, so no later run would come across them.
        """
        pattern = str(beside(self.template, "partial").relative_to(self.base))
        pattern = PLACEHOLDER.sub("[0-9]*", glob.escape(pattern))
        with contextlib.suppress(OSError):
            for partial in self.base.glob(pattern):
                target = partial.with_name(partial.name[1:].removesuffix(".partial"))
                idle = time.time() - partial.stat().st_mtime
                if target != self.path and idle > ABANDONED_AFTER_DAYS * 86400:
                    remove_abandoned(target)


def destinations(config: Config, result: Path) -> dict[str, Destination]:
    """Returns the checked destinations of the result and of any `crif` and `model` files.

    Nothing is written yet.
    """
    # From Python, the config was loaded before the guard of this run began.
    read = map(config.files.path, config.files.contents)
    guard.protect(Path(config.document.name), *config.named_paths, *read)
    section, today = config.settings.output, config.settings.valuation_date
    names = {"crif": section.crif, "model": section.model}
    paths = {"file": result} | {key: config.files.path(name) for key, name in names.items() if name}
    if not result.name:
        raise InputError(f"cannot write {result}: it is a folder")
    found = {key: Destination(path, today) for key, path in paths.items()}
    faults = list[str]()
    for destination in found.values():
        try:
            destination.check()
        except InputError as error:
            faults += error.faults
    if len({os.path.realpath(item.path) for item in found.values()}) < len(found):
        faults.append(f"output.{', output.'.join(found)} should name different files")
    if faults:
        raise InputError(*faults)
    return found


def check_space(config: Config, job: Job, folder: Path, written: int = 0, scratch: int = 0) -> None:
    """Refuses a result that is too large for the disk or for the limit on cubes.

    ``written`` bytes of it are on the disk already. The run needs ``scratch`` more for a while.
    """
    cube = config.settings.output.cube
    free = shutil.disk_usage(folder).free
    inputs = sum(map(len, config.files.contents.values()))
    for exact in (False, True):  # the quick bound settles nearly every run
        size = run_size(job, cube, exact=exact)
        needed = size.file_bytes + inputs + scratch - written
        if size.cube_bytes <= LARGEST_CUBES and needed <= free:
            return
    advice = "; use fewer paths or set output.cube to none" if size.cube_bytes else ""
    if scratch:
        advice += f"; figures.counterparty_pfe: false would spare {in_bytes(scratch)} of scratch"
    if size.cube_bytes > LARGEST_CUBES:
        raise InputError(
            f"the cubes would take {in_bytes(size.cube_bytes)}, and the limit is "
            f"{in_bytes(LARGEST_CUBES)}{advice}"
        )
    raise InputError(
        f"the result needs about {in_bytes(needed)}, but {folder} has {in_bytes(free)} free{advice}"
    )


def in_bytes(count: int) -> str:
    """Formats a number of bytes in decimal units, such as `1.5 GB`."""
    power = min((len(str(count)) - 1) // 3, 4)
    return f"{count / 1000**power:,.1f} {' kMGT'[power].strip()}B".replace(".0 ", " ")
