"""The target in each level of a column, raw and adjusted, and the sentence that tells the difference."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from phik_widgets.analysis.pairs.tables import Axis
from phik_widgets.analysis.questions.distributions import Z_95
from phik_widgets.analysis.questions.effects import Effect
from phik_widgets.analysis.questions.target_model import TargetModel
from phik_widgets.analysis.questions.target_rows import Quantity, TargetRows
from phik_widgets.data.coding import Coding
from phik_widgets.data.labels import edge_texts
from phik_widgets.data.scale import Scale
from phik_widgets.diagnostic import Diagnostic
from phik_widgets.errors import DataError, display_name, quoted, some_of
from phik_widgets.stats.batch import sum_by
from phik_widgets.stats.checks import Floats, Ints
from phik_widgets.stats.glm import RIDGE, Fit, fit_glm
from phik_widgets.stats.margins import Intervals, Margins, differences, margins

#: Adjusting may multiply the variance of a comparison by this much, before it rests on the model alone.
_MOST_INFLATION = 10
_MOST_NAMED, MOST_LEVELS = 4, 200


class Estimates(NamedTuple):
    """The quantity in each level, and its difference from the reference level."""

    levels: Intervals
    differences: Intervals

    @property
    def clarity(self) -> Floats:
        """Each difference over the way to the end of its interval that faces 0. Above 1, that excludes 0."""
        value, low, high = self.differences
        margin = np.where(value > 0, value - low, high - value)
        return np.asarray(np.abs(value) / np.maximum(margin, 1e-3 * np.abs(value) + 1e-300))


@dataclass(frozen=True, eq=False)
class LevelRates:
    """A share, rate, mean or median of the target in each occupied level of another column."""

    axis: Axis
    quantity: Quantity
    sizes: Ints
    #: The place of the largest level, from which differences are taken.
    reference: int
    raw: Estimates
    adjusted: Estimates
    effect: Effect
    #: In words, such as "age and sex". Empty if nothing is adjusted for.
    adjusted_for: str
    notes: tuple[Diagnostic, ...]

    @property
    def labels(self) -> list[str]:
        return [self.axis.label(place) for place in range(len(self.sizes))]


def adjusted_for_text(columns: Sequence[Hashable], is_all: bool) -> str:
    names = [display_name(column) for column in columns]
    if len(names) > _MOST_NAMED:
        return f"all {len(names):,} other columns" if is_all else some_of(len(names), names.__getitem__)
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _quantiles(values: Floats, totals: Floats, shares: Floats) -> Floats:
    """Return quantiles of weighted values. One that falls between two values is their mean."""
    reached = totals.cumsum() / totals.sum()
    sides = (reached.searchsorted(shares + nudge).clip(max=len(values) - 1) for nudge in (-1e-12, 1e-12))
    return np.asarray(sum(values[side] for side in sides) / 2)


def _own_medians(rows: TargetRows, fit: Fit, codes: Ints, found: Margins) -> Intervals:
    """Return each level's median, between the quantiles that its effective number of rows allows."""
    ends = []
    for code, variance in zip(codes, found.variance, strict=True):
        own = (fit.terms[-1].codes == code) & (fit.response.weights > 0)
        weights, scores = fit.response.weights[own], fit.response.y[own]
        spread = np.average((scores - np.average(scores, weights=weights)) ** 2, weights=weights)
        margin = Z_95 / 2 * math.sqrt(variance / max(spread, 1e-12))
        shares = np.clip([0.5, 0.5 - margin, 0.5 + margin], 1e-9, 1)
        ends.append(_quantiles(rows.values, sum_by(rows.places[own], weights, len(rows.values)), shares))
    return Intervals(*np.array(ends).T)


def _adjusted_medians(rows: TargetRows, fit: Fit, found: Margins, reference: int) -> Estimates:
    """Move every row's normal score to each level, and map the median back through the target's quantiles."""
    levels, response = fit.terms[-1], fit.response
    scores = response.y - (levels.basis @ fit.coefficients[fit.spans[levels]])[levels.codes]
    order = scores.argsort()
    middle = _quantiles(scores[order], response.weights[order], np.array([0.5]))
    skew = middle - np.average(scores, weights=response.weights)
    shares = found.intervals("identity").mapped(lambda means: ndtr(means + skew))
    totals = sum_by(rows.places, rows.response.weights, len(rows.values))
    medians = shares.mapped(partial(_quantiles, rows.values, totals))
    value, low, high = differences(medians, found.correlation, reference)
    # The distance between two quantiles is itself known only from the rows that lie between them.
    between = np.abs(shares.value - shares.value[reference]) * response.records.sum()
    error = Z_95 * value / np.sqrt(between + Z_95**2)
    low, high = value - np.hypot(value - low, error), value + np.hypot(high - value, error)
    return Estimates(medians, Intervals(value, low, high))


