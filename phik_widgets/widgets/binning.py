"""Changing the bins of some columns while the others keep theirs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable

from phik_widgets.analysis.settings import DEFAULT_BINS, Binning
from phik_widgets.data.coding import Bins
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
    named = list(settings.bins) if isinstance(settings.bins, dict) else []
    return {column: settings.binning_of(column) for column in (*binned, *named) if column != settings.weights}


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


def hand_tuned(state: State) -> list[Hashable]:
    bins = state.request.settings.bins
    return [column for column in bins if isinstance(bins[column], list)] if isinstance(bins, dict) else []


def with_count(state: State, count: int) -> AnyBins:
    """This many bins everywhere, except that edges placed for one column are kept."""
    kept = hand_tuned(state)
    return _tidied({column: b if column in kept else count for column, b in _by_column(state).items()}, count)


def with_binning(state: State, column: Hashable, binning: Binning | None) -> AnyBins:
    """This binning for one column; None gives it the same as the others."""
    count = common_count(state)
    return _tidied({**_by_column(state), column: count if binning is None else binning}, count)
