"""Runs on a real cluster of worker processes, bound to loopback."""

import os
import signal
import socket
import subprocess
import sys
from dataclasses import replace

import h5py
import numpy as np
import pytest
from distributed import Client, LocalCluster

from tests.currencies import margined_book
from tests.processes import Child
from tests.support import (
    VM_IM,
    make_job,
    netting_set,
    settings,
    swap,
    swaption,
    write_config,
    xva,
    xva_json,
)
from xva_cli.engine.simulate import cluster
from xva_cli.engine.simulate.requests import SimulationRequest
from xva_cli.engine.valuation import accumulate
from xva_cli.errors import CheckError
from xva_cli.periods import Period
from xva_cli.studies.runs import value_at

CONTENTS = settings(
    netting_set(swap(tenor="3Y"), swaption(expiry="1Y", tenor="2Y", strike=0.002), csa=VM_IM),
    netting_set(swap(tenor="2Y"), id="plain"),
    simulation={"paths": 5000, "step": "6M"},
    figures={"allocation": True},
    capital={"cost": 0.1},
    output={"cube": "trade"},
)


@pytest.fixture(scope="module")
def workers():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        **options,
    ) as local:
        yield local


def datasets(path):
    found = {}
    with h5py.File(path) as file:
        file.visititems(
            lambda name, item: (
                found.update({name: item[()]})
                if isinstance(item, h5py.Dataset)
                and name.startswith(("netting_sets", "counterparties"))
                else None
            )
        )
    return found


def test_every_dataset_is_identical_to_a_local_runs(workers, tmp_path):
    config = write_config(tmp_path, CONTENTS)
    xva_json("run", config, "-o", tmp_path / "local.h5")
    xva_json("run", config, "-o", tmp_path / "spread.h5", "--scheduler", workers.scheduler_address)
    assert workers.scheduler.n_tasks >= 4  # one group's plans, and three segments
    local = datasets(tmp_path / "local.h5")
    assert {"netting_sets/set/cube/trade_value", "counterparties/counterparty/pfe"} < set(local)
    np.testing.assert_equal(datasets(tmp_path / "spread.h5"), local)


def test_so_is_every_dataset_in_several_currencies(workers, tmp_path):
    config = write_config(tmp_path, margined_book())
    xva_json("run", config, "-o", tmp_path / "local.h5")
    xva_json("run", config, "-o", tmp_path / "spread.h5", "--scheduler", workers.scheduler_address)
    np.testing.assert_equal(datasets(tmp_path / "spread.h5"), datasets(tmp_path / "local.h5"))


def test_a_netting_set_fails_on_a_worker_and_its_group_goes_on(workers):
    job = make_job(CONTENTS)
    sound = job.netting_sets[1]
    bad = replace(sound, csa=replace(job.netting_sets[0].csa, margin_period=Period(99999, "BD")))
    group = [SimulationRequest(job, item, [range(3000)]) for item in (sound, bad, sound)]
    with cluster.connect(workers.scheduler_address) as executor:
        ((first, failed, last),) = executor.simulate_group(group, [lambda _: None] * 3)
    assert "outside the calendars" in str(failed)
    (local,) = accumulate(group[0])
    np.testing.assert_equal([first.arrays(), last.arrays()], [local.arrays()] * 2)


def test_a_stopped_run_resumes_on_the_cluster(workers, tmp_path):
    config = write_config(tmp_path, CONTENTS)
    xva_json("run", config, "-o", tmp_path / "local.h5")
    moment = ("xva_cli.engine.simulate.group:_Progress.outcome", 3, signal.SIGKILL)
    assert Child("run", config, "--threads", 1, signal_at=moment, eager=True).wait().code < 0
    result = xva("run", config, "--resume", "--scheduler", workers.scheduler_address)
    assert "Resuming after 0 netting set(s) and 2048 paths of the next 2" in result.stderr
    np.testing.assert_equal(datasets(tmp_path / "config.h5"), datasets(tmp_path / "local.h5"))


def test_so_does_one_with_wrong_way_risk(workers, tmp_path):
    contents = margined_book() | {"output": {"cube": "none"}}
    terms = {"correlation": 0.4, "factor": "GBP 5Y", "jump": -0.2, "jump_currency": "USD"}
    contents["market"]["credit"]["counterparty"]["wrong_way"] = terms
    config = write_config(tmp_path, contents)
    xva_json("run", config, "-o", tmp_path / "local.h5")
    moment = ("xva_cli.engine.simulate.group:_Progress.outcome", 4, signal.SIGKILL)
    assert Child("run", config, "--threads", 1, signal_at=moment, eager=True).wait().code < 0
    result = xva("run", config, "--resume", "--scheduler", workers.scheduler_address)
    assert "and 2048 paths of the next 3" in result.stderr
    local = datasets(tmp_path / "local.h5")
    assert "netting_sets/dollars/epe_at_default" in local
    np.testing.assert_equal(datasets(tmp_path / "config.h5"), local)


