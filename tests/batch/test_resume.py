"""`--resume` gives the bits of a run that was never stopped."""

import io
import os
import shutil
import signal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.processes import FIGURES, Child, hidden_files, small_book, stored
from tests.results.editing import with_trailer
from tests.support import MARKET, write_config, xva
from xva_cli.batch import checkpoint
from xva_cli.engine.simulate.segments import SEGMENT
from xva_cli.engine.simulate.workspace import Workspace
from xva_cli.files.journaled_file import JournaledFile

PATHS = 3 * SEGMENT + 100  # four checkpoint ranges, on one thread
RANGE = "xva_cli.engine.simulate.group:_Progress.outcome"


def book(folder):
    shutil.copy(MARKET / "cds.csv", folder)
    output = {"cube": "trade", "crif": "risks.csv"}
    contents = small_book(PATHS, output=output, figures={"allocation": True})
    contents["capital"] = {"cost": 0.1}
    contents["market"]["credit"]["bank"]["file"] = "cds.csv"
    return write_config(folder, contents)


def stop(config, *moment, options=()):
    child = Child("run", config, "--threads", 1, *options, signal_at=moment, eager=True).wait()
    assert child.code == -moment[-1], child.log
    assert not config.with_suffix(".h5").exists()
    return child


def outcome(config):
    return stored(config.with_suffix(".h5")), (config.parent / "risks.csv").read_text()


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    config = book(tmp_path_factory.mktemp("unbroken"))
    assert xva("run", config).exit_code == 0
    return outcome(config)


@pytest.fixture(scope="module")
def killed_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("killed")
    stop(book(folder), RANGE, 8, signal.SIGKILL)
    return folder


@pytest.fixture
def killed(killed_once, tmp_path):
    """A run that was killed in the third segment, between two netting sets of its one group."""
    return shutil.copytree(killed_once, tmp_path / "copy") / "config.yaml"


def test_only_the_unfinished_paths_are_simulated(killed, unbroken, monkeypatch):
    counts, run = [], Workspace.chunks

    def counted(self, paths, sums):
        counts.append(len(paths))
        return run(self, paths, sums)

    monkeypatch.setattr(Workspace, "chunks", counted)
    result = xva("run", killed, "--resume", "--threads", 2)
    assert "Resuming after 0 netting set(s) and 4096 paths of the next 3" in result.stderr
    assert sum(counts) == 3 * (PATHS - 2 * SEGMENT)
    assert outcome(killed) == unbroken
    assert hidden_files(killed.parent) == []


def test_a_run_resumes_in_a_later_group_and_with_other_groups(tmp_path, unbroken):
    config = book(tmp_path)
    moment = (RANGE, 7, signal.SIGKILL)  # two segments into the second netting set
    child = Child("run", config, "--threads", 1, signal_at=moment, eager=True, group_sets=1)
    assert child.wait().code == -signal.SIGKILL
    result = xva("run", config, "--resume")
    assert "Resuming after 1 netting set(s) and 4096 paths of the next\n" in result.stderr
    assert outcome(config) == unbroken


def test_a_run_is_stopped_again_and_again(killed, unbroken):
    for moment in [
        ("pathlib:Path.replace", 1, signal.SIGKILL),  # a checkpoint is written, but not in place
        # The checkpoint is in place, but the journal is not yet applied.
        ("xva_cli.files.journaled_file:JournaledFile.settle", 3, signal.SIGKILL),
        (FIGURES, 1, signal.SIGTERM),
    ]:
        last = stop(killed, *moment, options=["--resume"])
    assert "--resume continues" in last.log
    assert hidden_files(killed.parent) == [".config.h5.checkpoint", ".config.h5.partial"]
    assert "Resuming after 0 netting set(s) and 6144" in xva("run", killed, "--resume").stderr
    assert outcome(killed) == unbroken


