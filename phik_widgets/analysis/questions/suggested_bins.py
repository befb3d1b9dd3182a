"""The fewest round edges that keep a column's relation with another."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from phik_widgets.analysis.pairs.recounting import counted_pairs, design_effects, fine_quantiles, recut
from phik_widgets.analysis.pairs.run import PlannedRun
from phik_widgets.analysis.pairs.tables import kept_codes
from phik_widgets.analysis.questions.exposure import event_tables
from phik_widgets.analysis.settings.checks import SuggestedEdges
from phik_widgets.analysis.settings.request import Request
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.data.edges import with_outer_edges
from phik_widgets.data.round_numbers import Round, plain, roundest
from phik_widgets.data.scale import Number
from phik_widgets.errors import quoted, some_of
from phik_widgets.stats.checks import Floats
from phik_widgets.stats.cuts import FEWEST_ROWS, best_cuts

_FINE_BINS = 100


def no_cut(columns: Sequence[Hashable], other: Hashable) -> str:
    names = some_of(len(columns), lambda place: quoted(columns[place]))
    reason = f"no bins of {FEWEST_ROWS} rows or more clearly differ in {quoted(other)}"
    return f"No cut of {names} is worth making: {reason}."


def _levels_of(run: PlannedRun, other: Hashable) -> Coding:
    """The coding of the column that the cuts should explain.

    A number goes by its own edges, or else by equally full bins, which a long tail cannot squeeze.
    """
    coding = run.coding_of(other)
    if not isinstance(coding, Bins) or isinstance(run.settings.binning_of(other), list):
        return coding
    return run.caches.planner.coding_of(other, run.settings.updated({"bins": "auto"}))


def places_to_cut(bins: Bins, quantiles: Sequence[Number]) -> list[Round]:
    """The roundest value between each two quantiles, so that one count serves the search and the rounding."""
    marks = sorted({bins.low, *quantiles, bins.high})
    return [roundest(bins.scale, low, high) for low, high in pairwise(marks)]


def _edges(bins: Bins, cuts: Sequence[Number]) -> tuple[Number, ...]:
    return with_outer_edges(bins.scale, plain(bins.low), cuts, plain(bins.high))


def in_round_bins(run: PlannedRun, bins: Bins, places: Sequence[Round]) -> Bins:
    return recut(run, bins, _edges(bins, [place.value for place in places]))


def _tables(
    run: PlannedRun, fine: Sequence[Bins], other: Hashable, request: Request
) -> Iterator[tuple[Floats, float]]:
    """Yield each column's counts by code against the other, and their design effect."""
    if request.counts_events(other):
        yield from ((each.counts, each.design_effect) for each in event_tables(run, request, fine))
        return
    levels = _levels_of(run, other)
    for pair in counted_pairs(run, "suggested bins", [(bins, levels) for bins in fine]):
        # A cut is a trend along the column, whose design effect is as a rule the largest.
        effect = max(design_effects(run, pair.x.column, other))
        yield pair.dense()[:, kept_codes(levels, run.settings.drops_of(other))], effect


def _cuts(table: Floats, effect: float, places: Sequence[Round]) -> list[Number]:
    occupied = np.flatnonzero(table.any(axis=1)).tolist()
    between = [max(places[i:j], key=lambda place: place.roundness) for i, j in pairwise(occupied)]
    cuts = best_cuts(table[occupied], [place.roundness for place in between], effect)
    return [between[cut - 1].value for cut in cuts]


def suggested_edges(
    run: PlannedRun, columns: Sequence[Bins], other: Hashable, request: Request
) -> dict[Hashable, SuggestedEdges]:
    """Suggested edges by column, from one scan. A column without a useful cut has only its outer two."""
    quantiles = fine_quantiles(run, [bins.column for bins in columns])
    places = [places_to_cut(bins, quantiles[bins.column].inner(_FINE_BINS)) for bins in columns]
    fine = [in_round_bins(run, bins, own) for bins, own in zip(columns, places, strict=True)]
    return {
        bins.column: SuggestedEdges(
            map(bins.scale.to_edge, _edges(bins, _cuts(table[bins.bin_codes], effect, own))),
            {bins.column: other},
        )
        for bins, (table, effect), own in zip(fine, _tables(run, fine, other, request), places, strict=True)
    }