def _estimates(model: TargetModel, fit: Fit, codes: Ints, reference: int) -> Estimates:
    """Return the quantity at these codes of a fit's last term."""
    response, levels, is_adjusted = fit.response, fit.terms[-1], len(fit.terms) > 2
    found = margins(fit, levels, codes, model.dispersion(fit, levels))
    if response.link == "identity" and is_adjusted:
        return _adjusted_medians(model.rows, fit, found, reference)
    if response.link == "identity":
        intervals = _own_medians(model.rows, fit, codes, found)
    else:
        # The ridge would show in the last digits of what a reader can count by hand.
        events, exposure = (
            np.bincount(levels.codes, response.weights * each)[codes]
            for each in (response.y, response.exposure)
        )
        intervals = found.intervals(response.link, None if is_adjusted else events / exposure)
    return Estimates(intervals, differences(intervals, found.correlation, reference))


def _extrapolation(fit: Fit, axis: Axis, reference: int) -> list[Diagnostic]:
    """Warn of the levels whose comparison with the reference the other terms leave hardly any rows for."""
    levels, column = fit.terms[-1], axis.coding.column
    contrasts, own = levels.basis[axis.codes] - levels.basis[axis.codes[reference]], fit.spans[levels]
    variance = ((contrasts @ fit.inverse[own, own]) * contrasts).sum(axis=1)
    alone = 1 / (np.bincount(levels.codes, fit.working)[axis.codes] + RIDGE)
    apart = np.flatnonzero(variance > _MOST_INFLATION * (alone + alone[reference])).tolist()
    if not apart:
        return []
    labels = some_of(len(apart), lambda place: axis.label(apart[place]))
    text = (
        f"Rows where {quoted(column)} is {labels} hardly ever match those where it is "
        f"{axis.label(reference)} in the adjusting columns, so their adjusted figures are an extrapolation."
    )
    return [Diagnostic("extrapolation", (column,), text)]


def level_rates(model: TargetModel, coding: Coding, effect: Effect, is_all: bool) -> LevelRates:
    """Work out the target in each level of a column. `is_all` says that all others are adjusted for."""
    column, (response, levels) = coding.column, model.levels_of(coding)
    sizes = np.bincount(levels.codes, response.records, coding.size)
    codes, target = np.flatnonzero(sizes), quoted(model.rows.quantity.target)
    if len(codes) < 2:
        raise DataError(
            f"{quoted(column)} does not vary in the rows that have {target}. Choose another column."
        )
    if len(codes) > MOST_LEVELS:
        raise DataError(f"{quoted(column)} has over {MOST_LEVELS} levels or bins. Give it fewer.")
    largest = np.bincount(levels.codes, response.exposure * response.weights) if model.has_classes else sizes
    axis, reference = Axis(coding, codes), int(largest[codes].argmax())
    others = model.terms_beside(column)
    fit = fit_glm(response, [levels], model.run.checkpoint)
    raw = adjusted = _estimates(model, fit, codes, reference)
    if others:
        fit = fit_glm(response, [*others.values(), levels], model.run.checkpoint)
        adjusted = _estimates(model, fit, codes, reference)
    return LevelRates(
        axis=axis,
        quantity=model.rows.quantity,
        sizes=sizes[codes].round().astype(np.int64),
        reference=reference,
        raw=raw,
        adjusted=adjusted,
        effect=effect,
        adjusted_for=adjusted_for_text(list(others), is_all),
        notes=(*effect.notes, *_extrapolation(fit, axis, reference)),
    )


def _numbers(values: Sequence[float], digits: int) -> list[str]:
    """Return numbers with the same decimals, enough to give the largest so many digits."""
    largest = max(map(abs, values)) or 1
    decimals = max(digits - 1 - math.floor(math.log10(largest)), 0)
    if all(value == round(value) for value in values):
        decimals = 0
    return [f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−") for value in values]


def _on_scale(scale: Scale, values: Sequence[float]) -> list[str]:
    rising = sorted({round(value) for value in values})
    written = dict(zip(rising, edge_texts(scale, rising), strict=True))
    return [written[round(value)] for value in values]


def value_texts(quantity: Quantity, values: Sequence[float]) -> list[str]:
    """Return values of the quantity that are to be read side by side."""
    if quantity.scale.kind != "number":
        return _on_scale(quantity.scale, values)
    if quantity.kind == "share":
        return [
            f"{text}%" for text in _numbers([100 * value for value in values], 3 if max(values) >= 0.1 else 2)
        ]
    is_close = max(values) - min(values) < 0.05 * max(map(abs, values))
    return _numbers(values, 4 if is_close and quantity.kind == "median" else 3)


def difference_text(quantity: Quantity, value: float, low: float, high: float) -> str:
    """Return such as "+5.1 points (95% interval 1.6 to 8.5)"."""
    is_share = quantity.kind == "share"
    if quantity.scale.kind == "number":
        texts = _numbers([each * (100 if is_share else 1) for each in (value, low, high)], 3 - is_share)
    else:
        texts = _on_scale(Scale("duration"), [value, low, high])
    return f"{'+' * (value > 0)}{texts[0]}{' points' * is_share} (95% interval {texts[1]} to {texts[2]})"
