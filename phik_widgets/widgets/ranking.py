"""Every other column against the target, strongest first."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial

from phik_widgets.analysis.pairs.statistics import MATCHED_PHI
from phik_widgets.analysis.questions.blanks import TELLING_BLANKS
from phik_widgets.analysis.questions.findings import Finding
from phik_widgets.analysis.session.results import Results
from phik_widgets.display.layout import widest
from phik_widgets.display.text import measure_texts, z_text
from phik_widgets.errors import counted, display_name, some_of
from phik_widgets.model.model import PhikModel
from phik_widgets.model.state import State
from phik_widgets.sections.target import TARGET, ranking_summary
from phik_widgets.widgets import listing
from phik_widgets.widgets.bar import Bar, Button, Group, Item, Link, Range, Search, Text
from phik_widgets.widgets.boxes import set_class
from phik_widgets.widgets.view import View

_MOST_LISTED = 100
#: A shorter list is quicker to read than to search.
_FEWEST_TO_SEARCH = 16
#: Longer names, such as a survey's questions, often differ only at the end. They get a line of their own.
_LONGEST_BESIDE_BAR = 13.0
#: In ems, as above. Past this the bars give way, or a name would be broken in the middle of a word.
_LONGEST_BESIDE_FULL_BAR = 8.5
_HEADINGS = Group(
    [
        Text(""),
        Text("matched φ, 95% interval", tip="Ranked by the interval’s lower end", style="phik-spanning"),
        Text("φK", style="phik-number"),
    ],
    style="phik-rank phik-rank-headings phik-caption",
)


class TargetRanking(View):
    def __init__(self, model: PhikModel) -> None:
        super().__init__(model)
        self._head, self._list = Bar("phik-list-head"), Bar("phik-list")
        self._listed: Results | None = None
        self._search = ""
        self._start([self._head, self._list], "phik-ranking")
        self._live.look(wants_story=True)

    def _follow(self, state: State) -> None:
        target, results = state.request.target, state.results
        if results is not None and TARGET.name in results.answers:
            self._listed = results
        listed = self._listed
        ranking = None if listed is None else TARGET.answer_in(listed)
        if target is None or results is None or listed is None or ranking is None:
            self._head.show(
                Text(
                    "Choose a target above."
                    if target is None
                    else listing.awaited(state, "Ranking the columns…")
                )
            )
            self._list.show()
            return
        search = Search("Search columns", self._search, self._set_search)
        is_long = len(ranking) >= _FEWEST_TO_SEARCH or self._search
        remedies = [each for note in listed.notes if note.kind == TELLING_BLANKS for each in note.remedies]
        buttons = [
            Button(each.label, partial(self._live.apply, each), disabled=state.stale) for each in remedies
        ]
        self._head.show(Text(ranking_summary(ranking, listed)), *buttons, search if is_long else None)
        wanted = [entry for entry in ranking if listing.name_matches(self._search, entry.column)]
        kin = listed.families.first_of_each(e.column for e in ranking) if listed.families else {}
        rows = [self._row(e, listed.target, results.pair, kin.get(e.column)) for e in wanted[:_MOST_LISTED]]
        if len(wanted) > _MOST_LISTED:
            rows.append(
                listing.remark(f"and {len(wanted) - _MOST_LISTED:,} weaker ones. Search to find them.")
            )
        set_class(self._list, "phik-outdated", listed is not results and not state.stale)
        longest = widest([display_name(entry.column) for entry in ranking])
        set_class(self._list, "phik-long-names", longest > _LONGEST_BESIDE_BAR)
        set_class(self._list, "phik-wide-names", longest > _LONGEST_BESIDE_FULL_BAR)
        # A column that leaks by where it is missing can rank far down.
        leaks = [display_name(entry.column) for entry in ranking if entry.leak]
        warning = Text(f"Possible leak: {some_of(len(leaks), leaks.__getitem__)}", style="phik-leak")
        self._list.show(Group([warning]) if leaks else None, _HEADINGS, Group(rows, style="phik-rows"))

    def _row(
        self, entry: Finding, target: Hashable, open_pair: tuple[Hashable, Hashable], kin: Hashable | None
    ) -> Item:
        name, statistics, matched = display_name(entry.column), entry.statistics, entry.statistics.matched
        of_matched, of_phik = measure_texts(statistics, MATCHED_PHI)
        is_open = {entry.column, target} == set(open_pair)
        leak = Text("leak?", tip=entry.leak, style="phik-leak") if entry.leak else None
        like = None
        if kin is not None:
            tip = f"Of one family with {display_name(kin)}: they move together, so they tell much the same"
            like = Text(f"like {display_name(kin)}", tip=tip, style="phik-caption phik-kin")
        reasons = [doubt.text for doubt in entry.doubts]
        marks = [
            listing.direction(entry.direction, in_brief=True),
            listing.doubt_mark(reasons),
            leak,
            like,
        ]
        cells = [
            Group([Text(name, style="phik-name"), *marks], style="phik-wrap"),
            Range.of(matched.value, matched.low, matched.high),
            Text("", of_matched.value, style="phik-number"),
            Text(of_matched.interval, style="phik-caption"),
            Text(of_phik.value, style="phik-number"),
        ]
        evidence = f"{name}: Z {z_text(statistics.z)}, from {counted(statistics.n_rows, 'row')}."
        lines = [evidence, entry.sentence, entry.leak, *reasons]
        row = Link(
            name,
            partial(self._try, pair=(entry.column, target)),
            cells,
            key=repr(entry.column),
            tip="\n".join(filter(None, lines)),
            style="phik-rank" if entry.is_clear else "phik-rank phik-muted",
        )
        words = entry.leak or (entry.sentence if is_open else "")
        return listing.entry([row, listing.remark(words) if words else None], is_open=is_open)

    def _set_search(self, text: str) -> None:
        self._search = text
        self._refresh()
