"""χ²(ρ) / χ²(1) of the paper's binned bivariate normal, and its inverse.

The curve depends on the table's shape alone. Up to `SERIES_LIMIT` it is Mehler's power series in ρ,
whose coefficients are products of one factor for each axis. Past it the series converges too slowly,
and the cells near the diagonal are integrated with Owen's T function.
"""

from __future__ import annotations

import math
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.typing import ArrayLike
from scipy.special import gammaln, ndtr, owens_t

from phik_widgets.stats.checks import Floats, Ints

HALF_RANGE = 5.0
SERIES_LIMIT = 0.93
_DEGREE = 256  # SERIES_LIMIT ** _DEGREE is below 1e-8
_UNTHREADED_PRODUCT = 2**18
_GRID_POINTS = 2048
_OCTAVES = 9  # halvings of sqrt(1 − ρ²) past the series; the last ends at 1 − ρ = 3e-7
_NODES_PER_OCTAVE = 10
_CELL_BUDGET = 4000
_FEWEST_STRIPS = 32
#: Rounding leaves the χ² of a one-to-one table this close to its maximum.
PERFECT = 1 - 1e-12
_INSIDE = math.erf(HALF_RANGE / math.sqrt(2))


def uniform_edges(size: int) -> Floats:
    return HALF_RANGE * np.arange(-size, size + 1, 2, dtype=np.float64) / size


def normal_mass(low: Floats, high: Floats) -> Floats:
    """The standard normal's probability between the limits, taken on the side that keeps precision."""
    side = np.copysign(1.0, -low)
    mass: Floats = np.abs(ndtr(side * high) - ndtr(side * low))
    return mass


@lru_cache(maxsize=128)
def _axis(size: int) -> tuple[Floats, Floats]:
    """The edges of an axis and the probability of each bin."""
    edges = uniform_edges(size)
    return edges, normal_mass(edges[:-1], edges[1:])


@lru_cache(maxsize=8192)
def chi2_at_one(shape: tuple[int, ...]) -> float:
    """χ² per record at ρ = 1, where all the probability lies on the diagonal."""
    axes = [_axis(size) for size in shape]
    # An edge that two axes share leaves a piece of no width, which adds nothing.
    cuts = np.sort(np.concatenate([edges for edges, _ in axes]))
    mass = normal_mass(cuts[:-1], cuts[1:])
    squares = mass**2
    for edges, independent in axes:
        squares /= independent[edges[1:-1].searchsorted(cuts[:-1], side="right")]
    return float(squares.sum() - 2 * _INSIDE + _INSIDE ** len(shape))


