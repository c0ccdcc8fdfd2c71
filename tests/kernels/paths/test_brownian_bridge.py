"""The model's moments, and paths that have them."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from scipy import stats

from tests.support import make_job, settings
from tests.twins import model as twin
from xva_cli.engine.plan.brownian_bridge import build_bridge
from xva_cli.models.g2 import G2
from xva_kernels.arrays import BLOCK
from xva_kernels.paths.brownian_bridge import SLOTS, simulate_paths
from xva_kernels.paths.draws import (
    DRAWS,
    SOBOL_DIMENSIONS,
    draw_pseudorandom,
    sobol_directions,
    start_block,
)

JOB = make_job(settings())
STEPS = ((100, 0.5), (731, 1.5), (4096, 0.0), (5000, 1.2), (9000, 0.8))
MODELS = {
    "paper": JOB.model,
    "a equals b": G2(0.1, 0.01, 0.1, 0.008, 0.3, STEPS),
    "no reversion": G2(0.0, 0.01, 1e-12, 0.008, -0.6, STEPS),
    "one noise": G2(0.02, 0.006, 20.0, 0.05, 1.0),
}
DAYS = np.array([0, 1, 2, 99, 100, 101, 1000, 4095, 4096, 4097, 5479, 8192, 17000, 20001])


def states(model, days, blocks, first_block=0, **changes):
    """(paths, days, 3)."""
    bridge = build_bridge(model, replace(JOB.simulation, **changes), days, np.zeros((len(days), 3)))
    out = np.empty((blocks, len(days), 3, BLOCK))
    simulate_paths(bridge, first_block, out)
    return out.transpose(0, 3, 1, 2).reshape(-1, len(days), 3)


def joint_covariance(model, days):
    """Of the states on all days together, from the defining integrals."""
    rows = [(day, effect) for day in days.tolist() for effect in twin.effects(model, day)]
    return np.array([[twin.product(model, 0, min(s, t), p, q) for t, q in rows] for s, p in rows])


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_moments_match_their_integrals(model):
    if model.b > 5:  # beyond the twin's own accuracy
        model = replace(model, b=3.0)
    for day in DAYS[1:].tolist():
        assert model.state_covariance(day) == pytest.approx(
            twin.covariance(model, 0, day), rel=1e-9, abs=1e-18
        )
        expected = twin.covariance(model, day // 3, day)[:2, :2]
        assert model.factor_covariance(day // 3, day) == pytest.approx(
            expected, rel=1e-10, abs=1e-22
        )


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_the_brownian_bridge_is_exact(model):
    """The bridge is linear in its draws, so unit draws give its exact joint covariance."""
    model = replace(model, b=min(model.b, 3.0))
    bridge = build_bridge(model, JOB.simulation, DAYS, np.zeros((len(DAYS), 3)))
    draws = np.eye(3 * len(bridge.visits))
    normals, reached = np.zeros((SLOTS, 2, 3, len(draws))), np.zeros((SLOTS, 3, len(draws)))
    out = np.zeros((len(DAYS), 3, len(draws)))
    for number, visit in enumerate(bridge.visits):
        split = bridge.splits[visit["split"]]
        given = np.vstack([normals[visit["parent"], visit["half"]], draws[3 * number :][:3]])
        halves = (split["rotation"] @ given).reshape(2, 3, -1)
        normals[visit["slot"], : 1 + visit["needs_right"]] = halves[: 1 + visit["needs_right"]]
        carry = np.diag([split["decay_x"], split["decay_y"], 1])
        carry[2, :2] = split["integral_x"], split["integral_y"]
        reached[visit["slot"]] = carry @ reached[visit["origin"]] + split["factor"] @ halves[0]
        if visit["output"] >= 0:
            out[visit["output"]] = reached[visit["slot"]]
    flat = out[1:].reshape(-1, len(draws))
    expected = joint_covariance(model, DAYS[1:])
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    assert np.abs((flat @ flat.T - expected) / scale).max() < 1e-9


@pytest.mark.parametrize("sampler", ["sobol", "antithetic"])
def test_simulated_increments_are_independent_normals(sampler):
    model, days = G2(0.5, 0.02, 0.03, 0.008, -0.5, STEPS[:2]), DAYS[[0, 1, 3, 4, 6, 8, 9, 10, 12]]
    sample = states(model, days, 512, sampler=sampler)[:, 1:].reshape(512 * BLOCK, -1)
    sample = sample[::2] if sampler == "antithetic" else sample
    white = np.linalg.solve(np.linalg.cholesky(joint_covariance(model, days[1:])), sample.T)
    limit = 4.5 / np.sqrt(len(sample))  # 4.5 standard errors, for some 300 figures
    assert np.abs(white.mean(axis=1)).max() < limit
    assert (
        np.abs(np.cov(white) - np.eye(len(white))) / (1 + np.eye(len(white))) ** 0.5
    ).max() < limit
    assert min(stats.kstest(row, "norm").pvalue for row in white) > 1e-4


@pytest.mark.parametrize("sampler", ["sobol", "antithetic"])
def test_a_state_depends_on_neither_grid_nor_block(sampler):
    daily = states(JOB.model, np.arange(5480), 3, sampler=sampler)
    sparse = np.array([0, 31, 4096, 4099, 5479])
    np.testing.assert_array_equal(states(JOB.model, sparse, 3, sampler=sampler), daily[:, sparse])
    later = states(JOB.model, sparse[:2], 1, first_block=2, sampler=sampler)
    np.testing.assert_array_equal(later, daily[2 * BLOCK :, sparse[:2]])
    other = states(JOB.model, sparse, 3, sampler=sampler, seed=2)
    assert not np.isin(other[:, 1:], daily[:, sparse]).any()


def test_antithetic_paths_mirror_each_other():
    sample = states(JOB.model, DAYS, 1, sampler="antithetic")
    np.testing.assert_array_equal(sample[0::2], -sample[1::2])


def test_paths_move_smoothly_with_the_model():
    """Sensitivities on common paths rely on it."""
    base = states(JOB.model, DAYS, 1)
    steps = ((731, 0.954), *JOB.model.gamma[1:])
    near = states(replace(JOB.model, a=1.1665, sigma=0.05011, gamma=steps), DAYS, 1)
    assert np.all(np.abs(near - base).max(axis=0) <= 0.007 * base.std(axis=0))


def test_sobol_directions_match_scipy():
    # Point 2^(k+1) - 1 of SciPy's Gray-code order is direction number k alone.
    points = stats.qmc.Sobol(SOBOL_DIMENSIONS, scramble=False, bits=32).random_base2(14)
    for bit in range(14):
        ours = [int(f"{word:032b}"[::-1], 2) for word in sobol_directions()[:, bit]]
        np.testing.assert_array_equal(ours, points[2 ** (bit + 1) - 1] * 2**32)


def test_hashed_draws_share_nothing_between_nodes_or_paths():
    """The hash is short, so this looks at squares too, and at two paths on two nodes."""

    @numba.njit
    def draw(generator, out):
        for block in range(out.shape[1]):
            start_block(generator[0], 1, block, False)
            for node in range(len(out)):
                draw_pseudorandom(generator[0], node + 1)
                for place in range(3 * BLOCK):
                    out[node, block, place] = generator[0].normals[place]

    out = np.empty((40, 512, 3 * BLOCK))
    draw(np.zeros(1, DRAWS), out)
    normals = out.reshape(40, 512, 3, BLOCK).swapaxes(1, 2).reshape(120, -1)
    partners = out[..., : 3 * BLOCK // 2] * out[..., 3 * BLOCK // 2 :]
    for rows in (
        normals,
        (normals**2 - 1) / np.sqrt(2),
        normals[:, 0::2] * normals[:, 1::2],
        partners.reshape(40, -1),
    ):
        scores = (rows @ rows.T)[np.triu_indices(len(rows), 1)] / np.sqrt(rows.shape[1])
        assert np.abs(scores).max() < 5  # once in 250 tries, for 7,140 pairs
        assert stats.kstest(scores, "norm").pvalue > 1e-3
        assert np.abs(rows.mean(axis=1)).max() < 4.5 / np.sqrt(rows.shape[1])
