"""Every other column against the target, strongest first."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from phik_widgets.analysis.pairs.statistics import MATCHED_PHI
from phik_widgets.analysis.questions.adjusting import Adjustment
from phik_widgets.analysis.questions.blanks import TELLING_BLANKS
from phik_widgets.analysis.questions.findings import Finding
from phik_widgets.analysis.session.results import Results
from phik_widgets.data.coding import Levels
from phik_widgets.display.layout import widest
from phik_widgets.display.text import measure_texts, z_text
from phik_widgets.errors import counted, display_name, some_of
from phik_widgets.model.model import PhikModel
from phik_widgets.model.state import State
from phik_widgets.sections.adjusted import ADJUSTED, adjusted_summary
from phik_widgets.sections.target import TARGET, ranking_summary
from phik_widgets.widgets import listing
from phik_widgets.widgets.bar import Bar, Button, Group, Item, Link, Option, Picker, Range, Search, Text
from phik_widgets.widgets.boxes import set_class
from phik_widgets.widgets.view import View

_MOST_LISTED = 100
#: A shorter list is quicker to read than to search.
_FEWEST_TO_SEARCH = 16
#: Longer names, such as a survey's questions, often differ only at the end. They get a line of their own.
_LONGEST_BESIDE_BAR = 13.0
#: In ems, as above. Past this the bars give way, or a name would be broken in the middle of a word.
_LONGEST_BESIDE_FULL_BAR = 8.5
_OF_MODEL = "From a model of the target, so it differs from the Z of the pair’s whole table"


def _headings(adjusted: Adjustment | None) -> Group:
    texts = [
        Text("matched φ, 95% interval", tip="Ranked by the interval’s lower end", style="phik-spanning"),
        Text("φK", style="phik-number"),
    ]
    if adjusted is not None:
        numbers = ("alone", "adjusted") if adjusted.adjusted_for else ("", "Z")
        texts = [
            Text("Z: how sure", tip=_OF_MODEL),
            *(Text(name, style="phik-number") for name in numbers),
        ]
    return Group([Text(""), *texts], style="phik-rank phik-rank-headings phik-caption")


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
        if (
            results is not None
            and (ADJUSTED if results.request.has_model else TARGET).name in results.answers
        ):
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
        adjusted, by_column = ADJUSTED.answer_in(listed), {entry.column: entry for entry in ranking}
        self._head.show(
            Text(
                ranking_summary(ranking, listed) if adjusted is None else adjusted_summary(adjusted, listed)
            ),
            *buttons,
            self._level_picker(listed, state),
            search if is_long else None,
        )
        wanted = [
            entry
            for entry in (ranking if adjusted is None else [by_column[e.column] for e in adjusted.effects])
            if listing.name_matches(self._search, entry.column)
        ]
        kin = listed.families.first_of_each(e.column for e in ranking) if listed.families else {}
        rows = [
            self._row(entry, results.pair, kin.get(entry.column))
            if adjusted is None
            else self._adjusted_row(entry, results.pair, adjusted)
            for entry in wanted[:_MOST_LISTED]
        ]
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
        set_class(self._list, "phik-adjusted", adjusted is not None)
        headings = _headings(adjusted)
        self._list.show(Group([warning]) if leaks else None, headings, Group(rows, style="phik-rows"))

    def _level_picker(self, listed: Results, state: State) -> Picker | None:
        """Offer the other levels of a target that has many, where a model tells one against the rest."""
        adjusted, coding = ADJUSTED.answer_in(listed), listed.coding_of(listed.target)
        if adjusted is None or not isinstance(coding, Levels) or len(coding.values) <= 2:
            return None
        labels = dict.fromkeys([*coding.labels[: coding.other_code], str(adjusted.quantity.level)])
        options = [Option(label, label if label in coding.labels else None) for label in labels]
        shown = adjusted.quantity.level if adjusted.quantity.level in coding.labels else None
        return Picker("Level", shown, lambda level: self._try(level=level), options, disabled=state.stale)

    def _adjusted_row(self, entry: Finding, open_pair: tuple[Hashable, Hashable], found: Adjustment) -> Item:
        [effect] = (each for each in found.effects if each.column == entry.column)
        longest = np.nanmax([1, *(z for each in found.effects for z in (each.z, each.z_alone))])
        z, alone = max(effect.z / longest, 0), max(effect.z_alone / longest, 0)
        caveats, threshold = [note.text for note in effect.notes], self.model.z_threshold
        like = Text(f"like {display_name(effect.repeats)}", style="phik-caption phik-kin")
        cells = [
            replace(Range.of(z, 0, alone), style="phik-two-bars" if found.adjusted_for else ""),
            Text(
                z_text(effect.z_alone, threshold) if found.adjusted_for else "",
                style="phik-number phik-caption",
            ),
            Text("", z_text(effect.z, threshold), style="phik-number"),
        ]
        marks, is_clear = [None if effect.repeats is None else like], effect in found.clear
        return self._entry(entry, open_pair, marks, cells, caveats, " ".join(caveats), is_clear)

    def _row(self, entry: Finding, open_pair: tuple[Hashable, Hashable], kin: Hashable | None) -> Item:
        name, statistics, matched = display_name(entry.column), entry.statistics, entry.statistics.matched
        of_matched, of_phik = measure_texts(statistics, MATCHED_PHI)
        like = None
        if kin is not None:
            tip = f"Of one family with {display_name(kin)}: they move together, so they tell much the same"
            like = Text(f"like {display_name(kin)}", tip=tip, style="phik-caption phik-kin")
        reasons = [doubt.text for doubt in entry.doubts]
        marks = [listing.direction(entry.direction, in_brief=True), listing.doubt_mark(reasons), like]
        cells = [
            Range.of(matched.value, matched.low, matched.high),
            Text("", of_matched.value, style="phik-number"),
            Text(of_matched.interval, style="phik-caption"),
            Text(of_phik.value, style="phik-number"),
        ]
        evidence = f"{name}: Z {z_text(statistics.z)}, from {counted(statistics.n_rows, 'row')}."
        lines = [evidence, entry.sentence, *reasons]
        return self._entry(entry, open_pair, marks, cells, lines, entry.sentence, entry.is_clear)

    def _entry(
        self,
        entry: Finding,
        open_pair: tuple[Hashable, Hashable],
        marks: Sequence[Item | None],
        cells: Sequence[Item],
        tips: Sequence[str],
        if_open: str,
        is_clear: bool,
    ) -> Item:
        """A row that opens the column's pair: its name with the marks, the cells, and a remark under them."""
        name, is_open = display_name(entry.column), set(entry.pair) == set(open_pair)
        leak = Text("leak?", tip=entry.leak, style="phik-leak") if entry.leak else None
        row = Link(
            name,
            partial(self._try, pair=entry.pair),
            [Group([Text(name, style="phik-name"), leak, *marks], style="phik-wrap"), *cells],
            key=repr(entry.column),
            tip="\n".join(filter(None, [*tips, entry.leak])),
            style="phik-rank" if is_clear else "phik-rank phik-muted",
        )
        words = entry.leak or (if_open if is_open else "")
        return listing.entry([row, listing.remark(words) if words else None], is_open=is_open)

    def _set_search(self, text: str) -> None:
        self._search = text
        self._refresh()
