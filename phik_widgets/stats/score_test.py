"""Whether some levels add anything to a fitted model: Rao's score test, with Rao and Scott's correction."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from phik_widgets.stats.batch import sum_by
from phik_widgets.stats.checks import Floats
from phik_widgets.stats.glm import Codes, Dispersion, Fit, Term, sums_by_code
from phik_widgets.stats.tails import chi2_log_tails, log_betainc, z_from_log_tails

#: A contrast of levels with less information than this, in events, is one that the model holds already.
NO_INFORMATION = 0.1
#: With about so few events, the sandwich rises and falls with the score itself, and leans on the model.
FEW_EVENTS = 30
#: A variance that lies a third of the way from the expected count to the actual one makes χ² behave as G.
_MODEL_SHARE = 2 / 3


class ScoreTest(NamedTuple):
    #: One-sided. NaN if the model leaves nothing to test.
    z: float
    #: The plain score statistic, which is Pearson's χ² for a yes/no response and no other terms.
    statistic: float
    degrees: int
    #: The statistic's mean by chance, over its degrees of freedom.
    design_effect: float
    #: By code: the weighted sum of y, and what the model expects it to be.
    actual: Floats
    expected: Floats
    #: The scores' covariance under the model, with a row and a column for each code.
    information: Floats


def _z(statistic: float, degrees: float, denominator_degrees: float) -> float:
    """Return the Z of a χ², or of `degrees` times an F."""
    if denominator_degrees > 1e6:
        return z_from_log_tails(*chi2_log_tails(np.array([statistic]), np.array([degrees]))).item()
    a, b = np.array([[denominator_degrees / 2], [degrees / 2]])
    x = np.array([denominator_degrees / (denominator_degrees + max(statistic, 1e-6))])
    return z_from_log_tails(log_betainc(a, b, x), log_betainc(b, a, 1 - x)).item()


def _moments(fit: Fit, tested: Term, projection: Floats, events: Floats) -> tuple[float, float]:
    """Return Σλ and Σλ² of the statistic's distribution Σ λ χ²₁, by the sandwich.

    The basis of `tested` makes its scores' model covariance 1, and `projection` regresses it on the model.
    """
    squares = sums_by_code(fit.terms, tested.codes, len(tested.basis), fit.squares)
    mixed = projection.T @ (squares @ tested.basis)
    of_rows = (tested.basis.T * squares[0]) @ tested.basis - mixed - mixed.T
    of_rows += projection.T @ fit.meat @ projection
    # A yes or no can have no other variance than the model's, however many events there are.
    is_exact = fit.response.link == "logit" and not fit.response.is_survey
    share = _MODEL_SHARE * FEW_EVENTS / (FEW_EVENTS + (not is_exact) * events / max(fit.scale, 1))
    covariance = of_rows * np.sqrt(np.outer(1 - share, 1 - share)) + np.diag(share * fit.scale)
    own_products = 0.0
    if fit.response.subjects is not None:
        of_subjects = np.zeros_like(of_rows)
        for scores in fit.subject_scores(projection, tested):
            of_subjects += scores.T @ scores
            own_products += (((scores**2).sum(axis=1)) ** 2).sum()
        # Within subjects the scores may nearly cancel, and then so should what the model lends.
        covariance = of_subjects + (covariance - of_rows) * min(of_subjects.trace() / of_rows.trace(), 1)
    mean = max(float(covariance.trace()), 1e-12)
    # A subject's product with itself is part of the mean, and does not vary with the signs of the scores.
    return mean, max(float((covariance**2).sum()) - own_products, mean**2 / len(events))


def _beyond(information: Floats, untested: Floats) -> Floats:
    """Return the matrix that takes from scores what coefficients for these contrasts would absorb."""
    events, contrasts = np.linalg.eigh(untested.T @ information @ untested)
    basis = untested @ contrasts[:, events > NO_INFORMATION] / np.sqrt(events[events > NO_INFORMATION])
    return np.asarray(np.eye(len(information)) - information @ basis @ basis.T)


def score_test(
    fit: Fit, codes: Codes, size: int, dispersion: Dispersion | None = None, untested: Floats | None = None
) -> ScoreTest:
    """Test a coefficient for each of `size` codes against a fit that lacks them.

    The variance comes from the sandwich, summed within subjects, unless a `dispersion` is given. The columns
    of `untested` are contrasts of the codes that are allowed for without a refit, as in Neyman's C(α) test.
    """
    cross = sums_by_code(fit.terms, codes, size, fit.working)
    projection = fit.inverse @ cross
    information = np.diag(cross[0]) - cross.T @ projection
    scores = sum_by(codes, fit.residuals, size)
    actual = sum_by(codes, fit.response.weights * fit.response.y, size)
    if untested is not None:
        beyond = _beyond(information, untested)
        scores, information = beyond @ scores, beyond @ information
    events, contrasts = np.linalg.eigh(information)
    testable = events > NO_INFORMATION + 1e-9 * cross[0].max()
    events, degrees = events[testable], int(testable.sum())
    if not degrees:
        return ScoreTest(math.nan, 0.0, 0, 1.0, actual, actual - scores, information)
    basis = contrasts[:, testable] / np.sqrt(events)
    if untested is not None:
        basis = beyond.T @ basis
    statistic = float(((scores @ basis) ** 2).sum())
    if dispersion is None:
        mean, spread = _moments(fit, Term(codes, basis), projection @ basis, events)
        z = _z(statistic * mean / spread, mean**2 / spread, math.inf)
    else:
        mean, z = dispersion.value * degrees, _z(statistic / dispersion.value, degrees, dispersion.degrees)
    return ScoreTest(z, statistic, degrees, mean / degrees, actual, actual - scores, information)