def sums(reading):
    return {name: sample.sums for name, sample in reading.result.samples.items()}


def test_prefixes_are_identical_too(workers):
    job, counts = make_job(CONTENTS), [100, 3000, 4100]
    local = value_at(job, job.netting_sets[0], counts)
    with cluster.connect(workers.scheduler_address) as executor:
        remote = value_at(job, job.netting_sets[0], counts, executor)
    np.testing.assert_equal([*map(sums, remote.values())], [*map(sums, local.values())])


def test_a_killed_worker_loses_nothing(workers):
    job = make_job(CONTENTS)
    victims = [nanny.pid for nanny in workers.workers.values()][:1]

    def kill_one(cube_slice):
        while victims:
            os.kill(victims.pop(), signal.SIGKILL)

    request = SimulationRequest(job, job.netting_sets[0], [range(40000)])
    (local,) = accumulate(request)
    with cluster.connect(workers.scheduler_address) as executor:
        (remote,) = accumulate(request, executor, kill_one)
    assert not victims
    np.testing.assert_equal(remote.arrays(), local.arrays())


def test_a_failed_request_leaves_the_expected_ones_to_run(workers):
    job = make_job(CONTENTS)
    requests = [SimulationRequest(job, item, [range(5000)]) for item in job.netting_sets[:1] * 2]

    def refuse(cube_slice):
        raise CheckError("refused")

    with cluster.connect(workers.scheduler_address) as executor:
        executor.expect([[request] for request in requests])
        with pytest.raises(CheckError):
            list(accumulate(requests[0], executor, refuse))
        (remote,) = accumulate(requests[1], executor)
    (local,) = accumulate(requests[1])
    np.testing.assert_equal(remote.arrays(), local.arrays())


def test_another_version_on_the_workers_is_refused(workers, tmp_path, monkeypatch):
    monkeypatch.setattr("xva_cli.__version__", "99")
    result = xva("run", write_config(tmp_path, CONTENTS), "--scheduler", workers.scheduler_address)
    assert result.exit_code == 2
    assert "but this run has 99" in result.stderr
    assert not list(tmp_path.glob("*.h5"))


@pytest.mark.parametrize("scheme", ["tcp", "nonsense"])
def test_an_unreachable_scheduler(scheme, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:  # bound but not listening, so that nobody else has the port
        ours.bind(("127.0.0.1", 0))
        address = f"{scheme}://127.0.0.1:{ours.getsockname()[1]}"
        result = xva("run", write_config(tmp_path, CONTENTS), "--scheduler", address)
    assert result.exit_code == 2
    assert f"cannot reach a Dask scheduler at {address}" in result.stderr


LOSING_THE_SCHEDULER = """
import os, signal, sys
from xva_cli.commands.main import main
from xva_cli.batch import checkpoint

save = checkpoint.Checkpoints.save
def save_and_kill(*arguments):
    save(*arguments)
    os.kill(int(sys.argv[1]), signal.SIGKILL)

checkpoint.Checkpoints.save, checkpoint.LEAST_SECONDS = save_and_kill, 0
main(sys.argv[2:])
"""


def test_a_lost_scheduler_is_one_line_and_the_work_is_kept(tmp_path):
    config = write_config(tmp_path, CONTENTS | {"output": {"cube": "none"}})
    card = tmp_path / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    dask, local = [sys.executable, "-m", "dask"], [*local, "--scheduler-file", card]
    scheduler = subprocess.Popen([*dask, "scheduler", "--port", "0", *local])
    worker = subprocess.Popen([*dask, "worker", "--no-nanny", "--nthreads", "1", *local])
    try:
        with Client(scheduler_file=str(card), set_as_default=False) as client:
            client.wait_for_workers(1, timeout=120)
            options = ["--scheduler", client.scheduler.address, "--set", "simulation.paths=100000"]
        program = [sys.executable, "-c", LOSING_THE_SCHEDULER, str(scheduler.pid)]
        done = subprocess.run(
            [*program, "run", config, "-q", *options], capture_output=True, text=True, timeout=300
        )
    finally:
        for process in (scheduler, worker):
            process.kill()
            process.wait()
    (line,) = done.stderr.splitlines()
    assert (done.returncode, "the connection to the cluster was lost" in line) == (1, True)
    assert (tmp_path / ".config.h5.checkpoint").exists()


def test_sensitivities_are_those_of_a_local_run(workers, tmp_path):
    changes = {"simulation": {"paths": 256, "step": "6M"}, "capital": {}}
    config = write_config(tmp_path, CONTENTS | changes)
    options = "sensitivities", config, "--netting-set", "plain", "--risk", "delta", "--risk", "vega"
    local, before = xva_json(*options), workers.scheduler.n_tasks
    assert xva_json(*options, "--scheduler", workers.scheduler_address) == local
    assert workers.scheduler.n_tasks - before == local["methods"][0]["runs"] > 1
