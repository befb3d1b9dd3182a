"""From the matrix to a short list: ranked pairs, outlier cells, and an order that groups related columns."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.special import ndtr
from scipy.stats import false_discovery_control

from phik_widgets.analysis.run import SettingsRun
from phik_widgets.errors import display_name
from phik_widgets.stats.checks import Floats, Ints

_CELL_COLUMNS = {
    "x": object,
    "x_level": object,
    "y": object,
    "y_level": object,
    "observed": np.int64,
    "expected": np.float64,
    "z": np.float64,
}
_CANDIDATES_AT_ONCE = 64


def _objects(values: Sequence[Hashable]) -> Any:
    """One element for each name, even where the names are tuples."""
    return np.fromiter(values, object, len(values))


def ranking(run: SettingsRun, z: Floats | None = None) -> Ints:
    """The pairs that have a φK, strongest first."""
    order = np.lexsort((-run.summary.chi2 if z is None else -z, -run.phik))
    return order[~np.isnan(run.phik[order])]


def top_pairs(run: SettingsRun, target: Hashable | None = None) -> pd.DataFrame:
    known, complete = run.z_so_far()
    z = known[: len(run.pairs)] if complete else run.significance_of(run.pairs)[:, 0]
    p = ndtr(-z)
    order = ranking(run, z)
    first, second = run.first[order], run.second[order]
    if target is not None:
        wanted = run.position_of(target)
        first, second = np.full_like(first, wanted), first + second - wanted
    names = _objects(list(run.position))
    return pd.DataFrame(
        {
            "x": pd.Series(names[first], dtype=object),
            "y": pd.Series(names[second], dtype=object),
            "phik": run.phik[order],
            "z": z[order],
            "p": p[order],
            "q": false_discovery_control(p[order]) if len(order) > 1 else p[order],
            "n": run.summary.n[order].astype(np.int64),
        }
    )


def significant_pairs(run: SettingsRun) -> pd.DataFrame:
    ranked = top_pairs(run)
    return ranked[ranked["z"] >= run.settings.z_threshold]


def strongest_pair(run: SettingsRun) -> tuple[Hashable, Hashable]:
    """The strongest pair that is significant, or else the strongest. Few pairs need testing to find it."""
    order = ranking(run)
    candidates = order[run.phik[order] > 0][: 8 * _CANDIDATES_AT_ONCE]
    start, size = 0, 1
    while start < len(candidates):
        indices = candidates[start : start + size]
        pairs = [run.pairs[index] for index in indices.tolist()]
        significant = run.significance_of(pairs)[:, 0] >= run.settings.z_threshold
        if significant.any():
            return run.names_of(indices[significant][0])
        start, size = start + size, min(4 * size, _CANDIDATES_AT_ONCE)
    return run.names_of(order[0] if len(order) else 0)


def all_outlier_cells(run: SettingsRun, target: Hashable | None = None) -> pd.DataFrame:
    rows: list[tuple[Any, ...]] = []
    for index in ranking(run).tolist():
        x, y = run.names_of(index)
        if target is not None and y == target:
            x, y = y, x
        run.checkpoint()
        cells = run.cell_table(x, y).outlier_cells(run.settings.z_threshold)
        rows.extend((x, x_level, y, y_level, *values) for x_level, y_level, *values in cells)
    rows.sort(key=lambda row: -abs(row[-1]))
    columns = zip(*rows, strict=True) if rows else [()] * len(_CELL_COLUMNS)
    return pd.DataFrame(
        {
            name: pd.Series(_objects(values).astype(dtype), dtype=dtype)
            for (name, dtype), values in zip(_CELL_COLUMNS.items(), columns, strict=True)
        }
    )


def cell_sentence(
    x: Hashable, x_level: str, y: Hashable, y_level: str, observed: int, expected: float
) -> str:
    about = f"{expected:,.0f}" if expected >= 10 or expected == 0 else f"{expected:.2g}"
    levels = f"{display_name(x)} = {x_level} with {display_name(y)} = {y_level}"
    return f"{levels}: {observed:,} seen, {about} expected"


def clustered_order(phik: Floats) -> list[int]:
    """Positions that put strongly related columns side by side."""
    distance = 1 - np.nan_to_num(phik[np.triu_indices(len(phik), 1)])
    return [int(leaf) for leaf in leaves_list(linkage(distance, "average"))]
