"""Where no pair is clear: how strong a relation could have been missed, and which pair came closest."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from phik_widgets.analysis.pairs.recounting import rank_correlation, spearman
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.pairs.tables import side_of
from phik_widgets.analysis.questions.families import fewest_rows
from phik_widgets.stats.checks import Ints
from phik_widgets.stats.false_discovery import CHANCE_Q

#: A trend is sought among this many pairs, those with the highest Z.
_MOST_TRIED = 200
#: The closest pair is named unless noise alone would give one as close more often than this.
NEAR_MISS_CHANCE = 0.2


class NearMiss(NamedTuple):
    #: The highest matched φ that lies within a pair's 95% interval.
    room: float
    #: None where even the closest pair looks like noise.
    pair: tuple[Hashable, Hashable] | None = None
    z: float = np.nan
    #: Spearman's correlation, if the trend alone is beyond chance and reaches the Z threshold.
    trend: float = 0.0


def _z_of_trend(run: SettingsRun, index: int) -> float:
    """The Z of Spearman's correlation of a pair's bins. One degree of freedom needs far fewer rows."""
    pair, axes = run.pair(index), map(run.axis_of, run.names_of(index))
    row, column, count = pair.cells()
    x, y = side_of(pair.x, run.settings), side_of(pair.y, run.settings)
    kept = x.kept[row] & y.kept[column]
    if not all(axis.ordered for axis in axes):
        return 0.0
    correlation, total = rank_correlation(row[kept], column[kept], count[kept] * 1.0), count[kept].sum()
    return abs(correlation) * float(np.sqrt((total - 1) / run.design.pair(x, y, total).of_ranks()))


def near_miss(run: SettingsRun, indices: Ints) -> NearMiss | None:
    """What these pairs leave open. None if none of them has enough rows to say."""
    indices = indices[~np.isnan(run.phik[indices]) & (run.summary.n_rows[indices] >= fewest_rows(run.plan))]
    if not len(indices):
        return None
    z = np.nan_to_num(run.significance_of(indices).z)
    places = np.argsort(-z, kind="stable")[:_MOST_TRIED]
    tried, z = indices[places], z[places]
    room = float(np.nan_to_num(run.matched_of(tried).high).max())
    z_of_trends = np.nan_to_num([_z_of_trend(run, index) for index in tried.tolist()])
    best = int(z_of_trends.argmax())
    if (
        z_of_trends[best] >= run.settings.z_threshold
        and 2 * len(indices) * ndtr(-z_of_trends[best]) <= CHANCE_Q
    ):
        pair = run.names_of(tried[best])
        return NearMiss(room, pair, z[best], spearman(run, *map(run.coding_of, pair)).item())
    return by_z(room, run.names_of(tried[0]), z[0], len(indices))


def by_z(room: float, pair: tuple[Hashable, Hashable], z: float, n_pairs: int) -> NearMiss:
    """The near miss with the pair of the highest Z among so many, if that stands out."""
    return NearMiss(room, pair, z) if n_pairs * ndtr(-z) <= NEAR_MISS_CHANCE else NearMiss(room)
