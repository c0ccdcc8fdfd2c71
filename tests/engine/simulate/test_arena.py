"""An arena's arrays never overlap, and its memory is used again after a reset."""

import itertools

import numpy as np

from xva_cli.engine.simulate.arena import Arena


def three_arrays(arena):
    return [arena.empty(3, 5), arena.zeros(7), arena.empty(100)]


def test_arrays_are_apart_and_aligned_whether_or_not_they_fit():
    for size in (0, 200, 10_000):
        arrays = three_arrays(Arena(size))
        assert [array.shape for array in arrays] == [(3, 5), (7,), (100,)]
        assert all(array.ctypes.data % 64 == 0 for array in arrays)
        assert not any(np.shares_memory(*pair) for pair in itertools.combinations(arrays, 2))


def test_an_arena_grows_once_and_then_reuses_its_memory():
    arena = Arena()
    three_arrays(arena)
    arena.reset()
    first = three_arrays(arena)
    first[1][:] = 5
    arena.reset()
    second = three_arrays(arena)
    assert all(map(np.shares_memory, first, second))
    assert not second[1].any()
