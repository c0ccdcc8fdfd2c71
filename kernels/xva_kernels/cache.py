"""Where compiled kernels are kept.

Numba only notices a change in the file that holds a kernel, not in the files it calls. So the
folder is named after every kernel source, and an edit anywhere starts a fresh one.
"""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path


def source_digest(folder: Path = Path(__file__).parent) -> str:
    """A short hash of all the Python sources in ``folder``."""
    digest = hashlib.sha256()
    for source in sorted(folder.glob("*.py")):
        digest.update(source.name.encode() + b"\0" + source.read_bytes())
    return digest.hexdigest()[:16]


def cache_folder() -> Path | None:
    """The first usable folder for this version of the kernels, or None to run without one."""
    name = source_digest()
    for root, shared in _roots():
        try:
            root.mkdir(mode=0o700 if shared else 0o777, parents=True, exist_ok=True)
            if shared and not _is_private(root):
                continue
            (root / name).mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=root / name).close()
        except OSError:
            continue
        return root / name
    return None


def _roots() -> Iterator[tuple[Path, bool]]:
    """Candidate folders, each with whether other users can write beside it."""
    for variable, child in (
        ("XVA_CACHE_DIR", ""),
        ("NUMBA_CACHE_DIR", "xva"),
        ("XDG_CACHE_HOME", "xva"),
        ("HOME", ".cache/xva"),
        ("LOCALAPPDATA", "xva"),
    ):
        if parent := os.environ.get(variable):
            yield Path(parent, child), False
    if hasattr(os, "getuid"):
        try:
            temporary = tempfile.gettempdir()
        except OSError:
            return
        yield Path(temporary, f"xva-cache-{os.getuid()}"), True


def _is_private(folder: Path) -> bool:
    # The cache holds machine code, so nobody else may have been able to plant it.
    status = folder.lstat()
    return status.st_uid == os.getuid() and not status.st_mode & 0o077
