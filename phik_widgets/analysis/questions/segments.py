"""Where is the target unusually high, or low? Short rules that the setting `where` takes."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from phik_widgets.analysis.columns import filtering
from phik_widgets.analysis.pairs.recounting import design_effects, fine_quantiles
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.pairs.tables import has_order
from phik_widgets.analysis.questions.combinations import GroupedTarget, columns_to_combine
from phik_widgets.analysis.questions.suggested_bins import in_round_bins, places_to_cut
from phik_widgets.analysis.questions.target_model import TargetModel
from phik_widgets.analysis.questions.target_rows import Quantity
from phik_widgets.analysis.settings.row_filter import RowFilter, as_condition, condition_text
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.diagnostic import Diagnostic
from phik_widgets.errors import display_name
from phik_widgets.stats.checks import Bools
from phik_widgets.stats.glm import indicators
from phik_widgets.stats.segments import Column, Rule, Search

MOST_SEGMENTS = 5
#: A number is cut at the roundest value near each twentieth of its rows, and once more in each tail.
_PARTS = 20
_MOST_LEVELS, _MOST_NAMED_LEVELS = 200, 3


class Segment(NamedTuple):
    #: The filter that keeps its rows. It includes the filter under which it was found.
    rows: RowFilter
    description: str
    n: int
    rate: float
    rest: float


class Segments(NamedTuple):
    quantity: Quantity
    #: By direction, best first.
    found: dict[str, list[Segment]]
    n_tried: int
    notes: list[Diagnostic]


def _conditions(model: TargetModel, coding: Coding) -> Bools:
    """Return a row for each level, and for each side of each cut of an ordered column."""
    codes, totals = np.arange(coding.size), model.rows.totals(coding)
    alone = [] if model.run.settings.drops_of(coding.column).missing else [coding.missing_code]
    if isinstance(coding, Bins):
        cuts, end = codes[1 : coding.overflow_code - 1], coding.missing_code
    else:
        end = coding.other_code
        cuts = codes[: end - 1 if has_order(coding) and end > 2 else 0]
        alone += np.sort(np.argsort(-totals[:end], kind="stable")[:_MOST_LEVELS]).tolist()
    below = codes <= cuts[:, None]
    return np.vstack([codes == np.array(alone, int)[:, None], below, ~below & (codes < end)])


def _choices(coding: Coding, meets: Bools) -> list[Any]:
    """Return a condition as `where` takes it."""
    codes = np.flatnonzero(meets).tolist()
    if not isinstance(coding, Bins) or codes == [coding.missing_code]:
        return [filtering.choice_of(coding, code) for code in codes]
    cut = coding.edges[codes[-1] if meets[0] else codes[0] - 1]
    return [filtering.side_of_cut(coding, cut, above=not meets[0])]


def _segment(
    model: TargetModel, target: GroupedTarget, rule: Rule, conditions: dict[Coding, Bools]
) -> Segment:
    rows, texts = model.run.settings.row_filter, []
    for coding, meets in conditions.items():
        choices = _choices(coding, meets)
        rows = filtering.narrowed(rows, coding, choices)
        if len(choices) > _MOST_NAMED_LEVELS:
            first, *_, last = np.array(coding.labels)[meets]
            texts.append(f"{display_name(coding.column)} = {first} to {last}")
        else:
            texts.append(condition_text(coding.column, as_condition(choices)))
    inside = rule.rows.view(np.uint8)
    rest, rate = target.values(inside, 2).tolist()
    return Segment(rows, " and ".join(texts), int(target.n_rows(inside, 2)[1]), rate, rest)


def _with_round_cuts(run: SettingsRun, codings: Sequence[Coding]) -> list[Coding]:
    quantiles = fine_quantiles(run, [coding.column for coding in codings if isinstance(coding, Bins)])
    return [
        in_round_bins(run, c, places_to_cut(c, quantiles[c.column].inner(2 * _PARTS)[::2]))
        if isinstance(c, Bins)
        else c
        for c in codings
    ]


def find_segments(
    run: SettingsRun, target: Hashable, level: Hashable | None, directions: Sequence[str], most: int
) -> Segments:
    """Search the other columns for up to `most` segments in each of these directions, "high" and "low"."""
    codings, notes = columns_to_combine(run, target)
    codings = _with_round_cuts(run, codings)
    model = TargetModel(run, target, None, level, codings)
    fit, response, grouped = model.fit, model.response, GroupedTarget(model.rows)
    # Survey weights stay out of this, since they are in each column's design effect.
    dispersion = float(fit.residuals @ (response.y - fit.mean) / fit.working.sum())
    records = response.records
    if model.has_classes:
        # A class is as large as the events that are expected of it.
        dispersion, records = model.class_dispersion.value, fit.working
    columns = [
        Column(
            model.rows.codes[c],
            _conditions(model, c),
            dispersion * max(1, *design_effects(run, c.column, target)),
        )
        for c in codings
    ]
    search = Search(columns, response, records, run.checkpoint)

    def z_of(rows: Bools) -> float:
        return model.test(fit, indicators(rows.view(np.uint8), np.ones(2))).z

    def segment(rule: Rule) -> Segment:
        conditions = {codings[at]: columns[at].conditions[own] for at, own in rule.conditions}
        return _segment(model, grouped, rule, conditions)

    def best(sign: int) -> list[Segment]:
        # Ranks can differ where the medians do not, and such a segment would show nothing.
        telling = (
            each for each in map(segment, search.best(sign, z_of)) if sign * (each.rate - each.rest) > 0
        )
        return list(islice(telling, most))

    notes += [note for note in model.rows.notes if note.kind != "time_not_corrected"]
    found = {direction: best(1 if direction == "high" else -1) for direction in directions}
    return Segments(model.rows.quantity, found, search.n_tried, notes)
