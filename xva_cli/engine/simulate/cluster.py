"""Simulation on a dask.distributed cluster, with the same bits as in one process.

A task is one segment of the paths of a group of netting sets. It depends on nothing but their
requests, so the scheduler can repeat it anywhere if a worker dies. Segments are added up here, in
order.
"""

import collections
import concurrent.futures
import contextlib
import functools
import logging
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import xva_cli
from xva_cli.engine.simulate.arena import GroupMemory
from xva_cli.engine.simulate.executor import Executor, Returned
from xva_cli.engine.simulate.group import Group, Outcome
from xva_cli.engine.simulate.memory import cube_bytes, held_bytes, in_groups
from xva_cli.engine.simulate.requests import CubeListener, CubeSlice, Requests, SimulationRequest
from xva_cli.engine.simulate.segments import SEGMENT, segments
from xva_cli.engine.simulate.slab_sums import summed_bytes
from xva_cli.errors import CheckError, InputError, XvaError
from xva_kernels.arrays import BLOCK
from xva_kernels.compiler.cache import source_digest
from xva_kernels.compiler.jit import using_threads

CONNECT_SECONDS = 5
PATIENCE_SECONDS = 120  # how long the cluster may be silent, or without any worker

_LIBRARIES = ("numba", "numpy", "QuantLib", "distributed")
_TASKS_PER_WORKER = 3  # in flight; it also bounds the results that wait in memory
_TASK_BYTES = 128 << 20  # the most that a task for several netting sets returns

# One segment at a time per worker process: the kernels already use all of its threads.
_one_at_a_time = threading.Lock()


class _Segment(NamedTuple):
    """One netting set's result of a task: its sums or its error, and its slices of the cubes."""

    outcome: Outcome
    cube_slices: list[CubeSlice]


def fingerprint() -> dict[str, str]:
    """Returns the versions and source digests that all machines must share for equal figures."""
    sources = f"{source_digest(Path(xva_cli.__file__).parent)[:8]}-{source_digest()[:8]}"
    own = f"{xva_cli.__version__} ({sources})"
    return {"xva": own, **{name: metadata.version(name) for name in _LIBRARIES}}


@contextlib.contextmanager
def connect(address: str) -> Iterator[Executor]:
    """Yields an executor for the cluster at ``address``, and disconnects after the block."""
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
        with _reporting_lost_scheduler(client):
            _check_workers(client, address)
        yield ClusterExecutor(client)
    finally:
        with contextlib.suppress(OSError, concurrent.futures.CancelledError):  # it may be gone
            client.close(timeout=CONNECT_SECONDS)


@contextlib.contextmanager
def _reporting_lost_scheduler(client: Any) -> Iterator[None]:
    """Reports a lost scheduler in one line. As an OSError it would pass for a failing disk."""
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
    """Raises InputError unless there are workers, and all have this run's `fingerprint`."""
    try:
        client.wait_for_workers(1, timeout=CONNECT_SECONDS)
    except TimeoutError:
        raise InputError(f"the scheduler at {address} has no workers") from None
    ours = fingerprint()
    faults = []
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


class ClusterExecutor(Executor):
    """Simulates on a Dask cluster, with one task for each segment of paths.

    It keeps a few tasks for each worker in flight, and runs ahead into the expected groups.
    """

    is_local = False

    def __init__(self, client: Any) -> None:
        self._client = client
        self.expect(())

    def groups(self, requests: Sequence[SimulationRequest]) -> list[Requests]:
        sizes = [
            held_bytes(request.job, request.netting_set)
            + cube_bytes(request.job, request.netting_set, request.cubes, SEGMENT)
            + summed_bytes([request]) * SEGMENT // (2 * BLOCK)  # two sets or more share a sum
            for request in requests
        ]
        return [requests[part] for part in in_groups(sizes, _TASK_BYTES)]

    def expect(self, groups: Sequence[Requests]) -> None:
        self._expected = collections.deque(groups)
        self._segments = _in_order(self._client, _submissions(self._client, groups))
        self._unread = 0  # segments of the group that is being simulated

    def simulate_group(
        self, group: Requests, listeners: Sequence[CubeListener], memory: GroupMemory | None = None
    ) -> Iterator[list[Outcome]]:
        if not self._expected or list(self._expected[0]) != list(group):
            self.expect([group])
        elif self._unread:  # the last group was given up half-way
            self.expect(tuple(self._expected))
        self._expected.popleft()
        self._unread = sum(len(segments(paths)) for paths in group[0].ranges)
        so_far: Sequence[Outcome | None] = [None] * len(group)
        for paths in group[0].ranges:
            for _ in segments(paths):
                with _reporting_lost_scheduler(self._client):
                    parts = next(self._segments)
                self._unread -= 1
                so_far = outcomes = list(map(_merged, so_far, parts, listeners))
            yield outcomes

    def map(self, calls: Iterable[Callable[[], Returned]]) -> Iterator[Returned]:
        client, expected = self._client, fingerprint()
        futures = (
            client.submit(_Call(call, expected), key=f"call-{uuid.uuid4().hex}") for call in calls
        )
        with _reporting_lost_scheduler(client):
            yield from _in_order(client, futures)


