"""Gathers what the report shows, and fills in its templates."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import Any, NamedTuple, TypeVar

import jinja2
import pandas as pd

from phik_widgets.analysis.columns.notes import Note
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.questions import findings
from phik_widgets.analysis.session import results as stages
from phik_widgets.analysis.session.results import Request, Results
from phik_widgets.analysis.settings.declarations import MEASURE_NAMES
from phik_widgets.diagnostic import Diagnostic
from phik_widgets.display.picture import STROKE
from phik_widgets.display.text import phik_text
from phik_widgets.errors import counted, display_name
from phik_widgets.literals import setting_literal
from phik_widgets.sharing import entries, figures, listings, summary, svg
from phik_widgets.sharing.entries import Entry
from phik_widgets.sharing.figures import Figure
from phik_widgets.sharing.summary import Block

MOST_LISTED_PAIRS, MOST_LISTED_DOUBTS, MOST_LISTED_DUPLICATES = 200, 60, 100
MOST_QUESTION_FIGURES = 6
_MOST_MAIN_FINDINGS = 10

Key = TypeVar("Key")


class Card(NamedTuple):
    entry: Entry
    figure: Figure | None


class Reading(NamedTuple):
    """How the table's file was read."""

    options: Mapping[str, Any]
    #: The reader's guesses, if it made them before the table was opened. Otherwise they are notes already.
    guesses: Sequence[Diagnostic] = ()


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("phik_widgets.sharing"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        counted=counted, phik_text=phik_text, shapes_path=svg.shapes_path, cell_paths=svg.cell_paths
    )
    environment.globals["STROKE"] = STROKE
    return environment


def _complete_results(run: SettingsRun, request: Request) -> Results:
    run.compute_significance()
    if run.settings.measure != "phik":
        run.matched()
    results = stages.first_results(run, request)
    for stage in (
        stages.with_doubts,
        stages.with_target_ranking,
        stages.with_redundancies,
        stages.with_group_findings,
    ):
        results = stage(results, run, request)
    return results


def _cards(
    prefix: str, told: Mapping[Key, Entry], n_drawn: int, draw: Callable[[Key], Figure | None]
) -> list[Card]:
    """The first `n_drawn` get a figure and an id."""
    return [
        Card(replace(entry, anchor=f"{prefix}-{number}"), draw(key))
        if number <= n_drawn
        else Card(entry, None)
        for number, (key, entry) in enumerate(told.items(), 1)
    ]


def _target_cards(run: SettingsRun, request: Request, results: Results) -> list[Card]:
    told = entries.target_entries(results)
    n_drawn = min(MOST_QUESTION_FIGURES, sum(not entry.is_faint for entry in told.values()))

    def draw(column: Hashable) -> Figure | None:
        return figures.question_figure(run, replace(request, pair=(column, request.target), by=None))

    return _cards("target", told, n_drawn, draw)


def _group_cards(run: SettingsRun, request: Request, results: Results) -> list[Card]:
    def draw(pair: entries.Pair) -> Figure | None:
        in_order = run.names_of(run.index_of(*pair), request.target)
        return figures.question_figure(run, replace(request, pair=in_order))

    return _cards("groups", entries.group_entries(results), MOST_QUESTION_FIGURES, draw)


def _main_findings(
    run: SettingsRun, results: Results, sure: pd.DataFrame, tables: Mapping[entries.Pair, Card]
) -> list[Entry]:
    """Without the pairs that have a block of their own: the target's and the duplicates."""
    duplicates = {frozenset((found.column, found.determined_by)) for found in results.redundancies or ()}
    if results.target is not None:
        sure = sure.drop(run.indices_with(results.target), errors="ignore")
    others = (index for index in sure.index if frozenset(run.names_of(index)) not in duplicates)
    found = entries.pair_entries(run, results, sure.loc[list(islice(others, _MOST_MAIN_FINDINGS))])
    return [tables[pair].entry if pair in tables else entry for pair, entry in found.items()]


def _robust_advice(results: Results) -> str:
    if results.robust_remedy is None:
        return ""
    changes = results.robust_remedy.changes
    written = " and ".join(f"{name}={setting_literal(value)}" for name, value in changes.items())
    return f"Extreme rows and table shapes matter far less with {written}."


def render(
    run: SettingsRun,
    request: Request,
    title: str,
    max_tables: int,
    reading: Reading,
    respell: Callable[[str], str] = str,
) -> str:
    """The report's HTML. `respell` rewrites the remedies in its notes, as the command does to flags."""
    results = _complete_results(run, request)
    significant = findings.significant_pairs(run)
    brief, advice = entries.Abbreviator(results), respell(_robust_advice(results))
    guesses = [Note(guess.text, guess.is_warning) for guess in reading.guesses]
    notes = [note._replace(text=respell(note.text)) for note in (*results.notes, *guesses)]

    targets, groups = _target_cards(run, request, results), _group_cards(run, request, results)
    strongest = entries.pair_entries(run, results, significant.head(max_tables))
    tables = _cards(
        "table", strongest, max_tables, lambda pair: figures.table_figure(run, pair, request.target)
    )

    blocks: list[Block] = []
    if request.target is not None:
        blocks.append(summary.target_block(results, [card.entry for card in targets]))
    if request.by is not None:
        blocks.append(summary.groups_block(results, [card.entry for card in groups]))
    if results.whole_matrix:
        sure = significant[significant["q"] <= entries.CHANCE_Q]
        main = _main_findings(run, results, sure, dict(zip(strongest, tables, strict=True)))
        blocks.append(summary.findings_block(results, len(significant), len(sure), main))
        blocks.append(summary.duplicates_block(results))
    else:
        lead = f"Only the target's pairs are computed. {respell('whole_matrix=True')} adds the others."
        blocks.append(Block("Other findings and duplicates", "", lead))
    blocks.append(summary.doubts_block(results, notes, advice))
    about = summary.about_table(results)

    template = _environment().get_template("report.html")
    return template.render(
        title=title,
        brief=brief,
        about=about,
        blocks=summary.fitted(title, about, blocks, brief),
        measure=MEASURE_NAMES[run.settings.measure],
        threshold=f"{run.settings.z_threshold:g}",
        target=None if request.target is None else display_name(request.target),
        targets=targets,
        by=None if request.by is None else display_name(request.by),
        group_findings=results.group_findings,
        groups=groups,
        matrices=figures.matrix_figures(results),
        n_columns=len(results.order),
        most_columns=figures.MOST_MATRIX_COLUMNS,
        duplicates=results.redundancies or (),
        most_duplicates=MOST_LISTED_DUPLICATES,
        doubts=listings.doubt_rows(results),
        most_doubts=MOST_LISTED_DOUBTS,
        advice=advice,
        pairs=list(listings.pair_rows(run, results, significant.head(MOST_LISTED_PAIRS), len(tables))),
        n_significant=len(significant),
        tables=tables,
        notes=notes,
        is_regularised=results.global_phik.attrs.get("regularised", False),
        has_global_phik=results.whole_matrix,
        columns=listings.column_rows(run, results),
        settings=listings.setting_rows(run.settings, reading.options),
    )
