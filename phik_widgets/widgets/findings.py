"""The significant pairs, their outlier cells and what the groups change, in words."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from functools import partial
from typing import Any, Unpack

from phik_widgets.analysis.pairs.statistics import Measure
from phik_widgets.analysis.questions.answers import Comparison, GroupFindings
from phik_widgets.analysis.questions.findings import CellFinding, Finding
from phik_widgets.analysis.session.results import Results
from phik_widgets.analysis.settings.keywords import takes_settings
from phik_widgets.display.text import p_text, z_text
from phik_widgets.errors import counted, display_name, pair_name, quoted
from phik_widgets.model.model import ModelKeywords
from phik_widgets.model.state import State
from phik_widgets.widgets import listing
from phik_widgets.widgets.bar import Bar, Button, Group, Item, Link, Search, Text
from phik_widgets.widgets.boxes import set_class
from phik_widgets.widgets.view import View

Pair = tuple[Hashable, Hashable]
_COMPARISONS_IN_SIGHT = 3


def _summary(results: Results) -> str:
    search = results.search.strip()
    threshold, shown = f"Z ≥ {results.settings.z_threshold:g}", len(results.findings or ())
    if not shown and search:
        return f"No pair with {threshold} has “{search}” in a column’s name."
    if not shown:
        return f"No pair reaches {threshold}. Lower the threshold to see weaker ones."
    found = f"{counted(results.n_matching, 'pair')} with {threshold}" + (f" and “{search}”" if search else "")
    if not results.whole_matrix:
        found += f" among those of {quoted(results.target)}"
    return f"{found}, " + ("strongest first." if shown == results.n_matching else f"the {shown} strongest.")


def _figures(finding: Finding, measure: Measure) -> list[Item]:
    q = Text(f"q {p_text(finding.q)}", tip="The false discovery rate")
    return [*listing.measures(finding.statistics, measure), Text("Z", z_text(finding.statistics.z)), q]


@takes_settings
class Findings(View):
    """The significant pairs with their outlier cells, in sentences. A click opens the pair.

    With `by`, the pairs that reverse, vanish or differ within the groups come first.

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
        self._start([self._head, self._list], "phik-findings")

    def _follow(self, state: State) -> None:
        search, results = state.request.search, state.results
        if results is not None and results.findings is not None and not state.stale:
            self._listed = results
        listed = self._listed
        summary = (
            _summary(listed) if listed else listing.awaited(state, "Waiting for the significance tests…")
        )
        groups = listed.group_findings if listed else None
        heading = Text(summary if groups is None else groups.summary)
        self._head.show(heading, Search("Search columns", search, self._live.search))
        if listed is None or results is None:
            return
        asked = state.request
        is_outdated = (listed.settings, listed.target, listed.by) != (asked.settings, asked.target, asked.by)
        set_class(self._list, "phik-outdated", is_outdated)
        # The list is long, and most changes of the model leave it as it is.
        if not is_outdated and (wanted := (listed, results.pair, set(self._unfolded))) != self._shown:
            self._shown = wanted
            self._show_entries(listed, results.pair)

    def _show_entries(self, listed: Results, open_pair: Pair) -> None:
        entries = [self._finding(finding, listed, open_pair) for finding in listed.findings or ()]
        if listed.group_findings is not None:
            heading = Text("In all the rows together", style="phik-section")
            by_group = self._by_group(listed.group_findings, listed.search, open_pair)
            entries = [*by_group, heading, listing.remark(_summary(listed)), *entries]
        self._list.show(Group(entries, style="phik-rows"))

    def _finding(self, finding: Finding, listed: Results, open_pair: Pair) -> Item:
        title = pair_name(finding.pair)
        heading = Group([Text("", title), listing.doubt_mark(finding.doubts)], style="phik-entry-title")
        head = Link(
            title,
            partial(self._open, finding.pair),
            [heading, Group(_figures(finding, listed.measure), style="phik-entry-figures")],
            key=repr(finding.pair),
            tip=listing.reasons(finding.doubts),
            style="phik-finding-pair",
        )
        more = finding.n_outliers - len(finding.cells)
        rest = listing.remark(f"and {counted(more, 'more outlier cell')}") if more > 0 else None
        cells = [self._cell(finding.pair, cell) for cell in finding.cells]
        few_rows = [listing.remark(doubt.text) for doubt in finding.doubts if doubt.kind == "few_rows"]
        return listing.entry([head, *few_rows, *cells, rest], is_open=set(finding.pair) == set(open_pair))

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
                yield Button(
                    f"{folded} more", partial(self._unfold, heading), key=heading, style="phik-quiet"
                )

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

    def _unfold(self, heading: str) -> None:
        self._unfolded.add(heading)
        self._refresh()

    def _open(self, pair: Pair, levels: tuple[str, str] | None = None) -> None:
        if self._try(pair=pair, selected_cell=levels):
            self._try(pair=pair)
