"""χ²(ρ) / χ²(1) of the paper's binned bivariate normal, and its inverse.

The curve depends on the table's shape alone. Up to `SERIES_LIMIT` it is Mehler's power series in ρ,
whose coefficients are products of one factor for each axis. Past it the series converges too slowly,
and the cells near the diagonal are integrated with Owen's T function.
"""

from __future__ import annotations

from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.typing import ArrayLike
from scipy.special import ndtr, owens_t

from phik_widgets.stats._checks import Floats, Ints

HALF_RANGE = 5.0
SERIES_LIMIT = 0.93
_DEGREE = 256  # SERIES_LIMIT ** _DEGREE is below 1e-8
_GRID_POINTS = 2048
_OCTAVES = 9  # halvings of sqrt(1 − ρ²) past the series; the last ends at 1 − ρ = 3e-7
_NODES_PER_OCTAVE = 10
_CELL_BUDGET = 4000
_FEWEST_STRIPS = 32
#: Rounding leaves the χ² of a one-to-one table this close to its maximum.
PERFECT = 1 - 1e-12


def uniform_edges(size: int) -> Floats:
    return np.linspace(-HALF_RANGE, HALF_RANGE, size + 1)


def normal_mass(low: Floats, high: Floats) -> Floats:
    """The standard normal's probability between the limits, taken on the side that keeps precision."""
    return np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))


def chi2_at_one(shape: tuple[int, ...]) -> float:
    """χ² per record at ρ = 1, where all the probability lies on the diagonal."""
    axes = [uniform_edges(size) for size in shape]
    cuts = np.unique(np.round(np.concatenate(axes), 12))
    mass = normal_mass(cuts[:-1], cuts[1:])
    independent = np.ones_like(mass)
    for edges in axes:
        level = np.searchsorted(edges, (cuts[:-1] + cuts[1:]) / 2) - 1
        independent *= normal_mass(edges[level], edges[level + 1])
    inside = mass.sum()
    return float((mass**2 / independent).sum() - 2 * inside + inside ** len(shape))


