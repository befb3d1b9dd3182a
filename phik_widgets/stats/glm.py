"""A generalised linear model of main effects, fitted on codes, with the parts of its sandwich variance."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit, ndtri

from phik_widgets.stats.checks import Bools, Checkpoint, Floats, Ints, keep_going

#: Whole numbers of any type.
Codes = NDArray[Any]
Link = Literal["logit", "log", "identity"]
#: Keeps the coefficient of a level without events finite, and that of a repeated column unique.
RIDGE = 0.01
_MOST_STEPS, _MOST_HALVINGS = 200, 40
#: The information matrix is reused while each step gains less than this share of the one before.
_FAST_PROGRESS = 0.03
#: Up to so many coefficients a term, a matrix product is faster than a table for each pair of terms.
_NARROW = 6
#: The most numbers in one piece of a matrix that has a row for each row or subject.
_BLOCK = 2_000_000
#: With more subjects than this for each coefficient, none has leverage to speak of.
_SUBJECTS_A_COEFFICIENT = 100
_MOST_LEVERAGE = 0.9


@dataclass(frozen=True, eq=False)
class Term:
    """One column in a model. Its part of the design matrix is `basis[codes]`, which is never built whole."""

    codes: Codes
    basis: Floats


def indicators(codes: Codes, totals: Floats) -> Term:
    """Return a term with a coefficient for each code that has rows, except the fullest."""
    own = np.setdiff1d(np.flatnonzero(totals), totals.argmax())
    return Term(codes, (np.arange(len(totals))[:, None] == own).astype(np.float64))


def normal_scores(totals: Floats) -> Floats:
    """Return the normal quantile of the middle rank of each of these counts, none of which is 0."""
    return np.asarray(ndtri((totals.cumsum() - totals / 2) / totals.sum()))


def spline(codes: Codes, totals: Floats, n_knots: int) -> Term:
    """Return a linear spline in the normal scores of ordered codes. The last code, missing, stands apart."""
    present = np.flatnonzero(totals[:-1])
    if len(present) <= n_knots + 2:
        return indicators(codes, totals)
    scores = normal_scores(totals[present])
    # Knots lie on occupied scores, so that a common value, which leaves a gap, gets a coefficient to itself.
    wanted = np.linspace(scores[0], scores[-1], n_knots + 4)
    wanted = np.delete(wanted, [1, -2])
    knots = np.unique(scores[np.abs(scores[:, None] - wanted).argmin(axis=0)])
    basis = np.zeros((len(totals), len(knots) + 1))
    basis[present, :-1] = np.column_stack([np.interp(scores, knots, hat) for hat in np.eye(len(knots))])
    basis[-1, -1] = 1
    sizes = totals @ basis
    return Term(codes, basis[:, np.setdiff1d(np.flatnonzero(sizes), sizes.argmax())])


@dataclass(frozen=True, eq=False)
class Response:
    """What a model explains, row by row. A row of weight 0 plays no part."""

    link: Link
    y: Floats
    weights: Floats
    #: With the log link, what each row's events are counted against. Otherwise 1.
    exposure: Floats | float = 1.0
    #: Each row's subject, numbered from 0 and in rising order. None for independent rows.
    subjects: Ints | None = None
    #: Whether the weights are sampling weights. Otherwise a row stands for so many equal rows.
    is_survey: bool = False

    def within(self, rows: Bools) -> Response:
        return replace(self, weights=self.weights * rows)

    @cached_property
    def records(self) -> Floats:
        """The observations that each row stands for."""
        return (self.weights > 0).astype(np.float64) if self.is_survey else self.weights

    def mean_at(self, predictor: Floats) -> Floats:
        if self.link == "log":
            return np.asarray(self.exposure * np.exp(np.minimum(predictor, 200)))
        return np.asarray(expit(predictor)) if self.link == "logit" else predictor

    def variance_at(self, mean: Floats) -> Floats:
        """Return the variance at a dispersion of 1, which is also the mean's slope in the predictor."""
        if self.link == "identity":
            return np.ones_like(mean)
        return mean * (1 - mean) if self.link == "logit" else mean

    def log_likelihood(self, predictor: Floats, mean: Floats) -> float:
        if self.link == "logit":
            cumulant = np.maximum(predictor, 0) - np.log(np.maximum(mean, 1 - mean))
        else:
            cumulant = mean if self.link == "log" else mean**2 / 2
        return float(self.weights @ (self.y * predictor - cumulant))


def width_of(terms: Sequence[Term]) -> int:
    return sum(term.basis.shape[1] for term in terms)


def _spans(terms: Sequence[Term]) -> list[slice]:
    ends = np.cumsum([term.basis.shape[1] for term in terms]).tolist()
    return list(map(slice, [0, *ends], ends))


