"""The design that a table suggests, and what a user should know of one that was given."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator
from typing import Any

import pandas as pd

from phik_widgets.analysis.columns.facts import extent
from phik_widgets.analysis.diagnostics.design_guess import (
    FEWEST_SURVEY_ROWS,
    Guess,
    guess_design,
    holds_survey_weights,
    is_named_like_a_design,
    is_named_like_a_subject,
    is_named_like_a_weight,
)
from phik_widgets.analysis.diagnostics.frequency_guess import frequency_column
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.pairs.tables import side_of
from phik_widgets.analysis.settings.declarations import DECLARATIONS, DESIGN_TEST, change_column
from phik_widgets.data.coding import Bins
from phik_widgets.data.memory.source import MemorySource
from phik_widgets.data.source import DesignFacts
from phik_widgets.data.subset import Condition, Subset
from phik_widgets.diagnostic import Diagnostic, Keyword, Message, Remedy, Severity
from phik_widgets.errors import counted, display_name, plain_name, quoted, some_of

#: The kinds of diagnostic that stand above the figures.
OFFER, TRENDS = "design_offer", "trends"
_SAMPLED_ROWS, _SAMPLED_SUBJECTS = 8_000, 500
_COUNT_NAME = re.compile(r"(?i:freq|count|number|cases|records|rows|total)|(^|[\W_])(?i:n|num|nr)($|[\W_])")
_WEIGHT_NAME = re.compile(r"(?i:weight|wg?t|^[a-z]?w$|^[a-z]w\d)")
#: The mean of sampling weights, if their name says so and if it does not.
_LEAST_NAMED_MEAN, _LEAST_MEAN = 5, 100
#: Below this many subjects, their differences are known too roughly for the test to be exact.
_FEW_SUBJECTS = 10
#: A column trends if its whole length is worth fewer independent rows than this, and far fewer than it has.
_TREND_ROWS, _TREND_EFFECT = 20, 5


def _names(columns: tuple[Hashable, ...]) -> str:
    return some_of(len(columns), lambda place: quoted(columns[place]))


def _guess(run: SettingsRun) -> Guess:
    source, settings = run.caches.source, run.settings
    columns = [column for column in source.columns if settings.withheld.get(column, "subject") == "subject"]
    units = tuple(settings.columns_named_in("subject"))
    # A look at a lazy frame costs a query.
    has_dates = any(isinstance(c, Bins) and c.scale.kind == "datetime" for c in run.codings)
    if not (source.in_memory or units or has_dates or any(map(is_named_like_a_design, columns))):
        return Guess()
    head = source.head(_SAMPLED_ROWS)
    found = guess_design(head, columns, units)
    # In a long table, the other rows of the first subjects may lie further down.
    suspects = units or [c for c in columns if is_named_like_a_subject(c) and c in run.position]
    if found != Guess(units) or not suspects or len(head) < _SAMPLED_ROWS:
        return found
    n_whole = (
        _SAMPLED_ROWS * run.design.units[0].facts.n_units // run.plan.n_rows if units else _SAMPLED_SUBJECTS
    )
    [levels] = MemorySource(head).level_counts(suspects[:1], max(min(n_whole, _SAMPLED_SUBJECTS), 1))
    if levels.n_distinct <= (2 * n_whole if units and n_whole < _SAMPLED_SUBJECTS else _SAMPLED_ROWS / 3):
        return found
    theirs = run.opened.source.subset(Subset((Condition(suspects[0], tuple(levels.values)),)))
    return guess_design(theirs.head(_SAMPLED_ROWS), columns, units)


def _unused_survey_weights(run: SettingsRun) -> list[Hashable]:
    source = run.caches.source
    named = [c for c in source.columns if is_named_like_a_weight(c) and c not in run.settings.withheld]
    if not named:
        return []
    head = source.head(_SAMPLED_ROWS)
    return [column for column in named if column in head.names and holds_survey_weights(head, column)]


def _look_like_survey_weights(run: SettingsRun) -> bool:
    name = plain_name(run.settings.weights)
    if _COUNT_NAME.search(name) or run.plan.n_rows < _LEAST_NAMED_MEAN * FEWEST_SURVEY_ROWS:
        return False
    weights = pd.Series(MemorySource(run.caches.source.head(_SAMPLED_ROWS)).as_weights(run.settings.weights))
    least = _LEAST_NAMED_MEAN if _WEIGHT_NAME.search(name) else _LEAST_MEAN
    # In a table of frequencies, small counts are the commonest.
    return bool(len(weights) >= FEWEST_SURVEY_ROWS and weights.quantile(0.1) >= least)


def _offer(run: SettingsRun, finding: str, label: str, changes: dict[str, Any]) -> Diagnostic:
    keywords = [Keyword(name, column) for name, column in changes.items() if column is not None]
    listed = [part for keyword in keywords for part in (" and ", keyword)][1:]
    can_apply = run.caches.source.in_memory or "time" not in changes
    advice = (" If so, give ", *listed, "." if can_apply else ", with the rows in memory.")
    remedies = (Remedy(label, {**changes, **DESIGN_TEST}),) if can_apply else ()
    columns = [column for name, value in changes.items() for column in DECLARATIONS[name].columns_in(value)]
    return Diagnostic(OFFER, tuple(columns), Message(finding, *advice), Severity.URGENT, remedies)


def _offers_of_weights(run: SettingsRun) -> Iterator[Diagnostic]:
    weights, remembered = run.settings.weights, run.caches.guesses.obtain
    if weights is not None:
        if remembered("weights", lambda: _look_like_survey_weights(run)):
            finding = (
                f"{quoted(weights)} looks like survey weights. Taken as {run.plan.n_rows:,} independent "
                "rows, they make every Z far too high."
            )
            yield _offer(run, finding, "Use as survey weights", {"weights": None, "survey_weights": weights})
    elif run.settings.survey_weights is None:
        # Of several, such as replicate weights, the first is as a rule the main one.
        for column in remembered("weights", lambda: _unused_survey_weights(run))[:1]:
            finding = (
                f"{quoted(column)} looks like survey weights. Unweighted, this describes only the sample."
            )
            yield _offer(run, finding, "Use as survey weights", {"survey_weights": column})


def _offers_of_ties(run: SettingsRun) -> Iterator[Diagnostic]:
    settings, given = run.settings, run.settings.columns_named_in("subject")
    units, time, followers = run.caches.guesses.obtain("rows", lambda: _guess(run))
    new = next((unit for unit in units if unit not in given and unit != settings.time), None)
    if new is not None and given:
        same = " and ".join(map(quoted, units))
        finding = (
            f"Rows with the same {same} are more alike than the subject allows for, which makes Z too high."
        )
        yield _offer(run, finding, f"Allow for {display_name(new)} too", {"subject": list(units)})
    elif new is not None:
        changes = {"subject": new}
        if time is not None and settings.time is None and run.caches.source.in_memory:
            changes["time"] = time
        finding = f"Rows with the same {quoted(new)} look like one subject, which makes Z too high."
        yield _offer(run, finding, f"Allow for {' and '.join(map(display_name, changes.values()))}", changes)
    elif time is not None and settings.time is None:
        follow = "follow their" if len(followers) > 1 else "follows its"
        finding = f"{_names(followers)} {follow} own past along {quoted(time)}, which makes Z too high."
        yield _offer(run, finding, f"Allow for {display_name(time)}", {"time": time})


def _trends(run: SettingsRun) -> Iterator[Diagnostic]:
    def is_trending(bins: Bins) -> bool:
        side = side_of(bins, run.settings)
        total = int(run.totals[run.position[bins.column]][side.kept].sum())
        return run.design.pair(side, side).of_ranks() > max(total / _TREND_ROWS, _TREND_EFFECT)

    time = run.settings.time
    trending = tuple(
        c.column for c in run.codings if isinstance(c, Bins) and c.column != time and is_trending(c)
    )
    if len(trending) < 2:
        return
    finding = (
        f"{_names(trending)} trend, and any two trends go together, so little can be told from their levels."
    )
    settings, facts = run.settings, run.design.facts
    amounts = [
        c for c in trending if extent(run.plan.profiles[c])[0].kind == "number" and not settings.is_answer(c)
    ]
    if not amounts or facts.n_times + facts.without_time < run.plan.n_rows:
        advice = f" Compare their changes, in a table with one row for each {display_name(time)}."
        yield Diagnostic(TRENDS, trending, finding + advice, Severity.URGENT)
        return
    changes = {"differences": [*(settings.differences or ()), *amounts]}
    text = Message(
        finding, " Compare their changes with ", Keyword("differences", changes["differences"]), "."
    )
    if settings.interval_cols is not None:
        changes["interval_cols"] = [*settings.interval_cols, *map(change_column, amounts)]
    yield Diagnostic(TRENDS, trending, text, Severity.URGENT, (Remedy("Compare their changes", changes),))


def _notes_on_units(run: SettingsRun) -> Iterator[Diagnostic]:
    wider, n_wider, n_missing = None, 0, 0
    for columns, facts in run.design.units:
        column = columns[-1].column
        name = quoted(column)
        if facts.without_subject > n_missing:
            rows = counted(facts.without_subject - n_missing, "row")
            yield Diagnostic(
                "no_subject", (column,), f"{name} is missing in {rows}, each taken as its own subject."
            )
        if facts.n_units == run.plan.n_rows:
            inside = "" if wider is None else f" within {quoted(wider)}"
            outcome = "each row is its own subject" if wider is None else "it adds nothing"
            yield Diagnostic(
                "no_repeats", (column,), f"No value of {name} repeats{inside}, so {outcome}.", Severity.NOTE
            )
        elif facts.n_subjects == n_wider:
            units = run.settings.columns_named_in("subject")
            place = units.index(column)
            units[place - 1 : place + 1] = column, wider
            cause = f"{name} divides no {quoted(wider)}, so it adds nothing. The widest unit comes first: "
            remedy = Remedy(f"Put {display_name(column)} first", {"subject": units})
            text = Message(cause, Keyword("subject", units), ".")
            yield Diagnostic("not_nested", (column,), text, remedies=(remedy,))
        elif columns[-1] == run.design.subject:
            yield from _few_subjects(column, facts)
        wider, n_wider, n_missing = column, facts.n_subjects, facts.without_subject


def _few_subjects(column: Hashable, facts: DesignFacts) -> Iterator[Diagnostic]:
    if facts.n_units < _FEW_SUBJECTS:
        cause = f"{quoted(column)} has only {facts.n_subjects} subjects"
    elif facts.effective_subjects < min(_FEW_SUBJECTS, facts.n_units / 2):
        cause = (
            f"The {facts.n_units:,} subjects of {quoted(column)} differ so much in size that they count as "
            f"about {facts.effective_subjects:.0f}"
        )
    else:
        return
    yield Diagnostic("few_subjects", (column,), f"{cause}, so Z and the intervals are rough.")


def _offer_of_frequencies(run: SettingsRun) -> Diagnostic | None:
    if run.settings.weights is not None or not run.design.is_independent:
        return None
    [column] = run.caches.open_pairs.obtain("frequencies", lambda: [frequency_column(run)])
    if column is None or column in run.settings.withheld:
        return None
    finding = (
        f"Each row is one combination of the other columns, and {quoted(column)} seems to count its cases. "
        "Taken as one case a row, such a table shows no relation."
    )
    text = Message(finding, " If so, give ", Keyword("weights", column), ".")
    remedy = Remedy(f"Count rows by {display_name(column)}", {"weights": column})
    return Diagnostic(OFFER, (column,), text, Severity.URGENT, (remedy,))


def design_notes(run: SettingsRun) -> Iterator[Diagnostic]:
    if (offer := _offer_of_frequencies(run)) is not None:
        yield offer
        return
    if run.settings.weights is None:
        yield from _offers_of_ties(run)
    yield from _offers_of_weights(run)
    yield from _notes_on_units(run)
    time, n_untimed = run.settings.time, run.design.facts.without_time
    if n_untimed:
        text = f"{quoted(time)} is missing in {counted(n_untimed, 'row')}, which follow no other row."
        yield Diagnostic("no_time", (time,), text)
    if time is not None and run.design.subject is None:
        yield from _trends(run)
