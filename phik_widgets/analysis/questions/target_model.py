"""One main-effects model of the target on the adjusting columns, against which any column is tested."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from types import EllipsisType

import numpy as np
import pandas as pd

from phik_widgets.analysis.pairs.recounting import fine_edges, recut
from phik_widgets.analysis.pairs.run import PlannedRun
from phik_widgets.analysis.pairs.tables import side_of
from phik_widgets.analysis.questions.target_rows import target_rows
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.diagnostic import Diagnostic, Keyword, Message, Remedy, with_remedies
from phik_widgets.errors import DataError, counted, quoted
from phik_widgets.stats.checks import Floats
from phik_widgets.stats.glm import Dispersion, Fit, Response, Term, fit_glm, indicators, spline, width_of
from phik_widgets.stats.score_test import ScoreTest, score_test

AdjustFor = Sequence[Hashable] | EllipsisType | None
_FEWEST_KNOTS, _MOST_KNOTS = 3, 12
MOST_COEFFICIENTS = 1_500
EVENTS_A_COEFFICIENT = 5
#: The share of the target's variance at which one column, or all together, determine it.
_DETERMINED_EVENTS, _DETERMINED_NUMBER, _DETERMINED_TOGETHER = 0.85, 0.97, 0.98
#: A longer table is not searched for classes. The sandwich has enough rows there.
_MOST_CLASSES = 20_000
#: So few rows of so many events each hold the sandwich's Z under the root of their number.
_FEW_ROWS, _MANY_EVENTS = 200, 5
_NO_ADJUSTING = Remedy("Adjust for nothing", {"adjust_for": None})


def _finely_cut(run: PlannedRun, codings: Sequence[Coding]) -> dict[Hashable, Coding]:
    edges = fine_edges(run, codings)
    return {c.column: recut(run, c, edges[c]) if isinstance(c, Bins) else c for c in codings}


class TargetModel:
    """The rows of a target, and its fit on `adjust_for`. Only the `tested` codings can be asked about.

    It holds the rows, so it should not outlive the question.
    """

    def __init__(
        self,
        run: PlannedRun,
        target: Hashable,
        adjust_for: AdjustFor = None,
        level: Hashable | None = None,
        tested: Iterable[Coding] = (),
    ) -> None:
        others = [column for column in run.position if column != target]
        named = others if adjust_for is ... else list(adjust_for or ())
        if run.settings.columns is not None:
            settings = replace(run.settings, columns=[*run.settings.columns, *named])
            run = PlannedRun(run.opened, settings, run.checkpoint)
        self.run, self._named = run, named
        adjusting = [coding.column for coding in run.codings if coding.column in named]
        may_be_classes = run.settings.exposure is not None and run.plan.n_rows <= _MOST_CLASSES
        needed = dict.fromkeys([*adjusting, *(others if may_be_classes else ())])
        self._fine = _finely_cut(run, [*map(run.coding_of, needed)])
        self.rows = target_rows(run, target, [*self._fine.values(), *tested], level)
        self.response = self.rows.response
        #: The adjusting columns that vary, in the table's order.
        self.terms = {column: term for column in adjusting if (term := self._term(column)).basis.size}
        self._refuse_if_too_large()

    def _term(self, column: Hashable) -> Term:
        """Return a number as a spline, whatever its bins on screen, and any other column as indicators."""
        coding, response = self._fine[column], self.response
        codes, totals = self.rows.codes[coding], self.rows.totals(coding)
        if not isinstance(coding, Bins):
            return indicators(codes, totals)
        n = max(response.records.sum(), float(response.records @ response.y) if response.link == "log" else 0)
        return spline(codes, totals, int(np.clip(round(n**0.2), _FEWEST_KNOTS, _MOST_KNOTS)))

    def _refuse_if_too_large(self) -> None:
        width, n = width_of([*self.terms.values()]), int(self.response.records.sum())
        if width > MOST_COEFFICIENTS or (width + 1 >= n and not self._class_columns):
            limit = f"there are only {n:,} rows" if width + 1 >= n else f"the limit is {MOST_COEFFICIENTS:,}"
            cause = f" takes {counted(width, 'term')}, and {limit}. {self._widest} Name fewer columns."
            raise with_remedies(DataError(Message(Keyword("adjust_for"), cause)), _NO_ADJUSTING)

    @property
    def _widest(self) -> str:
        column, term = max(self.terms.items(), key=lambda item: item[1].basis.shape[1])
        return f"{quoted(column)} takes {term.basis.shape[1]:,}."

    @cached_property
    def fit(self) -> Fit:
        """The fit on all the adjusting columns."""
        return fit_glm(self.response, [*self.terms.values()], self.run.checkpoint)

    @cached_property
    def _plain_fit(self) -> Fit:
        return fit_glm(self.response, [], self.run.checkpoint)

    @cached_property
    def _class_columns(self) -> list[Hashable]:
        """The columns whose every combination has one row, if the table has a row for each class."""
        n = len(self.response.y)
        if self.rows.quantity.kind != "rate" or n > _MOST_CLASSES or self.response.records.sum() > n:
            return []
        sizes = {
            column: int(np.count_nonzero(self.rows.totals(coding))) for column, coding in self._fine.items()
        }
        found: list[Hashable] = []
        classes, n_classes, n_cells = np.zeros(n, np.int64), 1, 1
        for column in sorted(sizes, key=sizes.__getitem__):
            coding = self._fine[column]
            classes, distinct = pd.factorize(classes * coding.size + self.rows.codes[coding])
            if len(distinct) > n_classes:
                found, n_classes, n_cells = [*found, column], len(distinct), n_cells * sizes[column]
            # Among few enough cells, rows of any other kind would have met in one by chance.
            if n_classes == n:
                is_crossed = len(sizes) == 1 or sizes[column] <= n / 2
                return found if is_crossed and n_cells <= max(n * n / 10, n) else []
        return []

    @property
    def has_classes(self) -> bool:
        return bool(self._class_columns)

    @cached_property
    def class_dispersion(self) -> Dispersion:
        terms = self.terms | {column: self._term(column) for column in self._class_columns}
        return fit_glm(self.response, [*terms.values()], self.run.checkpoint).dispersion()

    def dispersion(self, fit: Fit, tested: Term) -> Dispersion | None:
        """Return what takes the sandwich's place on a table of classes or a few large counts; else None.

        Between classes, only what no column explains is noise, as it would be with a row for each unit.
        """
        response = fit.response
        if response.link != "log" or response.subjects is not None or response.is_survey:
            return None
        if self.has_classes:
            return self.class_dispersion
        n = response.records.sum()
        if n > _FEW_ROWS or response.weights @ response.y < _MANY_EVENTS * n:
            return None
        return fit_glm(response, [*fit.terms[1:], tested], self.run.checkpoint).dispersion()

    def levels_of(self, coding: Coding) -> tuple[Response, Term]:
        """Return the rows that the settings keep of a tested column, and its levels as a term."""
        codes, totals = self.rows.codes[coding], self.rows.totals(coding)
        kept = side_of(coding, self.run.settings).kept
        response = self.response.within(kept[codes]) if totals[~kept].any() else self.response
        return response, indicators(codes, totals * kept)

    def terms_beside(self, column: Hashable) -> dict[Hashable, Term]:
        """Return the terms that a column is adjusted for, which never include its own."""
        return {other: term for other, term in self.terms.items() if other != column}

    def fit_without(self, coding: Coding, response: Response, adjusted: bool) -> Fit:
        """Return the fit that a column is tested against, on that column's rows."""
        terms = [*self.terms_beside(coding.column).values()] if adjusted else []
        near = self.fit if terms else self._plain_fit
        if response is self.response and len(terms) == len(near.terms) - 1:
            return near
        return fit_glm(response, terms, self.run.checkpoint, near)

    def test(self, fit: Fit, levels: Term) -> ScoreTest:
        return score_test(fit, levels.codes, len(levels.basis), self.dispersion(fit, levels))

    def without(self, column: Hashable) -> Remedy:
        rest = [other for other in self.terms if other != column]
        return Remedy(f"Do not adjust for {quoted(column)}", {"adjust_for": rest or None})

    def _explained(self, term: Term, y: Floats) -> float:
        """Return the share of the variance of y that lies between a term's codes, beyond chance."""
        weights, n = self.response.weights, self.response.records.sum()
        totals, centred = np.bincount(term.codes, weights), y - np.average(y, weights=weights)
        between = np.bincount(term.codes, weights * centred)[totals > 0] ** 2 @ (1 / totals[totals > 0])
        left, degrees = 1 - between / max(float(weights @ centred**2), 1e-300), n - np.count_nonzero(totals)
        return float(1 - left * (n - 1) / degrees) if degrees > n / 5 else 0.0

    def _determining(self) -> Iterator[Diagnostic]:
        response, target = self.response, quoted(self.rows.quantity.target)
        is_number = response.link == "identity"
        y = response.y if is_number else (response.y > 0).astype(np.float64)
        least = _DETERMINED_NUMBER if is_number else _DETERMINED_EVENTS
        found = [column for column, term in self.terms.items() if self._explained(term, y) >= least]
        outcome = f"{target}, which leaves nothing for other columns to add."
        for column in found:
            text = f"{quoted(column)} all but determines {outcome} If it is a result, take it out of "
            remedies = (self.without(column),)
            yield Diagnostic(
                "determines", (column,), Message(text, Keyword("adjust_for"), "."), remedies=remedies
            )
        if not found and response.link != "log":
            left, whole = (fit.residuals @ (response.y - fit.mean) for fit in (self.fit, self._plain_fit))
            if left < (1 - _DETERMINED_TOGETHER) * whole:
                text = f"Together the adjusting columns all but determine {outcome} Name fewer in "
                yield Diagnostic("determines", (), Message(text, Keyword("adjust_for"), "."))

    @property
    def support(self) -> float:
        """The events, or for a number the rows, that the coefficients have to share."""
        n, events = self.response.records.sum(), self.response.records @ self.response.y
        return float({"logit": min(events, n - events), "log": events, "identity": n}[self.response.link])

    def _too_many_terms(self) -> Iterator[Diagnostic]:
        response, width, support = self.response, width_of([*self.terms.values()]), self.support
        if support < EVENTS_A_COEFFICIENT * width:
            noun = "row" if response.link == "identity" else "event"
            cause = (
                f"Adjusting takes {counted(width, 'term')}, too many for {counted(round(support), noun)}, "
            )
            advice = f"so its Z and intervals are unreliable. {self._widest} Name fewer columns in "
            yield Diagnostic("many_terms", (), Message(cause, advice, Keyword("adjust_for"), "."))

    def notes(self) -> list[Diagnostic]:
        """Return what a reader should know of the rows and of the adjustment as a whole."""
        notes = list(self.rows.notes)
        for column in self._named:
            if column not in self.terms:
                why = self.run.plan.set_aside.get(column, "it has one value in the rows that count")
                notes.append(
                    Diagnostic("not_adjusted", (column,), f"{quoted(column)} is not adjusted for: {why}.")
                )
        return [*notes, *self._determining(), *self._too_many_terms()] if self.terms else notes
