"""What does each column add to the adjusting columns?"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from phik_widgets.analysis.questions.target_model import MOST_COEFFICIENTS, TargetModel
from phik_widgets.data.coding import Coding
from phik_widgets.diagnostic import Diagnostic, Keyword, Message
from phik_widgets.errors import quoted
from phik_widgets.stats.checks import Floats
from phik_widgets.stats.false_discovery import q_values
from phik_widgets.stats.glm import Fit, sums

#: Where the adjusting columns predict this much of a column's pattern, they stand in for it.
_REPEATED = 0.85
#: That is only looked into where Z falls through this.
_CLEAR = 3.0


class Effect(NamedTuple):
    """One column against the target. Z is NaN where there is nothing to test."""

    column: Hashable
    z_alone: float = math.nan
    z: float = math.nan
    #: The adjusting column that is most like it, if they leave too little of it to test.
    repeats: Hashable | None = None
    notes: tuple[Diagnostic, ...] = ()
    #: Benjamini and Hochberg's, among all the columns.
    q: float = math.nan


def _predicted_share(fit: Fit, terms: list[slice], products: Floats, total: float) -> float:
    """Return the R² of a centred variable on these terms, from its `products` with the whole design."""
    own = np.r_[tuple(terms)]
    return float(products[own] @ np.linalg.solve(fit.information[np.ix_(own, own)], products[own]) / total)


def _repeated_by(model: TargetModel, column: Hashable, fit: Fit, pattern: Floats) -> Hashable | None:
    """Return the adjusting column most like a pattern, if together they predict nearly all of that."""
    centred = pattern - np.average(pattern, weights=fit.working)
    products, total = sums(fit.terms, fit.working * centred), float(fit.working @ centred**2)
    if products @ fit.inverse @ products <= _REPEATED * total:
        return None
    spans = {other: [slice(0, 1), fit.spans[term]] for other, term in model.terms_beside(column).items()}
    return max(spans, key=lambda other: _predicted_share(fit, spans[other], products, total))


def effect_of(model: TargetModel, coding: Coding) -> Effect:
    """Test a column's levels or bins, alone and then against the adjusting columns."""
    column = coding.column
    if coding.size > MOST_COEFFICIENTS:
        text = Message(
            f"{quoted(column)} has too many levels to test. Lower ", Keyword("max_categories"), "."
        )
        return Effect(column, notes=(Diagnostic("too_large", (column,), text),))
    response, levels = model.levels_of(coding)
    if not levels.basis.size:
        return Effect(column)
    plain = model.fit_without(coding, response, adjusted=False)
    alone = model.test(plain, levels)
    if not model.terms_beside(column):
        return Effect(column, alone.z, alone.z)
    fit = model.fit_without(coding, response, adjusted=True)
    z = model.test(fit, levels).z
    if z >= _CLEAR or not (alone.z >= _CLEAR or math.isnan(z)):
        return Effect(column, alone.z, z)
    shifts = (alone.actual - alone.expected) / (np.bincount(levels.codes, plain.working, coding.size) + 1e-12)
    other = _repeated_by(model, column, fit, shifts[levels.codes])
    if other is None:
        return Effect(column, alone.z, z)
    caveat = (
        f"{quoted(column)} nearly follows from the adjusting columns, above all {quoted(other)}, so these "
        "rows cannot tell which of them matters. A low Z does not show that neither does."
    )
    note = Diagnostic("repeats", (column,), caveat, remedies=(model.without(other),))
    return Effect(column, alone.z, z, other, (note,))


def ranked(effects: Iterable[Effect]) -> tuple[Effect, ...]:
    """Return the effects by falling Z, each with its q. Those without a Z come last."""
    listed = list(effects)
    z = np.array([effect.z for effect in listed])
    q = q_values(z).tolist()
    return tuple(listed[place]._replace(q=q[place]) for place in np.argsort(-z, kind="stable").tolist())
