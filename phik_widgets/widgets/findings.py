"""The answer to every question, in words."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, Unpack

from phik_widgets.analysis.session.results import Results
from phik_widgets.analysis.settings.keywords import takes_settings
from phik_widgets.model.model import ModelKeywords
from phik_widgets.model.state import State
from phik_widgets.sections.questions import QUESTIONS
from phik_widgets.sections.section import Entry, Section
from phik_widgets.sections.story import STORY
from phik_widgets.widgets import listing
from phik_widgets.widgets.bar import Bar, Button, Group, Item, Search, Text
from phik_widgets.widgets.sections import SectionItems
from phik_widgets.widgets.view import View


def _matches(entry: Entry, search: str) -> bool:
    return listing.name_matches(search, *(entry.pair or [entry.name]))


def _searched(section: Section, search: str) -> Section:
    """The section with only the entries that match, and nothing else of it."""
    entries = [entry for entry in section.entries if _matches(entry, search)]
    return replace(Section(section.name, section.heading), entries=entries, in_sight=section.in_sight)


@takes_settings
class Findings(View):
    """The findings in sentences, as on the report's first page.

    They are what goes with `target`, its segments and interactions, what the groups of `by` change, each
    family of columns once, the strongest links between families, and the duplicates. A click opens a pair
    or keeps a segment, and an entry unfolds.

    Parameters
    ----------
    data : frame, path or PhikModel
        The table, or a model to share with other widgets.

    Attributes
    ----------
    model : PhikModel
        The settings and the results.

    Examples
    --------
    >>> import phik_widgets as pw
    >>> findings = pw.Findings(pw.datasets.car_insurance(), z_threshold=5)
    >>> findings.model.wait().pair
    ('mileage', 'car_size')
    >>> findings.close()
    """

    _shows_notes = True

    def __init__(self, data: Any, **settings: Unpack[ModelKeywords]) -> None:
        super().__init__(data, **settings)
        self._head, self._list = Bar("phik-list-head"), Bar("phik-list", "phik-finding-list")
        self._items = SectionItems(self._live, self._redraw)
        #: For each question, the newest results that answer it. Answers come one by one, and must not blink.
        self._answered: dict[str, Results] = {}
        self._start([self._head, self._list], "phik-findings")
        self._live.look(wants_story=True, wants_findings=True)

    def _follow(self, state: State) -> None:
        viewing, results = state.viewing, state.results
        if results is not None and (STORY.name in self._answered or STORY.name in results.answers):
            summary = results.rows_text
        else:
            summary = listing.awaited(state, "Waiting for the significance tests…")
        switch = partial(self._live.look, every_pair=not viewing.every_pair)
        self._head.show(
            Text(summary, style="phik-caption"),
            Button(
                "Every pair", switch, viewing.every_pair, tip="List the pairs one by one, strongest first"
            ),
            Search("Search columns", viewing.search, lambda text: self._live.look(search=text)),
        )

    def _draw(self, results: Results) -> None:
        parts: list[Item] = []
        search = results.viewing.search.strip()
        for question in QUESTIONS:
            if question.name in results.answers:
                self._answered[question.name] = results
            answered = self._answered.get(question.name)
            if answered is None or not question.is_wanted(results.request, results.viewing):
                continue
            sections = question.sections_in(answered)
            # The story lists the pairs itself, and searches all of them.
            if question is not STORY and results.viewing.every_pair:
                sections = []
            elif question is not STORY and search:
                sections = [_searched(section, search) for section in sections]
            is_outdated = replace(answered.request, pair=None) != replace(results.request, pair=None)
            style = "phik-outdated" if is_outdated else ""
            parts += [self._items.of(section, results.pair, style) for section in sections]
        self._list.show(Group(parts, style="phik-rows"))
