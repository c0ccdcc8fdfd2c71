"""Simulation on a dask.distributed cluster, with the same bits as in one process.

A task is one batch of paths of one netting set. It depends on nothing but its order, so the
scheduler can repeat it anywhere if a worker dies. Batches are added up here, in order.
"""

import collections
import concurrent.futures
import contextlib
import functools
import logging
import threading
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import Any

import xva_cli
from xva_cli.engine.execution import (
    CubeSlice,
    Listener,
    Outcome,
    SimulationRequest,
    Simulator,
    using_backend,
)
from xva_cli.engine.grid import Grid
from xva_cli.engine.totals import PathAccumulator, batches
from xva_cli.errors import InputError, XvaError
from xva_kernels.compiler.cache import source_digest
from xva_kernels.compiler.jit import using_threads

CONNECT_SECONDS = 5
PATIENCE_SECONDS = 120  # how long the cluster may be silent, or without any worker

_LIBRARIES = ("numba", "numpy", "QuantLib", "distributed")
_TASKS_PER_WORKER = 3  # in flight; it also bounds the results that wait in memory

# One batch at a time per worker process: the kernels already use all of its threads.
_one_at_a_time = threading.Lock()


def fingerprint() -> dict[str, str]:
    """What must be the same on every machine for the figures to be."""
    sources = f"{source_digest(Path(xva_cli.__file__).parent)[:8]}-{source_digest()[:8]}"
    own = f"{xva_cli.__version__} ({sources})"
    return {"xva": own, **{name: metadata.version(name) for name in _LIBRARIES}}


@contextlib.contextmanager
def using_cluster(address: str) -> Iterator[None]:
    """Simulate on the cluster at ``address`` within the block."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install xva with its extra, xva[cluster]"
        ) from None
    for name in ("distributed", "distributed.client"):  # their failures reach us as errors
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # Dask has many kinds for a bad address, certificate or peer
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    try:
        with _talking_to(client):
            _check_workers(client, address)
        with using_backend(functools.partial(_on_cluster, client)):
            yield
    finally:
        with contextlib.suppress(OSError, concurrent.futures.CancelledError):  # it may be gone
            client.close(timeout=CONNECT_SECONDS)


@contextlib.contextmanager
def _talking_to(client: Any) -> Iterator[None]:
    """Report a lost scheduler in one line. As an OSError it would pass for a failing disk."""
    try:
        yield
    except XvaError:
        raise
    except Exception as error:  # a client that has lost its scheduler fails in many ways
        broken = isinstance(error, OSError | concurrent.futures.CancelledError)
        if not broken and client.status == "running":
            raise
        reason = " ".join(str(error).split()) or "the scheduler does not answer"
        raise XvaError(f"the connection to the cluster was lost: {reason:.200}") from None


def _worker_count(client: Any) -> int:
    return len(client.nthreads(callback_timeout=PATIENCE_SECONDS))


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=CONNECT_SECONDS)
    except TimeoutError:
        raise InputError(f"the scheduler at {address} has no workers") from None
    ours, faults = fingerprint(), []
    for worker, theirs in client.run(fingerprint, on_error="return").items():
        if isinstance(theirs, BaseException):
            faults.append(f"worker {worker} cannot run this version of xva: {theirs!r}")
        else:
            faults += [f"worker {worker} {text}" for text in _differences(ours, theirs)]
    if faults:
        raise InputError(*faults)


def _differences(ours: dict[str, str], theirs: dict[str, str]) -> list[str]:
    return [
        f"has {name} {theirs.get(name)}, but this run has {version}"
        for name, version in ours.items()
        if theirs.get(name) != version
    ]


def _on_cluster(client: Any, orders: Sequence[SimulationRequest]) -> Iterator[Outcome]:
    results = _in_order(client, _submissions(client, orders))

    def outcome(
        order: SimulationRequest, listener: Listener
    ) -> Iterator[tuple[Grid, PathAccumulator]]:
        totals = None
        for paths in order.ranges:
            for _ in batches(paths):
                with _talking_to(client):
                    grid, batch, slabs = next(results)
                for slab in slabs:
                    listener(slab)
                if totals is None:
                    totals = batch
                else:
                    totals.merge(batch)
            assert totals is not None
            yield grid, totals

    for order in orders:
        yield functools.partial(outcome, order)


def _submissions(client: Any, orders: Sequence[SimulationRequest]) -> Iterator[Any]:
    """Submit each batch when it is asked for. A plan is made once, and travels as data."""
    expected = fingerprint()
    for order in orders:
        # Without the other netting sets, and wrapped so that Dask does not look inside.
        alone = replace(order, job=replace(order.job, netting_sets=(), fit=None, smiles=None))
        name = uuid.uuid4().hex
        simulator = client.submit(_Planner(alone, expected), key=f"plan-{name}")
        for number, paths in enumerate(part for whole in order.ranges for part in batches(whole)):
            arguments = (simulator, paths.start, paths.stop, tuple(expected.items()))
            yield client.submit(_simulate, *arguments, key=f"paths-{name}-{number}")


def _in_order(
    client: Any, submissions: Iterator[Any]
) -> Iterator[tuple[Grid, PathAccumulator, list[CubeSlice]]]:
    waiting: collections.deque[Any] = collections.deque()
    room = _TASKS_PER_WORKER * max(1, _worker_count(client))
    for future in submissions:
        waiting.append(future)
        if len(waiting) >= room:
            yield _result(client, waiting.popleft())
    while waiting:
        yield _result(client, waiting.popleft())


def _result(client: Any, future: Any) -> Any:
    from distributed import KilledWorker

    deserted = 0
    while deserted < PATIENCE_SECONDS:
        try:
            return future.result(timeout=CONNECT_SECONDS)
        except TimeoutError:
            deserted = 0 if _worker_count(client) else deserted + CONNECT_SECONDS
        except KilledWorker:
            raise XvaError(
                "one batch of paths killed several workers; do they lack memory?"
            ) from None
    raise XvaError(f"the cluster has had no workers for {PATIENCE_SECONDS} seconds")


_own_fingerprint = functools.cache(fingerprint)


@contextlib.contextmanager
def _working(expected: dict[str, str]) -> Iterator[None]:
    from distributed import get_worker

    worker = get_worker()
    if faults := _differences(expected, _own_fingerprint()):  # it may have joined since the check
        raise InputError(*(f"worker {worker.address} {text}" for text in faults))
    with _one_at_a_time, using_threads(worker.state.nthreads):
        yield


class _Planner:
    def __init__(self, order: SimulationRequest, expected: dict[str, str]) -> None:
        self.order, self.expected = order, expected

    def __call__(self) -> Simulator:
        with _working(self.expected):
            return Simulator(self.order)


def _simulate(
    simulator: Simulator, start: int, stop: int, expected: tuple[tuple[str, str], ...]
) -> tuple[Grid, PathAccumulator, list[CubeSlice]]:
    slabs: list[CubeSlice] = []

    def keep(slab: CubeSlice) -> None:
        slabs.append(replace(slab, cubes={name: cube.copy() for name, cube in slab.cubes.items()}))

    with _working(dict(expected)):
        (totals,) = simulator.run([range(start, stop)], keep)
    return simulator.plan.grid, totals, slabs