def test_changed_inputs_are_refused_and_the_work_is_kept(killed, unbroken, monkeypatch, tmp_path):
    def refusal(*options):
        result = xva("run", killed, "--resume", *options)
        assert result.exit_code == 2
        return result.stderr

    assert "the config changed" in refusal("--set", "simulation.seed=2")
    quotes = killed.parent / "cds.csv"
    original = quotes.read_bytes()
    quotes.write_bytes(original.replace(b"180,91", b"180,92"))
    assert "the file cds.csv changed" in refusal()
    quotes.write_bytes(original)
    edited = shutil.copytree(checkpoint.xva_kernels.__path__[0], tmp_path / "kernels")
    with (edited / "black.py").open("a") as source:
        source.write("\n")
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint.xva_kernels, "__path__", [str(edited)])
        assert "the program changed" in refusal()
    assert "Resuming after 0" in xva("run", killed, "--resume").stderr
    assert outcome(killed) == unbroken


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


@pytest.mark.parametrize("damage", ["flipped", "cut", "pickled", "short draft", "flipped draft"])
def test_a_damaged_checkpoint_is_refused(killed, damage):
    path, sprung = killed.parent / ".config.h5.checkpoint", killed.parent / "sprung"
    content = bytearray(path.read_bytes())
    if damage == "flipped":
        content[len(content) // 2] ^= 1
    elif damage == "cut":
        del content[-100:]
    elif damage == "pickled":
        np.savez(stream := io.BytesIO(), header=np.array([Trap(sprung)]))
        content = with_trailer(stream.getvalue())
    elif damage == "flipped draft":
        with (killed.parent / ".config.h5.partial").open("r+b") as draft:
            (byte,) = os.pread(draft.fileno(), 1, 200_000)
            os.pwrite(draft.fileno(), bytes([byte ^ 1]), 200_000)
    else:
        (killed.parent / ".config.h5.partial").write_bytes(b"")
    path.write_bytes(content)
    result = xva("run", killed, "--resume")
    assert result.exit_code == 2
    assert "is damaged" in result.stderr
    assert not sprung.exists()


def test_without_the_flag_or_a_checkpoint_a_run_starts_afresh(killed):
    few = ["--set", "simulation.paths=64"]
    assert "Resuming" not in xva("run", killed, *few).stderr
    assert hidden_files(killed.parent) == []
    again = xva("run", killed, *few, "--resume")
    assert (again.exit_code, "starts afresh" in again.stderr) == (0, True)


def test_failures_before_a_checkpoint_stay_on_record(tmp_path):
    config, options = book(tmp_path), ["--keep-going", "--set", "netting_sets.first.counterparty=x"]
    assert xva("run", config, *options, "-o", tmp_path / "whole.h5").exit_code == 2
    stop(config, RANGE, 5, signal.SIGKILL, options=options)
    assert "paths of the next 2" in xva("run", config, *options, "--resume").stderr
    assert stored(tmp_path / "config.h5") == stored(tmp_path / "whole.h5")


@settings(max_examples=50)
@given(
    st.lists(
        st.none()
        | st.tuples(st.integers(0, 20_000) | st.integers(60_000, 140_000), st.integers(1, 9000)),
        max_size=12,
    )
)
def test_a_journaled_file_reads_back_and_keeps_its_last_checkpoint(tmp_path_factory, steps):
    """A step is a write, or None for a checkpoint. The twin is a file in memory."""
    (path := tmp_path_factory.mktemp("draft") / "file").touch()
    twin, settled = io.BytesIO(), b""
    with JournaledFile(path) as draft:
        for number, step in enumerate(steps, 1):
            if step is None:
                draft.settle()
                settled = twin.getvalue()
            for file in (draft, twin) if step else ():
                file.seek(step[0])
                file.write(bytes([number]) * step[1])
            draft.seek(0)
            assert draft.read(draft.size) == twin.getvalue()
            assert path.read_bytes().startswith(settled)
            draft.checksums()  # which the next write must bring up to date
        draft.append_checksums()
        draft.settle()
    assert path.read_bytes() == with_trailer(twin.getvalue())
