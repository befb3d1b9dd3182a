"""Changing the bins of some columns while the others keep theirs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Literal

from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.questions.suggested_bins import no_cut, suggested_edges
from phik_widgets.analysis.settings.checks import Binning
from phik_widgets.analysis.settings.declarations import DEFAULT_BINS
from phik_widgets.data.coding import Bins
from phik_widgets.diagnostic import Remedy
from phik_widgets.errors import counted, quoted
from phik_widgets.model.live import LiveAnalysis
from phik_widgets.model.state import State

AnyBins = Binning | dict[Hashable, Binning]


def _by_column(state: State) -> dict[Hashable, Binning]:
    """The binning of every column that is binned now, may be once it is chosen, or has an entry."""
    settings, codings = state.request.settings, state.results.plan.codings if state.results else []
    binned = [coding.column for coding in codings if isinstance(coding, Bins)]
    if state.results is not None:
        profiles, plan = state.results.profiles, state.results.plan
        unchosen = (column for column in state.selection.source.columns if column not in plan.profiles)
        binned += [column for column in unchosen if column not in profiles or profiles[column].scale]
    named = settings.columns_named_in("bins")
    return {
        column: settings.binning_of(column) for column in (*binned, *named) if column not in settings.withheld
    }


def _tidied(bins: dict[Hashable, Binning], count: int) -> AnyBins:
    if all(binning == count for binning in bins.values()):
        return count
    return {column: binning for column, binning in bins.items() if binning != DEFAULT_BINS}


def common_count(state: State) -> int:
    """The number of bins that most columns have, leaving aside those with explicit edges."""
    if isinstance(bins := state.request.settings.bins, int):
        return bins
    counts = Counter(binning for binning in _by_column(state).values() if isinstance(binning, int))
    return counts.most_common(1)[0][0] if counts else state.bin_count


def is_auto(state: State) -> bool:
    """Whether the columns that have no bins of their own choose their number themselves."""
    return bool(state.request.settings.value_for("bins", ...) == "auto")


def hand_tuned(state: State) -> list[Hashable]:
    settings = state.request.settings
    return [name for name in settings.columns_named_in("bins") if isinstance(settings.binning_of(name), list)]


def with_count(state: State, count: int | Literal["auto"]) -> AnyBins:
    """This many bins everywhere, except that edges placed for one column are kept."""
    kept = {column: state.request.settings.binning_of(column) for column in hand_tuned(state)}
    if count == "auto":
        return {**kept, ...: count} if kept else count
    return _tidied({column: kept.get(column, count) for column in _by_column(state)}, count)


def with_binnings(state: State, binnings: Mapping[Hashable, Binning | None]) -> AnyBins:
    """These binnings for some columns; None gives one the same as the others."""
    if is_auto(state):
        whole: AnyBins = state.request.settings.with_columns("bins", binnings)
        return whole
    count = common_count(state)
    own = {column: count if binning is None else binning for column, binning in binnings.items()}
    return _tidied(_by_column(state) | own, count)


def suggest(
    live: LiveAnalysis, columns: Sequence[Hashable], other: Hashable, tell: Callable[[str], None]
) -> None:
    """Give these columns their suggested bins, in one step for Undo. `tell` hears of those that get none."""

    def find_remedy(run: SettingsRun) -> Remedy:
        run.progress("Suggesting bins", 0.0)
        binned = [bins for bins in run.codings if bins.column in columns and isinstance(bins, Bins)]
        found = suggested_edges(run, binned, other, live.state.request)
        cut = {column: edges for column, edges in found.items() if len(edges) > 2}
        if uncut := [column for column in found if column not in cut]:
            tell(no_cut(uncut, other))
        subject = quoted(next(iter(cut))) if len(cut) == 1 else counted(len(cut), "column")
        chosen_on = (run.settings.bins_chosen_on or {}) | dict.fromkeys(cut, other)
        changes = {"bins": with_binnings(live.state, cut), "bins_chosen_on": chosen_on}
        return Remedy(f"Suggest bins for {subject}", changes if cut else {})

    live.apply_when_found(find_remedy)
