"""Optional steps after the exposure kernel add named profiles to a netting set's sums."""

from dataclasses import replace

import numpy as np

from tests.support import make_job, settings
from xva_cli.engine.plan.netting_set import plan_netting_set
from xva_cli.engine.simulate.accumulator import PathAccumulator
from xva_cli.engine.simulate.workspace import Workspace
from xva_kernels.arrays import BLOCK, PARTIAL_SUMS
from xva_kernels.exposure.profiles import CUBES


class Deflators:
    """Sums a multiple of the deflator, which the exposure kernel sums too."""

    def __init__(self, name, multiple):
        self.names, self.multiple = (name,), multiple

    def filler(self, blocks):
        def fill(chunk, sums):
            for block in range(len(sums)):
                deflators = chunk.cube[CUBES.index("deflator"), :, block * BLOCK :][:, :BLOCK]
                weighted = self.multiple * deflators * chunk.weights[block]
                sums[block, :, 0] = weighted.reshape(len(weighted), -1, PARTIAL_SUMS).sum(axis=1)

        return fill


def accumulate(plan, paths, blocks):
    sums = PathAccumulator.empty(plan, "sobol")
    for chunk in Workspace(plan, blocks, cubes=True).chunks(paths, sums.open_segment):
        sums.add(chunk)
    return sums


def test_further_profiles_keep_their_bits_through_chunks_and_checkpoints():
    job = make_job(settings(), "simulation.step=6M")
    steps = Deflators("once", 1.0), Deflators("twice", 2.0)
    plan = replace(plan_netting_set(job, job.netting_sets[0]), steps=steps)
    whole = accumulate(plan, range(2500), 5)
    assert whole.names[-2:] == ("once", "twice")
    np.testing.assert_allclose(whole["twice"].sums, 2 * whole["deflator"].sums, rtol=1e-13)
    resumed = accumulate(plan, range(2048, 2500), 1)
    resumed.restore(accumulate(plan, range(2048), 3).arrays())
    np.testing.assert_array_equal(resumed["once"].sums, whole["once"].sums)
