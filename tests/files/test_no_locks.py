"""A disk without `flock`. Mounting one needs privileges, so the system's answer is replaced."""

import errno
import fcntl
import os

import pytest

import xva_cli
from tests.processes import hidden_files, small_book
from tests.support import write_config, xva


@pytest.fixture(params=[errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def config(request, tmp_path, monkeypatch):
    def flock(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(fcntl, "flock", flock)
    return write_config(tmp_path, small_book(64))


def test_results_exports_and_studies_are_written(config, tmp_path):
    (left := tmp_path / ".config.h5.lock").write_text("from a run that was killed")
    result = config.with_suffix(".h5")
    for arguments in (["run", config], ["export", result], ["price", config, "-o", tmp_path / "p"]):
        outcome = xva(*arguments)
        assert (outcome.exit_code, outcome.stderr.count("has no file locks")) == (0, 1)
    assert hidden_files(tmp_path) == [left.name]


def test_the_earlier_of_two_runs_does_not_publish_the_later_one_s_draft(config, tmp_path):
    draft = tmp_path / ".config.h5.partial"

    def start_another(*_):
        draft.unlink()
        draft.write_text("half a result")

    with pytest.raises(xva_cli.XvaError, match="removed or replaced its working file"):
        xva_cli.run(xva_cli.load_config(config), progress=start_another)
    assert draft.read_text() == "half a result"
    assert not config.with_suffix(".h5").exists()
