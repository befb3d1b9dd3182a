"""Renders a report's snapshot as one HTML page."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

from phik_widgets.analysis.session.results import Results
from phik_widgets.diagnostic import Diagnostic, Keyword, Message, Spelling
from phik_widgets.sections.pairs import pair_entry
from phik_widgets.sections.report_snapshot import ReportSnapshot
from phik_widgets.sections.section import Entry, Section
from phik_widgets.sharing import figures, listings, summary
from phik_widgets.sharing.abbreviations import Abbreviator
from phik_widgets.sharing.figures import Figure
from phik_widgets.sharing.svg import templates

MOST_LISTED_DOUBTS = 60


class Card(NamedTuple):
    """An entry of the detail. One that has a figure also has an id."""

    entry: Entry
    figure: Figure | None = None
    anchor: str = ""
    shape: Figure | None = None


class Detail(NamedTuple):
    section: Section
    figure: Figure | None
    cards: list[Card]


def _detail(snapshot: ReportSnapshot, section: Section) -> Detail:
    opened, cards = snapshot.opened[section.name], []
    for number, entry in enumerate(section.detail, 1):
        if entry.pair is not None and entry.pair in opened:
            cards.append(Card(entry, figures.question_figure(opened[entry.pair]), f"{section.name}-{number}"))
        elif entry.drawing is not None:
            cards.append(
                Card(entry, figures.drawn(entry.drawing, figures.HALF_WIDTH), f"{section.name}-{number}")
            )
        else:
            cards.append(Card(entry))
    return Detail(section, section.drawing and figures.drawn(section.drawing, figures.FULL_WIDTH), cards)


def _tables(snapshot: ReportSnapshot) -> Iterator[Card]:
    results = snapshot.results
    for number, found in enumerate(snapshot.listed[: snapshot.n_tables], 1):
        table, shape = figures.table_figure(results, found), snapshot.shapes.get(found.pair)
        beneath = None if shape is None else figures.shape_figure(shape)
        yield Card(pair_entry(results, found), table, f"table-{number}", beneath)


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
    """The report as HTML. Without a `title`, the question is the heading, under the `label`.

    `guesses` are the reader's, if the file was read beforehand. `spelling` writes the keywords.
    """
    results = snapshot.results
    brief = partial(Abbreviator(results), spelling=spelling)
    label, title = ("", title) if title is not None else (label, brief(summary.question(results)))
    notes, advice = [*results.shown_notes, *guesses], _robust_advice(results)
    details = [
        _detail(snapshot, section) for section in snapshot.sections if section.detail or section.drawing
    ]
    tables = list(_tables(snapshot))
    cards = {detail.section.name: detail.cards for detail in details}

    def anchor_of(section: Section, entry: Entry) -> str:
        """The id of the entry's figure in the detail, if it has one."""
        same = (
            card for card in cards.get(section.name, tables) if entry.pair and card.entry.pair == entry.pair
        )
        return next((card.anchor for card in same), "")

    sections = [*snapshot.sections, summary.warnings_section(results, notes, advice)]
    about = summary.about_table(results)

    template = templates().get_template("report.html")
    return template.render(
        title=title,
        label=label,
        brief=brief,
        spelling=spelling,
        about=about,
        blocks=summary.fitted(title, about, sections, brief),
        anchor_of=anchor_of,
        details=details,
        measure=results.measure,
        is_weighted=results.settings.survey_weights is not None,
        threshold=f"{results.settings.z_threshold:g}",
        matrices=figures.matrix_figures(results),
        n_columns=len(results.order),
        most_columns=figures.MOST_MATRIX_COLUMNS,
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
