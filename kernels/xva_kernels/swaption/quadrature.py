"""Gauss-Hermite rules for a standard normal variable, from coarse to fine."""

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

# Rule r has SIZES[r] nodes, which lie at STARTS[r] to STARTS[r + 1] in NODES and WEIGHTS.
SIZES = np.array([1, 3, 5, 8, 13, 21, 34, 55, 89])
STARTS = np.concatenate([[0], np.cumsum(SIZES)])
NODES, WEIGHTS = np.ascontiguousarray(np.hstack([hermegauss(int(size)) for size in SIZES]))
WEIGHTS /= np.sqrt(2 * np.pi)
