"""Sharing paths changes no bit. The expected sums are those of each netting set simulated alone."""

import itertools
import signal
import threading

import pytest

from tests import currencies
from tests.processes import Child, hidden_files, small_book, stored
from tests.support import (
    VM,
    VM_IM,
    make_job,
    netting_set,
    settings,
    swap,
    swaption,
    write_config,
    xva,
)
from xva_cli.engine.side_by_side import run_side_by_side
from xva_cli.engine.simulate import group, memory, simulator, states
from xva_cli.engine.simulate.executor import IN_PROCESS
from xva_cli.engine.simulate.requests import SimulationRequest
from xva_cli.errors import CheckError
from xva_kernels.compiler.jit import available_threads, using_threads

RANGES = [range(300), range(300, 2300)]  # they cut a block, and cross a segment

needs_two_threads = pytest.mark.skipif(available_threads() < 2, reason="one processor")


def one_currency(**simulation):
    return settings(
        netting_set(swap(tenor="13Y"), id="long", csa=VM),
        netting_set(swap(start="2019-01-09", tenor="2Y", index="EONIA"), id="overnight"),
        netting_set(swaption(expiry="1Y", tenor="2Y", strike=0.002), id="option", csa=VM_IM),
        netting_set(
            swap(tenor="3Y"), id="withheld", csa={"mpor": "10BD", "flows_in_mpor": "withheld"}
        ),
        simulation={"paths": 2300, "step": "6M"} | simulation,
    )


def several_currencies():
    return currencies.settings(
        netting_set(currencies.cross_currency_swap(resets=True), id="resets", csa={"im": {}}),
        netting_set(currencies.swap("EUR", tenor="2Y"), id="euros"),
        netting_set(currencies.fx_option(pair="GBPUSD", strike=1.35), id="cross"),
        netting_set(currencies.swap("USD", tenor="12Y"), id="dollars", csa=VM),
        netting_set(currencies.swaption("EUR"), id="option"),
        netting_set(currencies.fx_forward(delivery="2026-10-15"), id="forward"),
        simulation={"paths": 2300, "step": "6M"},
    )


BOOKS = {
    "risk-neutral": one_currency,
    "terminal": lambda: one_currency(measure="terminal"),
    "published, antithetic": lambda: one_currency(measure="published", sampler="antithetic"),
    "currencies": several_currencies,
}


def simulate(job, sets, threads=1, listener=lambda _: None):
    requests = [SimulationRequest(job, item, RANGES) for item in sets]
    with using_threads(threads):
        *_, outcomes = IN_PROCESS.simulate_group(requests, [listener] * len(sets))
    return outcomes


def bits(sums):
    return [array.tobytes() for array in sums.arrays().values()]


@pytest.mark.parametrize("name", BOOKS)
def test_a_netting_set_has_the_same_sums_in_any_company(name, monkeypatch):
    job = make_job(BOOKS[name]())
    sets = job.netting_sets
    alone = {item: bits(*simulate(job, [item])) for item in sets}
    for company in [*itertools.combinations(sets, 2), sets[::-1]]:
        assert list(map(bits, simulate(job, company))) == [alone[item] for item in company]
    for slab_bytes, threads in itertools.product([1, 1 << 30], [1, 2]):
        monkeypatch.setattr(group, "SLAB_BYTES", slab_bytes)
        assert list(map(bits, simulate(job, sets, threads))) == list(alone.values())


@pytest.mark.parametrize(("name", "bridges"), [("terminal", 1), ("currencies", 3)])
def test_paths_are_simulated_once_for_each_choice_of_currencies(name, bridges, monkeypatch):
    blocks = []
    for kernel, count in [
        ("simulate_paths", lambda given: len(given[2])),
        ("simulate_joint_paths", lambda given: given[1][1]),
    ]:

        def counted(*given, run=getattr(states, kernel), count=count):  # noqa: B008
            blocks.append(count(given))
            run(*given)

        monkeypatch.setattr(states, kernel, counted)
    job = make_job(BOOKS[name]())
    simulate(job, job.netting_sets)
    assert sum(blocks) == bridges * sum(len(states.blocks_of(paths)) for paths in RANGES)


