"""Tail probabilities as logarithms, so that Z stays finite long after p has underflowed."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import betainc, betaln, gammainc, gammaincc, gammaln, hyp1f1, ndtri_exp

from phik_widgets.stats.checks import Floats

_UNDERFLOW = 1e-250
_MOST_TERMS = 500


def z_from_log_tails(log_upper: Floats, log_lower: Floats) -> Floats:
    """The one-sided Z of an upper-tail probability, read from whichever tail is the smaller."""
    depth = ndtri_exp(np.minimum(log_upper, log_lower))
    return np.where(log_upper < log_lower, -depth, depth) + 0.0


def _continued_fraction(first: Floats, term: Callable[[int], tuple[Floats, Floats]]) -> Floats:
    """first + a₁ / (b₁ + a₂ / (b₂ + …)) by Lentz's method; in a far tail a few terms are enough."""
    value, forward, backward = first, first, np.zeros_like(first)
    for index in range(1, _MOST_TERMS):
        numerator, denominator = term(index)
        backward = 1 / (denominator + numerator * backward)
        forward = denominator + numerator / forward
        value = value * forward * backward
        if np.all(np.abs(forward * backward - 1) < 1e-14):
            break
    return value


def chi2_log_tails(statistic: Floats, degrees: Floats) -> tuple[Floats, Floats]:
    """ln P(χ² ≥ statistic) and ln P(χ² < statistic)."""
    # At exactly 0 the lower tail is empty and Z would be −∞.
    x, shape = np.broadcast_arrays(np.maximum(statistic, 1e-12) / 2, degrees / 2)
    upper, lower = gammaincc(shape, x), gammainc(shape, x)
    log_upper, log_lower = np.log(np.maximum(upper, _UNDERFLOW)), np.log(np.maximum(lower, _UNDERFLOW))
    log_front = shape * np.log(x) - x - gammaln(shape)
    if (far := upper < _UNDERFLOW).any():
        a, start = shape[far], x[far] + 1 - shape[far]
        fraction = _continued_fraction(start, lambda i: (i * (a - i), start + 2 * i))
        log_upper[far] = log_front[far] - np.log(fraction)
    if (far := lower < _UNDERFLOW).any():
        log_lower[far] = log_front[far] + np.log(hyp1f1(1, shape[far] + 1, x[far]) / shape[far])
    return log_upper, log_lower


def log_betainc(a: Floats, b: Floats, x: Floats) -> Floats:
    """The logarithm of the regularised incomplete beta function, for arrays of one shape."""
    value = betainc(a, b, x)
    result: Floats = np.log(np.maximum(value, _UNDERFLOW))
    if (far := value < _UNDERFLOW).any():
        a, b, x = a[far], b[far], x[far]
        one = np.ones_like(a)

        def term(index: int) -> tuple[Floats, Floats]:
            m = index // 2
            top = -(a + m) * (a + b + m) if index % 2 else m * (b - m)
            return top * x / ((a + index - 1) * (a + index)), one

        log_front = a * np.log(x) + b * np.log1p(-x) - np.log(a) - betaln(a, b)
        result[far] = log_front - np.log(_continued_fraction(one, term))
    return result
