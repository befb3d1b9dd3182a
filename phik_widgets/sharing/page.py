"""Renders a report's snapshot as one HTML page."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from phik_widgets.analysis.session.report_snapshot import ReportSnapshot
from phik_widgets.analysis.session.results import Results
from phik_widgets.diagnostic import Diagnostic, Keyword, Message, Spelling
from phik_widgets.errors import display_name
from phik_widgets.sharing import entries, figures, listings, summary
from phik_widgets.sharing.entries import Entry
from phik_widgets.sharing.figures import Figure
from phik_widgets.sharing.summary import Block
from phik_widgets.sharing.svg import templates

MOST_LISTED_DOUBTS, MOST_LISTED_DUPLICATES = 60, 100


class Card(NamedTuple):
    entry: Entry
    figure: Figure | None


def _cards(prefix: str, told: Iterable[Entry], drawn: Sequence[Figure | None]) -> list[Card]:
    """The first few that are not faint get these figures, and an id."""
    waiting = list(enumerate(drawn, 1))
    cards = []
    for entry in told:
        number, figure = waiting.pop(0) if waiting and not entry.is_faint else (0, None)
        cards.append(Card(replace(entry, anchor=f"{prefix}-{number}" if number else ""), figure))
    return cards


def _robust_advice(results: Results) -> str:
    if results.robust_remedy is None:
        return ""
    bins, measure = (Keyword(*change) for change in results.robust_remedy.changes.items())
    return Message("Extreme rows and table shapes matter far less with ", bins, " and ", measure, ".")


def render(
    snapshot: ReportSnapshot,
    label: str,
    guesses: Iterable[Diagnostic] = (),
    spelling: Spelling = str,
    title: str | None = None,
) -> str:
    """Without a `title`, the question is the heading, under the `label`.

    `guesses` are the reader's, if the file was read beforehand. `spelling` writes the keywords.
    """
    results = snapshot.results
    brief = partial(entries.Abbreviator(results), spelling=spelling)
    label, title = ("", title) if title is not None else (label, brief(summary.question(results)))
    notes, advice = [*results.notes, *guesses], _robust_advice(results)

    ranked = [entries.target_entry(snapshot, entry) for entry in results.target_ranking or ()]
    targets = _cards("target", ranked, [*map(figures.question_figure, snapshot.target_views)])
    compared = map(entries.group_entry, snapshot.comparisons)
    groups = _cards("groups", compared, [*map(figures.question_figure, snapshot.group_views)])
    strongest, entry_of = snapshot.listed[: snapshot.n_tables], partial(entries.pair_entry, snapshot)
    tables = _cards(
        "table", map(entry_of, strongest), [figures.table_figure(results, one) for one in strongest]
    )
    anchors = {found.pair: card.entry.anchor for found, card in zip(strongest, tables, strict=True)}

    blocks: list[Block] = []
    if results.target is not None:
        blocks.append(summary.target_block(results, [card.entry for card in targets]))
    if results.by is not None:
        blocks.append(summary.groups_block(snapshot, [card.entry for card in groups]))
    if results.whole_matrix:
        story = summary.story_blocks(snapshot, lambda f: replace(entry_of(f), anchor=anchors.get(f.pair, "")))
        blocks += [*story, summary.duplicates_block(results)]
    else:
        lead = Message(
            "Only the target's pairs are computed. ", Keyword("whole_matrix", True), " adds the others."
        )
        blocks.append(Block("Other findings and duplicates", "", lead))
    blocks.append(summary.doubts_block(results, notes, advice))
    about = summary.about_table(results)

    template = templates().get_template("report.html")
    return template.render(
        title=title,
        label=label,
        brief=brief,
        spelling=spelling,
        about=about,
        blocks=summary.fitted(title, about, blocks, brief),
        measure=results.measure,
        threshold=f"{results.settings.z_threshold:g}",
        target=None if results.target is None else display_name(results.target),
        targets=targets,
        by=None if results.by is None else display_name(results.by),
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
        pairs=list(listings.pair_rows(snapshot)),
        n_significant=snapshot.n_significant,
        tables=tables,
        notes=notes,
        is_regularised=results.global_phik.attrs.get("regularised", False),
        has_global_phik=results.whole_matrix,
        columns=listings.column_rows(results),
        settings=listings.setting_rows(results.settings, snapshot.reader_options),
    )
