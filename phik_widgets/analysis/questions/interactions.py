"""Which pairs of columns do something to the target together that they do not do separately?"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.pairs.tables import Axis, side_of
from phik_widgets.analysis.questions.combinations import (
    GroupedTarget,
    columns_to_combine,
    statement,
    two_texts,
)
from phik_widgets.analysis.questions.cross_terms import fitted_to
from phik_widgets.analysis.questions.sentences import Part, Sentence
from phik_widgets.analysis.questions.target_model import EVENTS_A_COEFFICIENT, TargetModel
from phik_widgets.analysis.questions.target_rows import Quantity
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.data.source import CellFeature, Source, require_distinct
from phik_widgets.diagnostic import Diagnostic, Keyword, Message, Severity, text_of
from phik_widgets.errors import DataError, counted, display_name, pair_name, plain_name
from phik_widgets.stats.cell_test import CellTest
from phik_widgets.stats.checks import Floats, Ints
from phik_widgets.stats.false_discovery import CHANCE_Q, q_values
from phik_widgets.stats.glm import Codes, Term, fit_glm, normal_scores

#: The name of the answer that holds the open pair's `TargetCells`.
OPEN_CELLS = "target cells"
#: Of the columns that go most clearly with the target, so many are paired, and so many are in the model.
_MOST_PAIRED, _MOST_MODELLED = 20, 40
_MOST_COEFFICIENTS, _MOST_OF_SPLINE = 500, 14
#: The test of a larger table cannot be interrupted for long enough to hold up a control.
_MOST_CELLS = 640
_FEWER_CELLS = Message("Lower ", Keyword("bins"), " or ", Keyword("max_categories"), ".")


@dataclass(frozen=True, eq=False)
class TargetCells:
    """The target in each cell of a pair, with x down and y across. Empty cells hold NaN."""

    x: Axis
    y: Axis
    quantity: Quantity
    #: Of the test of all the cells. NaN if the columns' own effects leave nothing to test.
    z: float
    n_rows: Ints
    #: The share, rate, mean or median, and what the main effects predict for it.
    rate: Floats
    predicted: Floats
    #: The same as numbers of events, except for a median.
    actual: Floats
    expected: Floats
    cell_z: Floats
    most_surprising: tuple[int, int]

    @property
    def pair(self) -> tuple[Hashable, Hashable]:
        return self.x.coding.column, self.y.coding.column

    def labels(self, cell: tuple[int, int]) -> tuple[str, str]:
        return self.x.label(cell[0]), self.y.label(cell[1])

    def sentence(self, cell: tuple[int, int]) -> Sentence:
        """Tell one cell against what its columns predict."""
        clauses = (
            f"{display_name(axis.coding.column)} is {Part(place, place + 1).text(axis)}"
            for axis, place in zip((self.x, self.y), cell, strict=True)
        )
        rate, predicted = self.rate[cell].item(), self.predicted[cell].item()
        shown, other = two_texts(self.quantity, rate, predicted)
        link = ", against the"
        if self.quantity.kind != "median" and rate > 0 and predicted > 0:
            link = f": {rate / predicted:.{1 if rate > 1.5 * predicted else 2}f} times the"
        clause = statement(self.quantity, shown, int(self.n_rows[cell]))
        return Sentence(
            f"Where {' and '.join(clauses)}, {clause}{link} {other} that the columns predict separately."
        )


class Interaction(NamedTuple):
    cells: TargetCells
    q: float

    def is_clear(self, threshold: float) -> bool:
        return self.cells.z >= threshold and self.q <= CHANCE_Q


class Interactions(NamedTuple):
    #: Every pair that was tried, by falling Z.
    ranked: list[Interaction]
    notes: list[Diagnostic]


def _affordable(widths: dict[Hashable, int], budget: float) -> Iterator[Hashable]:
    """Yield the columns in their order, and pass over each that would take the total beyond the budget."""
    for column, width in widths.items():
        if width <= budget:
            budget -= width
            yield column


class MainEffects:
    """The fit of a target on the other columns, each by itself, against which pairs are tested.

    It holds the rows. Only the pairs of `paired` can be asked about: the `columns`, if any are given.
    """

    def __init__(
        self, run: SettingsRun, target: Hashable, level: Hashable | None, columns: Sequence[Hashable] = ()
    ) -> None:
        codings, self.notes = columns_to_combine(run, target)
        z = run.significance_of(np.array([run.index_of(c.column, target) for c in codings], int)).z
        ranked = [codings[place] for place in np.argsort(-z.round(6), kind="stable")]
        self.paired = [*map(run.coding_of, columns)] or [c for c in codings if c in ranked[:_MOST_PAIRED]]
        modelled = [c for rank, c in enumerate(ranked) if rank < _MOST_MODELLED or c in self.paired]
        widths = {c.column: _MOST_OF_SPLINE if isinstance(c, Bins) else len(c.values) - 1 for c in modelled}
        n_rows = run.totals[run.position[target]][run.axis_of(target).codes].sum()
        named = list(_affordable(widths, min(_MOST_COEFFICIENTS, n_rows - 2)))
        self._run, self._model = run, TargetModel(run, target, named, level, self.paired)
        terms = self._model.terms
        widths = {column: terms[column].basis.shape[1] for column in named if column in terms}
        kept = [terms[c] for c in _affordable(widths, self._model.support / EVENTS_A_COEFFICIENT)]
        self._fit, self._grouped = (
            fit_glm(self._model.response, kept, run.checkpoint),
            GroupedTarget(self._model.rows),
        )
        self.quantity, self.notes = self._model.rows.quantity, [*self.notes, *self._model.rows.notes]
        texts, n_modelled = [], len(kept) + len(named) - len(widths)
        if len(self.paired) < len(codings) and not columns:
            texts.append(
                f"Of {len(codings):,} columns, the {_MOST_PAIRED} most related to the target were paired."
            )
        if n_modelled < len(codings):
            texts.append(f"The model had room for {n_modelled:,} of the {len(codings):,} columns.")
        self.notes += [Diagnostic("some_columns", (), text, Severity.NOTE) for text in texts]

    def _tested(self, x: Coding, y: Coding) -> tuple[Axis, Axis, Codes, CellTest]:
        self._run.checkpoint()
        down, across = self._model.rows.codes[x], self._model.rows.codes[y]
        kept = [side_of(coding, self._run.settings).kept for coding in (x, y)]
        joint = down.astype(np.intp) * y.size + across
        occupied = (np.bincount(joint, minlength=x.size * y.size) > 0).reshape(x.size, -1) & np.outer(*kept)
        rows, columns = (
            Axis(x, np.flatnonzero(occupied.any(axis=1))),
            Axis(y, np.flatnonzero(occupied.any(axis=0))),
        )
        shape, name = (len(rows.codes), len(columns.codes)), pair_name((x.column, y.column))
        size = shape[0] * shape[1]
        if not size:
            raise DataError(f"No row has the target and both of {name}.")
        if size > _MOST_CELLS:
            raise DataError(Message(f"{name} has over {_MOST_CELLS} cells, too many to test. ", _FEWER_CELLS))
        cells = np.where(occupied, rows.places[:, None] * shape[1] + columns.places, size).ravel()[joint]
        dispersion = self._model.dispersion(self._fit, Term(cells, np.eye(size + 1)))
        return rows, columns, cells, CellTest(self._fit, cells, shape, dispersion)

    def _shifted(self, medians: Floats, by: Floats) -> Floats:
        """Return the values whose normal scores lie this far below those of the medians."""
        rows = self._model.rows
        scores = normal_scores(np.asarray(np.bincount(rows.places, rows.response.weights), float))
        return np.asarray(np.interp(np.interp(medians, rows.values, scores) - by, scores, rows.values))

    def cells(self, x: Coding, y: Coding) -> TargetCells:
        """Test one pair. A `DataError` says why it has no test."""
        rows, columns, cells, test = self._tested(x, y)
        quantity, size, whole = self.quantity, len(test.z), test.whole
        rate, sizes = self._grouped.values(cells, size), self._grouped.sizes(cells, size)
        sizes[sizes == 0] = np.nan
        if quantity.kind == "median":
            predicted = self._shifted(rate, (whole.actual - whole.expected) / sizes)
            actual, expected = rate, predicted
        else:
            predicted = (whole.expected / sizes).clip(0, 1 if quantity.kind == "share" else None)
            actual, expected = rate * sizes, predicted * sizes
        figures = {"rate": rate, "predicted": predicted, "actual": actual, "expected": expected}
        tables: dict[str, Any] = {**figures, "n_rows": self._grouped.n_rows(cells, size), "cell_z": test.z}
        tables = {name: own[:-1].reshape(len(rows.codes), -1) for name, own in tables.items()}
        cell = divmod(test.most_surprising, len(columns.codes))
        return TargetCells(rows, columns, quantity, whole.z, most_surprising=cell, **tables)

    def interactions(self) -> Interactions:
        """Test every pair of `paired`."""
        pairs, found, refusals = list(combinations(self.paired, 2)), [], []
        for done, pair in enumerate(pairs):
            self._run.progress("Looking for interactions", done / len(pairs))
            try:
                found.append(self.cells(*pair))
            except DataError as error:
                refusals.append(text_of(error))
        found.sort(key=lambda cells: -np.nan_to_num(round(cells.z, 6), nan=-math.inf))
        q, notes = q_values([cells.z for cells in found]), list(self.notes)
        if refusals:
            text = Message(f"No test for {counted(len(refusals), 'pair')}. ", refusals[0])
            notes.append(Diagnostic("untested_pairs", (), text))
        return Interactions([*map(Interaction, found, q.tolist())], notes)

    def with_terms(self, pairs: Sequence[tuple[Hashable, Hashable]], rows: Source) -> Any:
        """Return the rows with a column of 0 and 1 for each cell that these pairs need in a model."""
        features = []
        for x, y in ([*map(self._run.coding_of, pair)] for pair in pairs):
            down, across, _, test = self._tested(x, y)
            fitted = fitted_to(rows, [x, y])
            for cell in test.needed_cells(self._run.settings.z_threshold):
                row, column = divmod(cell, len(across.codes))
                values = np.zeros((x.size, y.size))
                values[down.codes[row], across.codes[column]] = 1
                sides = ((x.column, down.label(row)), (y.column, across.label(column)))
                name = " × ".join(f"{plain_name(own)} = {label}" for own, label in sides)
                features.append(CellFeature(name, fitted[x], fitted[y], values))
        require_distinct([*rows.columns, *(feature.name for feature in features)])
        return rows.features(features)
