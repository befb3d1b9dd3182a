"""Predictive margins: a model's mean if every row were in one level, with 95% intervals."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from phik_widgets.stats.checks import Floats, Ints
from phik_widgets.stats.glm import RIDGE, Dispersion, Fit, Link, Term, predictor_of, sums
from phik_widgets.stats.score_test import FEW_EVENTS

_UPPER, _FEWEST_DEGREES = 0.975, 4
_Z = float(ndtri(_UPPER))


class Intervals(NamedTuple):
    value: Floats
    low: Floats
    high: Floats

    def mapped(self, rising: Callable[[Floats], Floats]) -> Intervals:
        return Intervals(*map(rising, self))


class Margins(NamedTuple):
    """An entry for each level."""

    value: Floats
    #: By the delta method on the sandwich, widened where Student's t would be.
    variance: Floats
    correlation: Floats

    def intervals(self, link: Link, around: Floats | None = None) -> Intervals:
        """Return Wilson's interval of a share, or its like for a rate. Both have a width at no events."""
        value, variance = self.value if around is None else around, self.variance
        if link == "identity":
            return Intervals(value, value - _Z * np.sqrt(variance), value + _Z * np.sqrt(variance))
        is_share = link == "logit"
        # Z² over the rows, or the exposure, that would give this variance.
        step = _Z**2 * variance / np.maximum(self.value * (1 - is_share * self.value), 1e-100)
        middle, margin = value + step / 2, np.sqrt(step * value * (1 - is_share * value) + step**2 / 4)
        low, high = np.array([middle - margin, middle + margin]) / (1 + is_share * step)
        return Intervals(value, low.clip(0, value), np.maximum(high, value))


def differences(levels: Intervals, correlation: Floats, reference: int) -> Intervals:
    """Return each level less the reference, with Newcombe's interval from the two levels' own."""
    below, above = levels.value - levels.low, levels.high - levels.value

    def margin(own: Floats, other: float) -> Floats:
        squared = own**2 + other**2 - 2 * correlation[reference] * own * other
        return np.where(np.arange(len(own)) == reference, 0, np.sqrt(np.maximum(squared, 0)))

    value = levels.value - levels.value[reference]
    return Intervals(value, value - margin(below, above[reference]), value + margin(above, below[reference]))


def _sandwich(fit: Fit, influence: Floats) -> tuple[Floats, Floats]:
    """Return the covariance of some functions of the coefficients, and each one's degrees of freedom."""
    if fit.response.subjects is None:
        covariance, squared = (
            influence.T @ fit.meat @ influence,
            fit.squares**2 / np.maximum(fit.response.records, 1),
        )
        fourth = np.array([squared @ np.square(predictor_of(fit.terms, own) ** 2) for own in influence.T])
    else:
        covariance, fourth = np.zeros((influence.shape[1],) * 2), np.zeros(influence.shape[1])
        for scores in fit.subject_scores(influence):
            covariance += scores.T @ scores
            fourth += (scores**4).sum(axis=0)
    # Satterthwaite's, for normal scores: their fourth power is 3 times the square of their variance.
    return covariance, np.maximum(3 * covariance.diagonal() ** 2 / (fourth + 1e-300) - 1, _FEWEST_DEGREES)


def margins(fit: Fit, term: Term, codes: Ints, dispersion: Dispersion | None = None) -> Margins:
    """Set every row to each of these codes of one of the fit's terms, predict, and average."""
    response, own = fit.response, fit.spans.get(term, slice(0, 0))
    others = fit.coefficients.copy()
    others[own] = 0
    rest, total = predictor_of(fit.terms, others), (response.weights * response.exposure).sum()
    values, gradients = [], []
    for row in term.basis[codes]:
        fit.checkpoint()
        mean = response.mean_at(rest + row @ fit.coefficients[own])
        gradient = sums(fit.terms, response.weights * response.variance_at(mean)) / total
        gradient[own] = gradient[0] * row
        values.append(response.weights @ mean / total)
        gradients.append(gradient)
    influence = fit.inverse @ np.array(gradients).T
    of_model = np.array(gradients) @ influence
    degrees: Floats | float
    if dispersion is None:
        covariance, degrees = _sandwich(fit, influence)
        # What only the ridge holds in place is unknown, though no residual shows it.
        covariance += RIDGE * fit.scale * influence.T @ influence
        # A level of few events fits its own rows too well.
        share = FEW_EVENTS / (FEW_EVENTS + np.bincount(term.codes, fit.working, len(term.basis))[codes] ** 2)
        variance = covariance.diagonal()
        variance = variance + share * np.maximum(fit.scale * of_model.diagonal() - variance, 0)
    else:
        covariance, degrees = dispersion.value * of_model, min(dispersion.degrees, 1e9)
        variance = covariance.diagonal()
    deviation = np.sqrt(np.maximum(covariance.diagonal(), 1e-300))
    widened = variance * (stdtrit(degrees, _UPPER) / _Z) ** 2
    return Margins(np.array(values), widened, covariance / np.outer(deviation, deviation))