def predictor_of(terms: Sequence[Term], coefficients: Floats) -> Floats:
    """Return Xβ."""
    total = np.zeros(len(terms[0].codes))
    for term, own in zip(terms, _spans(terms), strict=True):
        total += (term.basis @ coefficients[own]).take(term.codes)
    return total


def sums(terms: Sequence[Term], values: Floats) -> Floats:
    """Return Xᵀv."""
    return np.concatenate([np.bincount(term.codes, values, len(term.basis)) @ term.basis for term in terms])


def sums_by_code(terms: Sequence[Term], codes: Codes, size: int, values: Floats) -> Floats:
    """Return Xᵀv within each of `size` codes, with a column for each."""
    most = max(len(term.basis) for term in terms)
    starts = codes.astype(np.min_scalar_type(size * most)) * most
    tables = (np.bincount(starts + term.codes, values, size * most).reshape(size, most) for term in terms)
    return np.hstack([table[:, : len(t.basis)] @ t.basis for t, table in zip(terms, tables, strict=True)]).T


def _gram(terms: Sequence[Term], weights: Floats, checkpoint: Checkpoint) -> Floats:
    """Return XᵀWX."""
    width = width_of(terms)
    gram = np.zeros((width, width))
    if len(terms) > 2 and width <= _NARROW * len(terms):
        step = _BLOCK // width
        for start in range(0, len(weights), step):
            checkpoint()
            rows = slice(start, start + step)
            block = np.vstack([term.basis.T.take(term.codes[rows], axis=1) for term in terms])
            block *= np.sqrt(weights[rows])
            gram += block @ block.T
        return gram
    for place, (term, own) in enumerate(zip(terms, _spans(terms), strict=True)):
        checkpoint()
        block = sums_by_code(terms[: place + 1], term.codes, len(term.basis), weights) @ term.basis
        gram[: own.stop, own], gram[own, : own.stop] = block, block.T
    return gram


def _information(terms: Sequence[Term], working: Floats, checkpoint: Checkpoint) -> Floats:
    gram = _gram(terms, working, checkpoint)
    # Beside the weights of billions of records, the ridge alone would be lost in rounding.
    return gram + np.diag(RIDGE + 1e-12 * gram.diagonal())


def _by_subject(terms: Sequence[Term], values: Floats, subjects: Ints, step: int) -> Iterator[Floats]:
    """Yield Xᵀv with a row for each subject, `step` subjects at a time."""
    from scipy.sparse import csr_array

    bounds = np.concatenate([[0], np.bincount(subjects).cumsum()])
    for start in range(0, len(bounds) - 1, step):
        own = bounds[start : start + step + 1]
        rows = slice(own[0], own[-1])
        yield np.hstack(
            [
                csr_array((values[rows], t.codes[rows], own - own[0]), (len(own) - 1, len(t.basis))) @ t.basis
                for t in terms
            ]
        )


class Dispersion(NamedTuple):
    """How many times a Poisson variance the counts vary, and the degrees of freedom of that estimate."""

    value: float
    degrees: float


