"""The cache of compiled kernels: the real policy modules around one tiny kernel."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.processes import make_read_only, obey_permissions
from tests.support import ROOT
from xva_kernels.compiler.cache import cache_folder, source_digest

CALLEE = "from xva_kernels.compiler.jit import inline\n@inline\ndef factor():\n    return {}\n"
KERNEL = """from xva_kernels.callee import factor
from xva_kernels.compiler.jit import kernel
@kernel
def scale(x):
    return factor() * x
"""
PROGRAM = """import logging, sys, tempfile
logging.basicConfig(level="INFO", stream=sys.stdout)
sys.modules["scipy"] = None  # Numba would spend a third of its time importing it
tempfile.tempdir = "."
from xva_kernels.tiny import scale
print(scale(21))
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "install" / "xva_kernels"
    source = ROOT / "kernels" / "xva_kernels"
    shutil.copytree(source / "compiler", folder / "compiler", ignore=lambda *_: ["__pycache__"])
    shutil.copy(source / "__init__.py", folder)
    (folder / "callee.py").write_text(CALLEE.format(2))
    (folder / "tiny.py").write_text(KERNEL)
    return folder


def start(package, environment=None, prelude=""):
    default = {"XVA_CACHE_DIR": str(package.parent.parent / "cache")}
    return subprocess.Popen(
        [sys.executable, "-B", "-c", prelude + PROGRAM],
        cwd=package.parent,
        env={"OPENBLAS_NUM_THREADS": "1", **(default if environment is None else environment)},
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=obey_permissions,
    )


def finish(process, answer=42):
    printed = process.communicate(timeout=300)[0]
    assert (process.returncode, printed.splitlines()[-1]) == (0, str(answer))
    return printed


def test_two_cold_starts_then_damage_then_an_edit(package, tmp_path):
    both = [finish(process) for process in [start(package), start(package)]]
    # One compiled, and the other waited and loaded what it left.
    assert sorted("Compiling" in printed for printed in both) == [False, True]
    assert "unusable" not in "".join(both)

    (compiled,) = (tmp_path / "cache").rglob("*.nbc")
    os.truncate(compiled, 100)
    assert "is unusable" in finish(start(package))
    assert "unusable" not in finish(start(package))
    assert compiled.stat().st_size > 100

    (package / "callee.py").write_text(CALLEE.format(3))  # not the file that holds the kernel
    assert "Compiling" in finish(start(package), 63)
    assert len(list((tmp_path / "cache").iterdir())) == 2


def test_a_read_only_install_without_any_writable_folder(package):
    make_read_only(package.parent)
    before = sorted(package.parent.rglob("*"))
    assert "no cache folder is writable" in finish(start(package, {"XVA_CACHE_DIR": "cache"}))
    assert sorted(package.parent.rglob("*")) == before


NO_LOCKS_AND_NO_UMASK = """import errno, fcntl, os
def flock(*_):
    raise OSError(errno.ENOLCK, "No locks available")
fcntl.flock = flock
os.umask(0)
"""


def test_a_cache_needs_no_locks_and_is_private_whatever_the_umask(package, tmp_path):
    environment = {"XVA_CACHE_DIR": str(tmp_path / "new" / "cache")}
    assert "unusable" not in finish(start(package, environment, NO_LOCKS_AND_NO_UMASK))
    created = [tmp_path / "new", *(tmp_path / "new").rglob("*")]
    assert any(path.suffix == ".nbc" for path in created)
    assert [path for path in created if path.stat().st_mode & 0o077] == []


VARIABLES = ["XVA_CACHE_DIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"]


@pytest.mark.parametrize("variable", VARIABLES)
@pytest.mark.parametrize("opened", ["above", "root", "version", "entry", "owner"])
def test_a_cache_that_others_can_write_to_is_not_used(tmp_path, monkeypatch, variable, opened):
    for name in VARIABLES:
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv(variable, str(tmp_path / "above" / "cache"))
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path / "next"))
    folder = cache_folder()
    assert folder.is_relative_to(tmp_path / "above")
    (entry := folder / "kernel.nbc").touch(0o644)
    folder.chmod(0o755)
    assert cache_folder() == folder
    if opened == "owner":
        if os.geteuid():
            pytest.skip("only root can give a file away")
        os.chown(entry, 4321, -1)
    elif opened == "above":
        (tmp_path / "above").chmod(0o777)
    else:
        {"root": folder.parent, "version": folder, "entry": entry}[opened].chmod(0o775)
    assert cache_folder().is_relative_to(tmp_path / "next")


def test_the_digest_covers_subfolders_and_their_names(package):
    digests = [source_digest(package)]
    (package / "inner").mkdir()
    moved = (package / "tiny.py").rename(package / "inner" / "tiny.py")
    digests.append(source_digest(package))
    moved.write_text("")
    digests.append(source_digest(package))
    (package / "inner").rename(package / "inner2")
    assert len({*digests, source_digest(package)}) == 4