@cache
def _series_layout() -> tuple[Ints, Floats]:
    """For each even power n + m, where the orders n ≤ m sit in a Gram matrix and how often they count."""
    half_power, step = np.ogrid[1 : _DEGREE // 2 + 1, : _DEGREE // 2]
    low, high = half_power - step, half_power + step
    used = low >= 1
    return np.where(used, (low - 1) * _DEGREE + high - 1, 0), used * np.where(step == 0, 1.0, 2.0)


@lru_cache(maxsize=128)
def _axis_factors(size: int) -> Floats:
    edges = uniform_edges(size)
    root = np.sqrt(np.arange(_DEGREE + 1))
    # Row n is the normal density times the normalised Hermite polynomial of order n.
    hermite = np.empty((_DEGREE, size + 1))
    hermite[0] = np.exp(-(edges**2) / 2) / np.sqrt(2 * np.pi)
    hermite[1] = edges * hermite[0]
    scaled_edges = edges / root[1:, None]
    for order, damping in enumerate((root[1:-2] / root[2:-1]).tolist(), start=1):
        hermite[order + 1] = scaled_edges[order] * hermite[order] - damping * hermite[order - 1]
    integrals = np.diff(hermite, axis=1) / root[1:, None] / np.sqrt(normal_mass(edges[:-1], edges[1:]))
    positions, multiplicity = _series_layout()
    factors: Floats = (integrals @ integrals.T).take(positions) * np.sqrt(multiplicity)
    return factors


@lru_cache(maxsize=8192)
def _series(small: int, large: int) -> Floats:
    """The coefficients of ρ², ρ⁴, … in χ²(ρ) / χ²(1)."""
    coefficients: Floats = np.einsum("ij,ij->i", _axis_factors(small), _axis_factors(large))
    return coefficients / chi2_at_one((small, large))


def _even_powers(rho: Floats) -> Floats:
    powers = np.cumprod(np.broadcast_to(rho**2, (_DEGREE // 2, len(rho))), axis=0)
    return np.where(powers > 1e-100, powers, 0.0)  # subnormal numbers slow a matrix product


@cache
def _series_grid() -> tuple[Floats, Floats]:
    rho = SERIES_LIMIT * np.sin(np.linspace(0, np.pi / 2, _GRID_POINTS))
    return rho, _even_powers(rho)


def _bivariate_cdf(x: Floats, y: Floats, rho: float) -> Floats:
    # Owen's formula divides by both arguments; the function is smooth, so zero can be nudged.
    x, y = np.where(x == 0, 1e-100, x), np.where(y == 0, 1e-100, y)
    spread = np.sqrt(1 - rho**2)
    wedges = owens_t(x, (y / x - rho) / spread) + owens_t(y, (x / y - rho) / spread)
    cdf: Floats = (ndtr(x) + ndtr(y) - (x * y < 0)) / 2 - wedges
    return cdf


def _integrated_chi2(small: int, large: int, spread: float) -> float:
    """χ² per record at sqrt(1 − ρ²) = spread, from the band of cells that hold any probability."""
    rho = float(np.sqrt(1 - spread**2))
    edges = uniform_edges(small)
    width, strip_width = 2 * HALF_RANGE / small, 2 * HALF_RANGE / large
    band = min(small, int((10 * spread + strip_width) / width) + 2)
    # Neighbouring strips of a very fine axis are alike, so an evenly spaced few stand for all.
    strips = min(large, 2 * max(_FEWEST_STRIPS, _CELL_BUDGET // band))
    centre = -HALF_RANGE + (np.arange((strips + 1) // 2)[:, None] + 0.5) * 2 * HALF_RANGE / strips
    mirrored = np.where(np.abs(centre) < 1e-9, 1.0, 2.0)
    low, high = centre - strip_width / 2, centre + strip_width / 2
    ridge = 2 * rho * centre / (2 - spread**2)
    first = np.clip(np.round((ridge + HALF_RANGE) / width - band / 2), 0, small - band).astype(np.int64)
    cuts = edges[first + np.arange(band + 1)]
    mass = np.diff(_bivariate_cdf(high, cuts, rho) - _bivariate_cdf(low, cuts, rho), axis=1)
    independent = normal_mass(low, high) * normal_mass(cuts[:, :-1], cuts[:, 1:])
    box = np.array([-HALF_RANGE, HALF_RANGE])
    inside = np.diff(np.diff(_bivariate_cdf(box[:, None], box, rho)), axis=0).item()
    squares = (mirrored * mass**2 / independent).sum() * large / strips
    return float(squares - 2 * inside + normal_mass(box[:1], box[1:]).item() ** 2)


def _octave_start(octave: int) -> float:
    return float(np.sqrt(1 - SERIES_LIMIT**2) / 2**octave)


@lru_cache(maxsize=16384)
def _integrated_ratio(small: int, large: int, spread: float) -> float:
    return _integrated_chi2(small, large, spread) / chi2_at_one((small, large))


@lru_cache(maxsize=1024)
def _octave(small: int, large: int, octave: int) -> tuple[Floats, Floats]:
    """A fine table of the ratio and of ρ over one halving of sqrt(1 − ρ²)."""
    start = _octave_start(octave)
    nodes = start * (0.75 + 0.25 * np.cos(np.linspace(0, np.pi, _NODES_PER_OCTAVE)))
    values = [_integrated_ratio(small, large, node) for node in nodes.tolist()]
    spread = np.linspace(start, start / 2, 256)
    ratio = Chebyshev.fit(nodes, values, _NODES_PER_OCTAVE - 1)(spread)
    return np.maximum.accumulate(ratio), np.sqrt(1 - spread**2)


def _rho_past_series(small: int, large: int, ratio: Floats) -> Floats:
    rho = np.ones_like(ratio)
    open_ = ratio < PERFECT
    for octave in range(_OCTAVES):
        if not open_.any():
            break
        here = open_ & (ratio <= _integrated_ratio(small, large, _octave_start(octave + 1)))
        if here.any():
            rho[here] = np.interp(ratio[here], *_octave(small, large, octave))
        open_ &= ~here
    return rho


def chi2_ratio(rho: float, n_rows: int, n_columns: int) -> float:
    """χ²(ρ) / χ²(1) for a table of this shape."""
    small, large = sorted((n_rows, n_columns))
    if rho <= SERIES_LIMIT:
        return float((_series(small, large) @ _even_powers(np.array([rho]))).item())
    return 1.0 if rho >= 1 else _integrated_ratio(small, large, float(np.sqrt(1 - rho**2)))


def rho_from_ratio(ratio: Floats, n_rows: ArrayLike, n_columns: ArrayLike) -> Floats:
    """The least ρ at which each table's curve reaches its ratio. Tables of one shape go together."""
    rho = np.where(ratio >= PERFECT, 1.0, 0.0)
    between = np.flatnonzero((ratio > 0) & (ratio < PERFECT))
    if not len(between):
        return rho
    small = np.minimum(n_rows, n_columns).astype(np.int64)
    large = np.maximum(n_rows, n_columns).astype(np.int64)
    between = between[np.lexsort((large[between], small[between]))]
    new_shape = np.flatnonzero(np.diff(small[between]) | np.diff(large[between])) + 1
    grid, powers = _series_grid()
    for tables in np.split(between, new_shape):
        shape = int(small[tables[0]]), int(large[tables[0]])
        curve = np.maximum.accumulate(_series(*shape) @ powers)
        # The ratio starts as ρ², so its root is the quantity that interpolates linearly.
        rho[tables] = np.interp(np.sqrt(ratio[tables]), np.sqrt(curve), grid)
        beyond = tables[ratio[tables] > curve[-1]]
        if len(beyond):
            rho[beyond] = _rho_past_series(*shape, ratio[beyond])
    return rho


def clear_curves() -> None:
    """Forget every curve, so that a benchmark can start cold."""
    for cached in (_series_layout, _axis_factors, _series, _series_grid, _integrated_ratio, _octave):
        cached.cache_clear()