class Fit:
    """A fitted model. Its first term is the intercept."""

    def __init__(
        self, response: Response, terms: Sequence[Term], coefficients: Floats, checkpoint: Checkpoint
    ) -> None:
        self.response, self.terms, self.coefficients = response, terms, coefficients
        self.spans, self.checkpoint = dict(zip(terms, _spans(terms), strict=True)), checkpoint
        predictor = predictor_of(terms, coefficients)
        #: Each row's expected y.
        self.mean = response.mean_at(predictor)
        self.objective = response.log_likelihood(predictor, self.mean)
        self.objective -= RIDGE / 2 * float(coefficients[1:] @ coefficients[1:])
        #: Both are weighted.
        self.residuals = response.weights * (response.y - self.mean)
        self.working = response.weights * response.variance_at(self.mean)

    @cached_property
    def information(self) -> Floats:
        return _information(self.terms, self.working, self.checkpoint)

    @cached_property
    def inverse(self) -> Floats:
        return np.asarray(np.linalg.inv(self.information), np.float64)

    @cached_property
    def squares(self) -> Floats:
        """What each row adds to the sandwich if rows are independent, raised for what the fit absorbs."""
        n = self.response.records.sum()
        repeats = np.maximum(self.response.records, 1)
        return np.asarray(self.residuals**2 / repeats * (n / max(n - len(self.coefficients), 1)))

    @cached_property
    def meat(self) -> Floats:
        """The middle of the sandwich if rows are independent."""
        return _gram(self.terms, self.squares, self.checkpoint)

    @cached_property
    def scale(self) -> float:
        """How many times the model's own variance the weighted residuals have, all rows taken together."""
        least = 1.0 if self.response.link == "logit" else 1e-12
        return max(float(self.squares.sum() / self.working.sum()), least)

    def dispersion(self) -> Dispersion:
        """Return Pearson's dispersion of counts. Its excess over 1 is all that is uncertain."""
        records = self.response.records
        degrees = records.sum() - np.linalg.matrix_rank(self.information, 2 * RIDGE, hermitian=True)
        if degrees < 1:
            return Dispersion(1.0, np.inf)
        pearson = float(records @ ((self.response.y - self.mean) ** 2 / self.mean) / degrees)
        # Where the large classes vary most, they count most too.
        value = max(pearson, float(self.residuals @ (self.response.y - self.mean) / self.working.sum()), 1.0)
        return Dispersion(value, degrees / (1 - 1 / value) ** 2 if value > 1 else np.inf)

    @cached_property
    def _subject_residuals(self) -> Floats:
        """The residuals, raised for the part of each subject's total that the fit absorbs."""
        subjects, width = self.response.subjects, len(self.coefficients)
        assert subjects is not None
        if subjects[-1] > _SUBJECTS_A_COEFFICIENT * width:
            return self.residuals
        blocks = _by_subject(self.terms, self.working, subjects, _BLOCK // width)
        leverage = np.concatenate([((b @ self.inverse) * b).sum(axis=1) / (b[:, 0] + 1e-300) for b in blocks])
        return np.asarray(self.residuals / np.sqrt(1 - np.minimum(leverage, _MOST_LEVERAGE))[subjects])

    @cached_property
    def _subject_sums(self) -> list[Floats]:
        subjects = self.response.subjects
        assert subjects is not None
        return list(_by_subject(self.terms, self._subject_residuals, subjects, len(subjects)))

    def subject_scores(self, transform: Floats, minus: Term | None = None) -> Iterator[Floats]:
        """Yield the subjects' scores times `transform`, less their scores in another term, in blocks."""
        subjects, residuals = self.response.subjects, self._subject_residuals
        assert subjects is not None
        step = _BLOCK // max(transform.shape)
        blocks = iter(self._subject_sums) if subjects[-1] < step else None
        others = None if minus is None else _by_subject([minus], residuals, subjects, step)
        for block in blocks or _by_subject(self.terms, residuals, subjects, step):
            self.checkpoint()
            yield block @ transform - (0 if others is None else next(others))


def _starting_point(response: Response, terms: list[Term], near: Fit | None) -> tuple[Floats, Floats | None]:
    """Return coefficients to start from, and an information matrix that will do there if one is known."""
    coefficients = np.zeros(width_of(terms))
    if near is not None and all(term in near.spans for term in terms):
        kept = np.concatenate([np.arange(len(near.coefficients))[near.spans[term]] for term in terms])
        information = near.information[np.ix_(kept, kept)]
        # The terms that stay take over what they can of those that go.
        return np.linalg.solve(information, near.information[kept] @ near.coefficients), information
    overall = response.weights @ response.y / (response.weights * response.exposure).sum()
    if response.link != "identity":
        overall = np.log(overall + 1e-12) if response.link == "log" else logit(overall.clip(1e-12, 1 - 1e-12))
    coefficients[0] = overall
    return coefficients, None


def fit_glm(
    response: Response, terms: Sequence[Term], checkpoint: Checkpoint = keep_going, near: Fit | None = None
) -> Fit:
    """Fit an intercept and these terms by Newton's method. A fit `near` that has them all saves steps."""
    intercept = Term(np.zeros(len(response.y), np.uint8), np.ones((1, 1))) if near is None else near.terms[0]
    terms = [intercept, *(term for term in terms if term.basis.size)]
    coefficients, information = _starting_point(response, terms, near)
    fit, last_gain = Fit(response, terms, coefficients, checkpoint), np.inf
    for _ in range(_MOST_STEPS):
        checkpoint()
        gradient = sums(terms, fit.residuals) - RIDGE * np.append(0, fit.coefficients[1:])
        step = None if information is None else np.linalg.solve(information, gradient)
        if step is None or step @ gradient > _FAST_PROGRESS * last_gain:
            information = fit.information
            step = np.linalg.solve(information, gradient)
        last_gain, rounding = step @ gradient, 1e-13 * abs(fit.objective)
        if last_gain < 1e-8 + rounding:
            break
        for halvings in range(_MOST_HALVINGS):
            tried = Fit(response, terms, fit.coefficients + step / 2**halvings, checkpoint)
            if tried.objective >= fit.objective - rounding:
                fit = tried
                break
        else:
            break
    return fit
