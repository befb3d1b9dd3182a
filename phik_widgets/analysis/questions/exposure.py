"""Exposure beyond the model: offering a column as one, and events against it as a table for tuning bins."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from phik_widgets.analysis.diagnostics.design_notes import OFFER
from phik_widgets.analysis.pairs.recounting import design_effects
from phik_widgets.analysis.pairs.run import PlannedRun, SettingsRun
from phik_widgets.analysis.questions.target_model import TargetModel
from phik_widgets.analysis.settings.request import Request
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.diagnostic import Diagnostic, Keyword, Message, Remedy
from phik_widgets.errors import display_name, name_in_words, quoted
from phik_widgets.stats.batch import sum_by
from phik_widgets.stats.checks import Floats

#: Names that say so, and names that often do where a count rises with the column.
_SURELY = re.compile(
    r"\b(expo(s|sure)?|(policy ?)?holders|policies|at risk|in force|p ?y(ea)?rs"
    r"|(person|policy|car|patient) ?(years?|time))\b"
)
_PERHAPS = re.compile(
    r"\b(duration|service|pop(ulation)?|follow ?up|insured|miles)\b|^(years|months|weeks|days)$"
)
#: So many trials for each event make a share's G that of a Poisson rate.
_TRIALS_AN_EVENT = 1_000


def _looks_like_exposure(run: SettingsRun, coding: Coding, outcome: Coding) -> bool:
    if not isinstance(coding, Bins) or coding.low < 0 or coding.scale.kind == "datetime":
        return False
    name, is_flag = name_in_words(coding.column), len(run.axis_of(outcome.column).codes) == 2
    if _SURELY.search(name):
        return len(run.axis_of(coding.column).codes) > 2
    # Counts of events start near 0, which a salary that rises with years of service does not.
    if (
        is_flag
        or not _PERHAPS.search(name)
        or (isinstance(outcome, Bins) and 10 * outcome.low > outcome.high)
    ):
        return False
    table = run.cell_table(coding.column, outcome.column).observed
    means = table @ np.arange(table.shape[1]) / table.sum(axis=1)
    is_related = run.is_significant(np.array([run.index_of(coding.column, outcome.column)])).item()
    return bool(is_related and means[-1] > 2 * means[0])


def exposure_notes(run: SettingsRun, target: Hashable, by: Hashable | None = None) -> list[Diagnostic]:
    """Offer a column as the exposure of a target that could count events, or say what one leaves as it is."""
    if run.settings.exposure is not None:
        text = f"The groups of {quoted(by)} compare counts, not rates. Adjust for it, or filter by it."
        return [] if by is None else [Diagnostic("groups_of_counts", (by,), text)]
    outcome = run.coding_of(target)
    is_count = isinstance(outcome, Bins) and outcome.scale.step == 1 and outcome.low >= 0
    if not (is_count or len(run.axis_of(target).codes) == 2) or _SURELY.search(name_in_words(target)):
        return []
    others = sorted(run.codings, key=lambda coding: not _SURELY.search(name_in_words(coding.column)))
    for coding in others:
        if coding.column not in (target, by) and _looks_like_exposure(run, coding, outcome):
            column = coding.column
            cause = f"{quoted(column)} looks like the time at risk, or the units, behind {quoted(target)}."
            text = Message(cause, " To compare rates and not counts, give ", Keyword("exposure", column), ".")
            remedy = Remedy(f"Count against {display_name(column)}", {"exposure": column})
            return [Diagnostic(OFFER, (column, target), text, remedies=(remedy,))]
    return []


class EventTable(NamedTuple):
    """Events against exposure, in the form of a rare outcome, so that what tunes shares tunes rates."""

    #: A row for each code: the trials without an event, and the events.
    counts: Floats
    #: The trials in a unit of exposure, which turns a share into the rate.
    trials: float
    design_effect: float
    name: str


def event_tables(run: PlannedRun, request: Request, codings: Sequence[Coding]) -> list[EventTable]:
    """Return a table for each coding, from one scan. The settings must name an exposure."""
    model, tables = TargetModel(run, request.target, None, request.level, codings), []
    for coding in codings:
        response, levels = model.levels_of(coding)
        test = model.test(model.fit_without(coding, response, adjusted=False), levels)
        exposure = sum_by(levels.codes, response.weights * response.exposure, coding.size)
        trials = _TRIALS_AN_EVENT * max(float(test.actual.sum()), 1) / max(float(exposure.sum()), 1e-300)
        counts = np.column_stack([np.maximum(trials * exposure - test.actual, 0), test.actual])
        effect = test.design_effect
        if not run.design.is_independent:  # A trend's can be far above the mean of many fine bins.
            effect = max(effect, *design_effects(run, coding.column, request.target))
        tables.append(EventTable(counts, trials, effect, model.rows.quantity.name))
    return tables
