"""How a column goes with its own past: sums of products at each lag, and the lag at which they die out."""

from __future__ import annotations

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.special import chdtri

from phik_widgets.links import Series
from phik_widgets.stats.checks import Floats

#: The chance that lag 1 of a column without memory is taken for memory. A later band, which would bring in
#: more noise, gets less.
_FALSE_MEMORY, _LEAST_FALSE_MEMORY = 0.001, 1e-6
#: The series transformed at once hold about this many values.
_VALUES_AT_ONCE = 2_000_000


def lagged_products(series: Series, scores: Floats) -> Floats:
    """The sums Σ sₜ sₜ₊ₕ, with a row for each column of `scores` and a column for each lag."""
    n_steps, n_lags = series.steps.shape[0], len(series.multiples)
    size, found = next_fast_len(n_steps + n_lags, real=True), []
    for start in range(0, scores.shape[1], at_once := max(1, _VALUES_AT_ONCE // size)):
        spectrum = rfft(np.asarray(series.steps @ scores[:, start : start + at_once]).T, size)
        found.append(irfft(spectrum.real**2 + spectrum.imag**2, size)[:, :n_lags])
    return np.concatenate(found)


def neighbours(series: Series) -> Floats:
    """Code by code, the products of rows in the same step or in adjacent ones."""
    ahead = (series.steps[:-1].T @ series.steps[1:]).toarray()
    return np.asarray((series.steps.T @ series.steps).toarray() + ahead + ahead.T)


def _last_memory(correlation: Floats, noise: float) -> int:
    """The end of the last band of lags (1, 2–3, 4–7, ...) that the earlier ones cannot explain.

    The variances are Bartlett's. A band's sum shows a faint, long memory, and its squares show a season.
    """
    reach, start = 0, 1
    while start < len(correlation):
        earlier, band = correlation[1:start], correlation[start : 2 * start] / noise
        chance = max(_FALSE_MEMORY / start**3, _LEAST_FALSE_MEMORY)
        by_squares = band @ band > (1 + 2 * earlier @ earlier) * chdtri(len(band), chance)
        long_run = 1 + 2 * max(earlier.sum(), 0)
        if by_squares or band.sum() ** 2 > len(band) * long_run**2 * chdtri(1, chance):
            reach = 2 * start
        start *= 2
    return reach


def memory_of(series: Series, of_contrasts: Floats, of_rank: Floats) -> int:
    """How many lags, from 0, hold more than noise, given the products of a column's contrasts and rank.

    Further lags would only add their noise to the design effect against a column that never forgets,
    such as the time itself.
    """
    n_steps, reach = np.count_nonzero(np.diff(series.steps.indptr)), 1
    for products in (of_contrasts, of_rank[None]):
        if (variance := products[:, 0].sum()) <= 1e-9 * series.squares.sum():
            continue
        correlation = products.sum(axis=0) / variance
        noise = float(np.linalg.norm(products[:, 0]) / variance / np.sqrt(n_steps))
        if last := _last_memory(correlation, noise):
            reach = max(reach, 2 * last, int(np.append(correlation > 0, False).argmin()))
    return min(reach, len(series.multiples))