def _merged(so_far: Outcome | None, segment: _Segment, on_cubes: CubeListener) -> Outcome:
    """Returns a netting set's outcome after one more segment, whose cubes it passes on."""
    if isinstance(so_far, XvaError):
        return so_far
    try:
        for cube_slice in segment.cube_slices:
            on_cubes(cube_slice)
    except (CheckError, InputError) as error:
        return error
    if so_far is None or isinstance(segment.outcome, XvaError):
        return segment.outcome
    so_far.merge(segment.outcome)
    return so_far


def _submissions(client: Any, groups: Sequence[Requests]) -> Iterator[Any]:
    """Yields a future for each segment, and submits its task only when it is asked for.

    Each group is planned once, on a worker, and the plans travel to the others as data.
    """
    expected = fingerprint()
    for group in groups:
        # Without the other netting sets, and wrapped so that Dask does not look inside.
        bare = replace(group[0].job, netting_sets=(), fit=None, foreign_fits={}, smiles=None)
        bare = replace(bare, limits=None)
        alone = [replace(request, job=bare) for request in group]
        name = uuid.uuid4().hex
        planned = client.submit(
            _Call(functools.partial(_plan, alone), expected), key=f"plan-{name}"
        )
        for number, paths in enumerate(
            part for whole in group[0].ranges for part in segments(whole)
        ):
            arguments = (planned, paths.start, paths.stop, tuple(expected.items()))
            yield client.submit(_simulate, *arguments, key=f"paths-{name}-{number}")


def _in_order(client: Any, submissions: Iterator[Any]) -> Iterator[Any]:
    """Yields the results in order, while later tasks are already running."""
    waiting: collections.deque[Any] = collections.deque()
    room = _TASKS_PER_WORKER * max(1, _worker_count(client))
    for future in submissions:
        waiting.append(future)
        if len(waiting) >= room:
            yield _result(client, waiting.popleft())
    while waiting:
        yield _result(client, waiting.popleft())


def _result(client: Any, future: Any) -> Any:
    """Waits for a task's result. Raises XvaError if it kills workers, or none is left for long."""
    from distributed import KilledWorker

    seconds_without_workers = 0
    while seconds_without_workers < PATIENCE_SECONDS:
        try:
            return future.result(timeout=CONNECT_SECONDS)
        except TimeoutError:
            seconds_without_workers = (
                0 if _worker_count(client) else seconds_without_workers + CONNECT_SECONDS
            )
        except KilledWorker:
            raise XvaError(
                "one segment of paths killed several workers; do they lack memory?"
            ) from None
    raise XvaError(f"the cluster has had no workers for {PATIENCE_SECONDS} seconds")


_own_fingerprint = functools.cache(fingerprint)


@contextlib.contextmanager
def _on_worker(expected: dict[str, str]) -> Iterator[None]:
    """Runs a task on a worker: checks the fingerprint, waits its turn, and sets the threads."""
    from distributed import get_worker

    worker = get_worker()
    if faults := _differences(expected, _own_fingerprint()):  # it may have joined since the check
        raise InputError(*(f"worker {worker.address} {text}" for text in faults))
    with _one_at_a_time, using_threads(worker.state.nthreads):
        yield


class _Call:
    """A task that makes any call on a worker."""

    def __init__(self, call: Callable[[], Any], expected: dict[str, str]) -> None:
        self.call = call
        self.expected = expected

    def __call__(self) -> Any:
        with _on_worker(self.expected):
            return self.call()


def _plan(group: Requests) -> Group:
    return Group(group).planned()


def _simulate(
    group: Group, start: int, stop: int, expected: tuple[tuple[str, str], ...]
) -> list[_Segment]:
    """Simulates the segment of paths ``start`` to ``stop``, as a task on a worker."""

    def keep(kept: list[CubeSlice], cube_slice: CubeSlice) -> None:
        cubes = {name: cube.copy() for name, cube in cube_slice.cubes.items()}
        kept.append(replace(cube_slice, cubes=cubes))

    slices: list[list[CubeSlice]] = [[] for _ in group.members]
    listeners = [functools.partial(keep, kept) for kept in slices]
    with _on_worker(dict(expected)):
        (outcomes,) = group.run([range(start, stop)], listeners)
    return list(map(_Segment, outcomes, slices))
