"""φK of three or more variables, from a normal whose pairs all share one correlation."""

from __future__ import annotations

import math
from itertools import combinations, pairwise

import numpy as np

from phik_widgets.stats.checks import Floats
from phik_widgets.stats.normal_curve import PERFECT, chi2_at_one, normal_mass, uniform_edges

#: The integral grows costly near 1, so the root is looked for in one range after another.
_BRACKETS = (0.0, 0.8, 0.97, 0.995, 0.9995)
_FACTOR_RANGE = 8.0


def normal_chi2(shape: tuple[int, ...], rho: float) -> float:
    """χ² per record of the binned normal. Given their one common factor, the variables are independent."""
    spread = math.sqrt(1 - rho)
    factor, step = np.linspace(-_FACTOR_RANGE, _FACTOR_RANGE, int(48 / spread) + 1, retstep=True)
    weight = step * np.exp(-(factor**2) / 2) / math.sqrt(2 * math.pi)
    squares, inside, inside_at_zero = np.outer(weight, weight), weight, 1.0
    for size in shape:
        edges = uniform_edges(size)
        independent = normal_mass(edges[:-1], edges[1:])
        cuts = (edges - math.sqrt(rho) * factor[:, None]) / spread
        mass = normal_mass(cuts[:, :-1], cuts[:, 1:])
        squares *= (mass / independent) @ mass.T
        inside = inside * mass.sum(axis=1)
        inside_at_zero *= independent.sum()
    return float(squares.sum() - 2 * inside.sum() + inside_at_zero)


def largest_chi2(margins: list[Floats]) -> float:
    """Hölder's bound on χ² per record, which a one-to-one table attains. For two axes it is min(r, k) − 1."""
    axes = len(margins)
    shares = [margin[margin > 0] / margin.sum() for margin in margins]
    norms = sorted(float((share ** (2 - axes)).sum()) ** (1 / (axes - 1)) for share in shares)
    return math.prod(norms[:-1]) - 1


def multiway_rho(chi2: float, pedestal: float, margins: list[Floats]) -> float:
    from scipy.optimize import brentq  # slow to import, and no pair needs it

    n = float(margins[0].sum())
    shape = tuple(len(margin) for margin in margins)
    signal, ceiling = (chi2 - pedestal) / n, largest_chi2(margins) - pedestal / n
    if signal <= 0 or ceiling <= 0:
        return 0.0
    if signal >= PERFECT * ceiling:
        return 1.0
    # Both maxima are set by the rarest levels, so scaling by their ratio would spoil every weaker
    # correlation. Matching x / (1 − x / maximum) keeps the two-way scale at the low end and still
    # sends one maximum to the other. For two axes and no pedestal it is the paper's scaling.
    two_way = np.mean([(min(pair) - 1) / chi2_at_one(pair) for pair in combinations(shape, 2)])
    at_one = chi2_at_one(shape)
    target = 1 / (two_way * (1 / signal - 1 / ceiling) + 1 / at_one)
    reached = normal_chi2(shape, 0.0)
    if target <= reached:
        return 0.0
    for low, high in pairwise(_BRACKETS):
        reached = normal_chi2(shape, high)
        if target <= reached:
            return float(brentq(lambda rho: normal_chi2(shape, rho) - target, low, high, xtol=1e-9))
    # The last stretch of the curve is linear in sqrt(1 − ρ).
    return 1 - (1 - _BRACKETS[-1]) * float((at_one - target) / (at_one - reached)) ** 2
