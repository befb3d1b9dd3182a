"""The families, the links between them and what the groups change, in words."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator
from functools import partial
from typing import Any, Unpack

from phik_widgets.analysis.pairs.statistics import Measure
from phik_widgets.analysis.questions.answers import Comparison, GroupFindings
from phik_widgets.analysis.questions.findings import CellFinding, Finding
from phik_widgets.analysis.questions.story import Story, StoryEntry
from phik_widgets.analysis.session.results import Results
from phik_widgets.analysis.settings.keywords import takes_settings
from phik_widgets.analysis.settings.request import FIRST_LISTED
from phik_widgets.display.story import (
    column_list,
    families_heading,
    family_summary,
    strength_span,
    unrelated_sentence,
)
from phik_widgets.display.text import measure_texts, p_text, z_text
from phik_widgets.errors import counted, display_name, pair_name
from phik_widgets.model.model import ModelKeywords
from phik_widgets.model.state import State
from phik_widgets.widgets import listing
from phik_widgets.widgets.bar import Bar, Button, Group, Item, Link, Search, Text
from phik_widgets.widgets.boxes import set_class
from phik_widgets.widgets.view import View

Pair = tuple[Hashable, Hashable]
_COMPARISONS_IN_SIGHT, _FAMILIES_IN_SIGHT, _LINKS_BESIDE_FAMILIES, _MORE_AT_ONCE = 3, 5, 3, 25
#: More families than this are told by their columns alone, until they are unfolded.
_FAMILIES_WITH_SENTENCE = 2
_NAMES_IN_TITLE, _UNRELATED_IN_SIGHT = 4, 8


def _summary(results: Results, story: Story) -> str:
    search, threshold = results.search.strip(), f"Z\u00a0≥\u00a0{results.settings.z_threshold:g}"
    if search:
        return f"{counted(story.n_links, 'pair')} with {threshold} and “{search}” in a name."
    of_target = "" if results.target is None else f" with {display_name(results.target)}"
    if not story.n_significant:
        return f"No pair{of_target} reaches {threshold}. Lower the threshold to see weaker ones."
    return f"{counted(story.n_significant, 'pair')}{of_target} at {threshold}."


def _figures(finding: Finding, measure: Measure) -> Group:
    first, second = measure_texts(finding.statistics, measure)
    tip = f"{first.name} {first.whole}, {second.name} {second.whole}, q {p_text(finding.q)}"
    figures = [
        listing.direction(finding.direction),
        Text(first.name, first.value, tip=tip),
        Text(f"Z {z_text(finding.statistics.z)}", tip=tip),
    ]
    return Group(figures, style="phik-entry-figures")


@takes_settings
class Findings(View):
    """Each family of columns once, then the strongest link between two families, in sentences.

    A click opens a pair, and each entry unfolds. With `target`, only its pairs are told. With `by`,
    the pairs that reverse, vanish or differ within the groups come first.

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
        self._listed: Results | None = None
        self._shown: object = None
        self._unfolded: set[str] = set()
        #: How many more entries than at first are in sight, in each part of the story.
        self._extra: Counter[str] = Counter()
        self._start([self._head, self._list], "phik-findings")
        self._live.look(wants_story=True)

    def _follow(self, state: State) -> None:
        asked, results = state.request, state.results
        if results is not None and results.story is not None and not state.stale:
            self._listed = results
        listed = self._listed
        if listed is None or listed.story is None:
            summary = listing.awaited(state, "Waiting for the significance tests…")
        else:
            summary = (
                listed.group_findings.summary if listed.group_findings else _summary(listed, listed.story)
            )
        switch = partial(self._live.look, every_pair=not asked.every_pair)
        self._head.show(
            Text(summary),
            Button("Every pair", switch, asked.every_pair, tip="List the pairs one by one, strongest first"),
            Search("Search columns", asked.search, lambda text: self._live.look(search=text)),
        )
        if listed is None or results is None:
            return
        is_outdated = (listed.settings, listed.target, listed.by) != (asked.settings, asked.target, asked.by)
        set_class(self._list, "phik-outdated", is_outdated)
        # The list is long, and most changes of the model leave it as it is.
        wanted = listed, results.pair, set(self._unfolded), self._extra.copy()
        if not is_outdated and wanted != self._shown:
            self._shown = wanted
            self._show_entries(listed, results.pair)

    def _show_entries(self, listed: Results, open_pair: Pair) -> None:
        assert listed.story is not None
        entries = list(self._story(listed, listed.story, open_pair))
        if listed.group_findings is not None:
            heading = Text("In all the rows together", style="phik-section")
            by_group = self._by_group(listed.group_findings, listed.search, open_pair)
            entries = [*by_group, heading, listing.remark(_summary(listed, listed.story)), *entries]
        self._list.show(Group(entries, style="phik-rows"))

    def _story(self, listed: Results, story: Story, open_pair: Pair) -> Iterator[Item]:
        n_links = _LINKS_BESIDE_FAMILIES if story.n_families > _FAMILIES_WITH_SENTENCE else FIRST_LISTED
        for part, heading, entries, total, at_first in (
            ("families", families_heading(story), story.families, story.n_families, _FAMILIES_IN_SIGHT),
            ("links", "The strongest links", story.links, story.n_links, n_links),
        ):
            if entries and story.families:
                yield Text(heading, style="phik-section")
            shown = entries[: at_first + self._extra[part]]
            yield from (self._entry(entry, listed, story, open_pair) for entry in shown)
            if total > len(shown):
                more = partial(self._show_more, part, len(shown))
                yield Button(
                    f"{total - len(shown):,} more",
                    more,
                    key=f"more {part}",
                    style="phik-quiet phik-more-entries",
                )
        most = len(story.unrelated) if "unrelated" in self._unfolded else _UNRELATED_IN_SIGHT
        if words := unrelated_sentence(story, listed.target, most):
            yield Link(
                words,
                partial(self._fold, "unrelated"),
                [Text(words)],
                key="unrelated",
                style="phik-unrelated",
            )

    def _show_more(self, part: str, n_shown: int) -> None:
        self._extra[part] += _MORE_AT_ONCE
        self._live.look(n_listed=max(self._live.state.request.n_listed, n_shown + _MORE_AT_ONCE))
        self._refresh()

    def _pair(self, finding: Finding, listed: Results, style: str, sentence: str = "") -> Link:
        title = pair_name(finding.pair)
        heading = Group([Text("", title), listing.doubt_mark(finding.doubts)], style="phik-entry-title")
        words = Text(sentence, style="phik-whole-line") if sentence else None
        items, reasons = [heading, _figures(finding, listed.measure), words], listing.reasons(finding.doubts)
        return Link(
            title, partial(self._open, finding.pair), items, key=repr(finding.pair), tip=reasons, style=style
        )

    def _entry(self, entry: StoryEntry, listed: Results, story: Story, open_pair: Pair) -> Item:
        lead, family = entry.lead, entry.family
        key = repr(family.columns[0] if family else lead.pair)
        is_unfolded, fold = key in self._unfolded, partial(self._fold, key)
        few_rows = " ".join(doubt.text for doubt in lead.doubts if doubt.kind == "few_rows")
        body: list[Item | None] = [
            self._pair(lead, listed, "phik-finding-pair", f"{few_rows} {lead.sentence}".strip())
        ]
        if family and (len(family.columns) > 2 or story.n_families > _FAMILIES_WITH_SENTENCE):
            names = column_list(family.columns, len(family.columns) if is_unfolded else _NAMES_IN_TITLE)
            figures = Text(f"φ {strength_span(family)}", style="phik-caption")
            items = [Text(names, style="phik-sentence"), figures]
            head = Link(
                names, fold, items, key=f"family {key}", tip=family_summary(family), style="phik-family"
            )
            body = [head, *(body if is_unfolded or story.n_families <= _FAMILIES_WITH_SENTENCE else ())]
        if is_unfolded:
            body += [self._cell(lead.pair, cell) for cell in lead.cells if cell.sentence != lead.sentence]
            body += [self._pair(other, listed, "phik-finding-pair phik-other-pair") for other in entry.others]
            if unlisted := entry.n_pairs - len(entry.others) - 1:
                body.append(listing.remark(f"and {unlisted:,} weaker ones, under “Every pair”"))
        tip = "Outlier cells" + (
            f", and {counted(entry.n_pairs - 1, 'pair')} like this one" if entry.others else ""
        )
        switch = Button(
            "▾" if is_unfolded else "▸", fold, is_unfolded, key=f"fold {key}", tip=tip, style="phik-fold"
        )
        is_open = any(set(each.pair) == set(open_pair) for each in (lead, *entry.others))
        return listing.entry([switch, *body], is_open=is_open)

    def _cell(self, pair: Pair, cell: CellFinding) -> Link:
        arrow = Text("▲", style="phik-excess") if cell.z > 0 else Text("▼", style="phik-deficit")
        words = [
            arrow,
            Text(cell.sentence, style="phik-sentence"),
            Text(f"Z {z_text(cell.z)}", style="phik-caption"),
        ]
        return Link(
            cell.sentence, partial(self._open, pair, cell.levels), words, key=repr((pair, cell.levels))
        )

    def _by_group(self, found: GroupFindings, search: str, open_pair: Pair) -> Iterator[Item]:
        by = display_name(found.by)
        yield from (listing.remark(note.text) for note in found.notes)
        sections = {
            f"Reverse within {by}": found.reverse,
            f"Vanish once {by} is held fixed": found.vanish,
            f"Differ by {by}": found.differ,
        }
        for heading, comparisons in sections.items():
            wanted = [each for each in comparisons if listing.name_matches(search, *each.pair)]
            folded = 0 if heading in self._unfolded else max(0, len(wanted) - _COMPARISONS_IN_SIGHT)
            if wanted:
                yield Text(heading, style="phik-section")
            yield from (self._comparison(each, open_pair) for each in wanted[: len(wanted) - folded])
            if folded:
                yield Button(f"{folded} more", partial(self._fold, heading), key=heading, style="phik-quiet")

    def _comparison(self, comparison: Comparison, open_pair: Pair) -> Item:
        title = pair_name(comparison.pair)
        link = Link(
            title,
            partial(self._open, comparison.pair),
            [Text("", title, style="phik-entry-title"), Text(comparison.sentence, style="phik-whole-line")],
            key=f"groups {comparison.pair!r}",
            style="phik-finding-pair",
        )
        return listing.entry([link], is_open=set(comparison.pair) == set(open_pair))

    def _fold(self, key: str) -> None:
        self._unfolded ^= {key}
        self._refresh()

    def _open(self, pair: Pair, levels: tuple[str, str] | None = None) -> None:
        if self._try(pair=pair, selected_cell=levels):
            self._try(pair=pair)
