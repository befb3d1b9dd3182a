"""Allowing for the number of tests."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from phik_widgets.stats.checks import Floats

#: A finding with a higher q is significant only as some always are among many.
CHANCE_Q = 0.05


def q_values(z: ArrayLike) -> Floats:
    """Benjamini and Hochberg's adjusted p of each one-sided Z. A test without a Z counts, and has no q.

    SciPy's `false_discovery_control` gives the same, but importing it takes a second.
    """
    p = ndtr(-np.asarray(z, np.float64))
    falling = np.argsort(p)[::-1]
    q = np.empty_like(p)
    q[falling] = np.fmin.accumulate(p[falling] * len(p) / np.arange(len(p), 0, -1))
    return np.minimum(q, 1)