@pytest.mark.parametrize("cube", ["none", "trade"])
def test_a_result_file_is_the_same_for_any_group_size(cube, tmp_path, monkeypatch):
    config = write_config(tmp_path, small_book(2200, cube, figures={"allocation": True}))
    found = []
    for sets, threads in [(1, 1), (2, 2), (3, 1), (3, 2)]:
        monkeypatch.setattr(memory, "GROUP_SETS", sets)
        assert xva("run", config, "--threads", threads).exit_code == 0
        found.append(stored(config.with_suffix(".h5")))
    assert found[1:] == found[:1] * 3


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("call", [1, 2])
def test_a_neighbour_that_fails_changes_nothing(threads, call, monkeypatch):
    job = make_job(one_currency())
    first, bad, last = job.netting_sets[:3]
    expected = list(map(bits, simulate(job, [first, last])))
    add, calls = simulator.Simulator.add, itertools.count(1)

    def failing(self, *given):
        if self.plan.collateral.schemes == 1 and next(calls) == call:
            raise CheckError("refused")
        add(self, *given)

    monkeypatch.setattr(simulator.Simulator, "add", failing)
    before, failed, after = simulate(job, [first, bad, last], threads)
    assert (str(failed), [bits(before), bits(after)]) == ("refused", expected)


@pytest.mark.parametrize("threads", [1, 2])
def test_progress_counts_every_path_once_on_the_calling_thread(threads):
    job, heard = make_job(one_currency()), []

    def listen(cube_slice):
        heard.append((threading.get_ident(), len(cube_slice.paths)))

    simulate(job, job.netting_sets, threads, listen)
    callers, counts = zip(*heard, strict=True)
    assert (set(callers), sum(counts)) == ({threading.get_ident()}, 4 * 2300)


def test_groups_are_bounded_and_keep_the_order(monkeypatch):
    monkeypatch.setattr(memory, "GROUP_SETS", 3)
    parts = memory.in_groups([9, 2, 2, 1, 1, 1, 1, 1, 9], most_bytes=4)
    assert [(part.start, part.stop) for part in parts] == [(0, 1), (1, 3), (3, 6), (6, 8), (8, 9)]


@pytest.mark.parametrize("grid", ["standard", "joint", "bracketed"])
def test_the_estimate_of_memory_covers_the_sums(grid):
    job = make_job(one_currency(grid=grid, step="1M"))
    for item, sums in zip(job.netting_sets, simulate(job, job.netting_sets), strict=True):
        assert memory.held_bytes(job, item) >= sum(map(len, bits(sums)))


@needs_two_threads
def test_the_last_task_takes_all_threads_and_an_error_stops_the_others():
    shares, begun = [], threading.Event()

    def long(share):
        while (threads := share()) == 1:
            begun.set()
        shares.append(threads)

    def broken(share):
        begun.wait()
        raise ZeroDivisionError

    with using_threads(2):
        run_side_by_side([long, lambda _: begun.wait()], lambda: None)
        begun.clear()
        with pytest.raises(ZeroDivisionError):
            run_side_by_side([long, broken], lambda: None)
    assert shares == [2, 0]


@needs_two_threads
def test_an_interrupt_on_two_threads_keeps_the_work(tmp_path):
    config = write_config(tmp_path, small_book(40_000, "none"))
    assert xva("run", config, "-o", tmp_path / "whole.h5").exit_code == 0
    moment = ("xva_cli.engine.simulate.workspace:Workspace.chunks", 40, signal.SIGINT)
    child = Child("run", config, "--threads", 2, signal_at=moment, eager=True).wait()
    assert child.code in (130, -signal.SIGINT) and "Traceback" not in child.log
    assert "paths of the next 3" in xva("run", config, "--resume").stderr
    assert stored(tmp_path / "config.h5") == stored(tmp_path / "whole.h5")
    assert hidden_files(tmp_path) == []