@cache
def _series_layout() -> tuple[Ints, Floats]:
    """For each even power n + m, where the orders n ≤ m sit in a Gram matrix, and the root of their count."""
    half_power, step = np.arange(1, _DEGREE // 2 + 1)[:, None], np.arange(_DEGREE // 2)
    low, high = half_power - step, half_power + step
    used = low >= 1
    positions = np.where(used, (low - 1) * _DEGREE + high - 1, 0)
    return positions, np.where(used, np.where(step == 0, 1.0, math.sqrt(2)), 0.0)


def _product(left: Floats, right: Floats) -> Floats:
    """The matrix product, in slices too small for BLAS to start threads.

    Those threads keep spinning afterwards, on the core that the browser needs for its repaint.
    """
    step = max(1, _UNTHREADED_PRODUCT // right.size)
    if right.size > _UNTHREADED_PRODUCT:
        return left @ right
    if step < 4:
        return np.asarray(np.einsum("ij,jk->ik", left, right))
    return np.concatenate([left[start : start + step] @ right for start in range(0, len(left), step)])


@cache
def _hermite_spectra() -> tuple[Floats, Floats]:
    """Frequencies t, and in row n the weights of cos(t x) and sin(t x) that sum to φ(x) Heₙ(x) / √(n + 1)!.

    The Fourier transform of φ Heₙ is tⁿ exp(−t² / 2), for which the midpoint rule is exact to rounding.
    """
    step = 0.35
    frequency = np.arange(step / 2, math.sqrt(_DEGREE) + 7, step)
    order = np.arange(_DEGREE)[:, None]
    log_size = order * np.log(frequency) - frequency**2 / 2 - gammaln(order + 2) / 2
    size = np.exp(np.maximum(log_size, -100)) * step / np.pi
    return frequency, np.hstack([size * np.cos(order * np.pi / 2), size * np.sin(order * np.pi / 2)])


@lru_cache(maxsize=128)
def _axis_factors(size: int) -> Floats:
    edges, mass = _axis(size)
    frequency, spectra = _hermite_spectra()
    phase = np.outer(frequency, edges)
    waves = np.diff(np.vstack([np.cos(phase), np.sin(phase)])) / np.sqrt(mass)
    if size > _DEGREE:
        # The bins are summed out first, which leaves small matrices.
        gram = _product(_product(spectra, _product(waves, waves.T.copy())), spectra.T.copy())
    else:
        # Row n holds each bin's integral of the density times the normalised Hermite polynomial n + 1.
        integrals = _product(spectra, waves)
        gram = _product(integrals, integrals.T.copy())
    positions, weights = _series_layout()
    factors: Floats = gram.take(positions) * weights
    return factors


@lru_cache(maxsize=8192)
def _series(small: int, large: int) -> Floats:
    """The coefficients of ρ², ρ⁴, … in χ²(ρ) / χ²(1)."""
    coefficients: Floats = np.einsum("ij,ij->i", _axis_factors(small), _axis_factors(large))
    return coefficients / chi2_at_one((small, large))


def _even_powers(rho: Floats) -> Floats:
    powers = np.empty((_DEGREE // 2, len(rho)))
    powers[0], known = rho**2, 1
    while known < len(powers):
        # Tiny factors become 0, because subnormal numbers slow a matrix product.
        factor = np.where(powers[known - 1] > 1e-50, powers[known - 1], 0.0)
        np.multiply(powers[:known], factor, out=powers[known : 2 * known])
        known *= 2
    return powers


@cache
def _series_grid() -> tuple[Floats, Floats]:
    rho = SERIES_LIMIT * np.sin(np.linspace(0, np.pi / 2, _GRID_POINTS))
    return rho, _even_powers(rho)


def _bivariate_cdf(x: Floats, y: Floats, rho: Floats, spread: Floats) -> Floats:
    # Owen's formula divides by both arguments; the function is smooth, so zero can be nudged.
    x, y = np.where(x == 0, 1e-100, x), np.where(y == 0, 1e-100, y)
    wedges = owens_t(x, (y / x - rho) / spread) + owens_t(y, (x / y - rho) / spread)
    cdf: Floats = (ndtr(x) + ndtr(y) - (x * y < 0)) / 2 - wedges
    return cdf


def _integrated_ratios(small: int, large: int, spreads: Floats) -> Floats:
    """The ratio at each sqrt(1 − ρ²), from the band of cells that hold any probability."""
    spread = spreads[:, None, None]
    rho = np.sqrt(1 - spread**2)
    edges, level_mass = _axis(small)
    width, strip_width = 2 * HALF_RANGE / small, 2 * HALF_RANGE / large
    band = min(small, int((10 * spreads.max() + strip_width) / width) + 2)
    # Neighbouring strips of a very fine axis are alike, so an evenly spaced few stand for all.
    strips = min(large, 2 * max(_FEWEST_STRIPS, _CELL_BUDGET // band))
    centre = -HALF_RANGE + (np.arange((strips + 1) // 2)[:, None] + 0.5) * 2 * HALF_RANGE / strips
    mirrored = np.where(np.abs(centre) < 1e-9, 1.0, 2.0)
    low, high = centre - strip_width / 2, centre + strip_width / 2
    ridge = 2 * rho * centre / (2 - spread**2)
    first = np.clip(np.round((ridge + HALF_RANGE) / width - band / 2), 0, small - band).astype(np.int64)
    levels = first + np.arange(band + 1)
    below = _bivariate_cdf(np.array([low, high])[:, None], edges[levels], rho, spread)
    independent = normal_mass(low, high) * level_mass[levels[..., :-1]]
    squares = (mirrored * np.diff(below[1] - below[0]) ** 2 / independent).sum(axis=(1, 2)) * large / strips
    slope = (spread / (1 + rho)).ravel()
    inside = 1 - 4 * (owens_t(HALF_RANGE, slope) + owens_t(HALF_RANGE, 1 / slope))
    ratios: Floats = (squares - 2 * inside + _INSIDE**2) / chi2_at_one((small, large))
    return ratios


def _octave_start(octave: int) -> float:
    return float(np.sqrt(1 - SERIES_LIMIT**2) / 2**octave)


@lru_cache(maxsize=16384)
def _integrated_ratio(small: int, large: int, spread: float) -> float:
    return float(_integrated_ratios(small, large, np.array([spread]))[0])


@cache
def _octave_layout() -> tuple[Floats, Floats, Floats]:
    """Chebyshev nodes and a fine grid, both from 1 to 1/2, and the matrix that interpolates between them."""
    nodes, fine = np.cos(np.linspace(0, np.pi, _NODES_PER_OCTAVE)), np.linspace(1, -1, 1024)
    at_nodes, at_fine = (chebvander(points, _NODES_PER_OCTAVE - 1) for points in (nodes, fine))
    return 0.75 + nodes / 4, 0.75 + fine / 4, np.asarray(at_fine @ np.linalg.inv(at_nodes), dtype=np.float64)


@lru_cache(maxsize=256)
def _octave(small: int, large: int, octave: int) -> tuple[Floats, Floats]:
    """A fine table of the ratio and of ρ over one halving of sqrt(1 − ρ²)."""
    start = _octave_start(octave)
    nodes, fine, interpolation = _octave_layout()
    ratio = interpolation @ _integrated_ratios(small, large, start * nodes)
    return np.maximum.accumulate(ratio), np.sqrt(1 - (start * fine) ** 2)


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


@lru_cache(maxsize=512)
def _root_curve(small: int, large: int) -> Floats:
    """The ratio starts as ρ², so its root is what interpolates linearly on the series' grid."""
    ratios: Floats = _product(_series(small, large)[None], _series_grid()[1])[0]
    return np.sqrt(ratios)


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
    grid = _series_grid()[0]
    for tables in np.split(between, new_shape):
        shape = int(small[tables[0]]), int(large[tables[0]])
        curve, root = _root_curve(*shape), np.sqrt(ratio[tables])
        rho[tables] = np.interp(root, curve, grid)
        if len(beyond := tables[root > curve[-1]]):
            rho[beyond] = _rho_past_series(*shape, ratio[beyond])
    return rho


def clear_curves() -> None:
    """Forget every curve, so that a benchmark can start cold."""
    by_shape = (_axis, _axis_factors, chi2_at_one, _series, _root_curve, _integrated_ratio, _octave)
    for cached in (*by_shape, _series_layout, _hermite_spectra, _series_grid, _octave_layout):
        cached.cache_clear()
