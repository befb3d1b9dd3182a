"""The design that a table suggests, and what a user should know of one that was given."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator
from typing import Any

import pandas as pd

from phik_widgets.analysis.diagnostics.design_guess import (
    Guess,
    guess_design,
    is_named_like_a_design,
    is_named_like_a_subject,
)
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.pairs.tables import side_of
from phik_widgets.analysis.settings.declarations import DESIGN_TEST
from phik_widgets.data.coding import Bins
from phik_widgets.data.memory.source import MemorySource
from phik_widgets.data.subset import Condition, Subset
from phik_widgets.diagnostic import Diagnostic, Keyword, Message, Remedy, Severity
from phik_widgets.errors import counted, display_name, plain_name, quoted, some_of
from phik_widgets.literals import setting_literal

#: The kinds of diagnostic that stand above the figures.
OFFER, TRENDS = "design_offer", "trends"
_SAMPLED_ROWS, _SAMPLED_SUBJECTS = 8_000, 500
_COUNT_NAME = re.compile(r"(?i:freq|count|number|cases|records|rows|total)|(^|[\W_])(?i:n|num|nr)($|[\W_])")
_WEIGHT_NAME = re.compile(r"(?i:weight|wg?t|^[a-z]?w$|^[a-z]w\d)")
#: The mean of sampling weights, if their name says so and if it does not; and the fewest rows of a survey.
_LEAST_NAMED_MEAN, _LEAST_MEAN, _FEWEST_ROWS = 5, 100, 200
#: Below this many subjects, their differences are known too roughly for the test to be exact.
_FEW_SUBJECTS = 10
#: A column trends if its whole length is worth fewer independent rows than this, and far fewer than it has.
_TREND_ROWS, _TREND_EFFECT = 20, 5


def _names(columns: tuple[Hashable, ...]) -> str:
    return some_of(len(columns), lambda place: quoted(columns[place]))


def _guess(run: SettingsRun) -> Guess:
    source, settings = run.caches.source, run.settings
    columns = [column for column in source.columns if settings.withheld.get(column, "subject") == "subject"]
    # A look at a lazy frame costs a query.
    has_dates = any(isinstance(c, Bins) and c.scale.kind == "datetime" for c in run.codings)
    if not (source.in_memory or has_dates or any(map(is_named_like_a_design, columns))):
        return Guess(settings.subject)
    head, subject = source.head(_SAMPLED_ROWS), settings.subject
    found = guess_design(head, columns, subject)
    # In a long table, the other rows of the first subjects may lie further down.
    named = (c for c in columns if is_named_like_a_subject(c) and c in run.position)
    suspect = next(named, None) if subject is None else subject
    if found == Guess(subject) and suspect is not None and len(head) == _SAMPLED_ROWS:
        [levels] = MemorySource(head).level_counts([suspect], _SAMPLED_SUBJECTS)
        if levels.n_distinct > _SAMPLED_ROWS / 3:
            theirs = run.opened.source.subset(Subset((Condition(suspect, tuple(levels.values)),)))
            found = guess_design(theirs.head(_SAMPLED_ROWS), columns, subject)
    return found


def _look_like_survey_weights(run: SettingsRun) -> bool:
    name = plain_name(run.settings.weights)
    if _COUNT_NAME.search(name) or run.plan.n_rows < _LEAST_NAMED_MEAN * _FEWEST_ROWS:
        return False
    weights = pd.Series(MemorySource(run.caches.source.head(_SAMPLED_ROWS)).as_weights(run.settings.weights))
    least = _LEAST_NAMED_MEAN if _WEIGHT_NAME.search(name) else _LEAST_MEAN
    # In a table of frequencies, small counts are the commonest.
    return bool(len(weights) >= _FEWEST_ROWS and weights.quantile(0.1) >= least)


def _offer(run: SettingsRun, finding: str, label: str, changes: dict[str, Any]) -> Diagnostic:
    keywords = [Keyword(name, column) for name, column in changes.items() if column is not None]
    listed = [part for keyword in keywords for part in (" and ", keyword)][1:]
    can_apply = run.caches.source.in_memory or "time" not in changes
    advice = (" If so, give ", *listed, "." if can_apply else ", with the rows in memory.")
    remedies = (Remedy(label, {**changes, **DESIGN_TEST}),) if can_apply else ()
    return Diagnostic(
        OFFER, tuple(k.value for k in keywords), Message(finding, *advice), Severity.URGENT, remedies
    )


def _offers(run: SettingsRun) -> Iterator[Diagnostic]:
    settings, remembered = run.settings, run.caches.guesses.obtain
    if (weights := settings.weights) is not None:
        if remembered("weights", lambda: _look_like_survey_weights(run)):
            finding = (
                f"{quoted(weights)} looks like survey weights. Taken as {run.plan.n_rows:,} independent "
                "rows, they make every Z far too high."
            )
            yield _offer(run, finding, "Use as survey weights", {"weights": None, "survey_weights": weights})
        return
    if settings.subject is not None and settings.time is not None:
        return
    subject, time, followers = remembered("rows", lambda: _guess(run))
    if subject is not None and settings.subject is None and subject != settings.time:
        changes = {"subject": subject}
        if time is not None and settings.time is None and run.caches.source.in_memory:
            changes["time"] = time
        finding = f"Rows with the same {quoted(subject)} look like one subject, which makes Z too high."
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
    if len(trending) > 1:
        changes = f"df.set_index({setting_literal(time)}).sort_index().select_dtypes('number').diff()"
        text = (
            f"{_names(trending)} trend, and any two trends go together, so little can be told from their "
            f"levels. Compare their changes: {changes}"
        )
        yield Diagnostic(TRENDS, trending, text, Severity.URGENT)


def design_notes(run: SettingsRun) -> Iterator[Diagnostic]:
    yield from _offers(run)
    facts, subject, time = run.design.facts, run.settings.subject, run.settings.time
    if facts.without_subject:
        rows = counted(facts.without_subject, "row")
        text = f"{quoted(subject)} is missing in {rows}, each taken as its own subject."
        yield Diagnostic("no_subject", (subject,), text)
    if facts.without_time:
        text = (
            f"{quoted(time)} is missing in {counted(facts.without_time, 'row')}, which follow no other row."
        )
        yield Diagnostic("no_time", (time,), text)
    if subject is None:
        yield from _trends(run) if time is not None else ()
    elif facts.n_subjects + facts.without_subject < _FEW_SUBJECTS:
        text = f"{quoted(subject)} has only {facts.n_subjects} subjects, so Z and the intervals are rough."
        yield Diagnostic("few_subjects", (subject,), text)
    elif facts.n_subjects + facts.without_subject == run.plan.n_rows:
        text = f"No value of {quoted(subject)} repeats, so each row is its own subject."
        yield Diagnostic("no_repeats", (subject,), text, Severity.NOTE)
