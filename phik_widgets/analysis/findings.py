"""From the matrix to a short list: ranked pairs, outlier cells, and an order that groups related columns."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.special import ndtr
from scipy.stats import false_discovery_control

from phik_widgets.analysis.evaluation import Evaluation
from phik_widgets.errors import display_name
from phik_widgets.stats._checks import Floats, Ints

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


def ranking(evaluation: Evaluation, z: Floats | None = None) -> Ints:
    """The pairs that have a φK, strongest first."""
    order = np.lexsort((-evaluation.summary.chi2 if z is None else -z, -evaluation.phik))
    return order[~np.isnan(evaluation.phik[order])]


def top_pairs(evaluation: Evaluation, target: Hashable | None = None) -> pd.DataFrame:
    known, complete = evaluation.z_so_far()
    z = known[: len(evaluation.pairs)] if complete else evaluation.tested(evaluation.pairs)[:, 0]
    p = ndtr(-z)
    order = ranking(evaluation, z)
    first, second = evaluation.first[order], evaluation.second[order]
    if target is not None:
        wanted = evaluation.position_of(target)
        first, second = np.full_like(first, wanted), first + second - wanted
    names = _objects(list(evaluation.position))
    return pd.DataFrame(
        {
            "x": pd.Series(names[first], dtype=object),
            "y": pd.Series(names[second], dtype=object),
            "phik": evaluation.phik[order],
            "z": z[order],
            "p": p[order],
            "q": false_discovery_control(p[order]) if len(order) > 1 else p[order],
            "n": evaluation.summary.n[order].astype(np.int64),
        }
    )


def significant_pairs(evaluation: Evaluation) -> pd.DataFrame:
    ranked = top_pairs(evaluation)
    return ranked[ranked["z"] >= evaluation.settings.z_threshold]


def strongest_pair(evaluation: Evaluation) -> tuple[Hashable, Hashable]:
    """The strongest pair that is significant, or else the strongest. Few pairs need testing to find it."""
    order = ranking(evaluation)
    candidates = order[evaluation.phik[order] > 0][: 8 * _CANDIDATES_AT_ONCE]
    start, size = 0, 1
    while start < len(candidates):
        indices = candidates[start : start + size]
        pairs = [evaluation.pairs[index] for index in indices.tolist()]
        significant = evaluation.tested(pairs)[:, 0] >= evaluation.settings.z_threshold
        if significant.any():
            return evaluation.names_of(indices[significant][0])
        start, size = start + size, min(4 * size, _CANDIDATES_AT_ONCE)
    return evaluation.names_of(order[0] if len(order) else 0)


def all_outlier_cells(evaluation: Evaluation, target: Hashable | None = None) -> pd.DataFrame:
    rows: list[tuple[Any, ...]] = []
    for index in ranking(evaluation).tolist():
        x, y = evaluation.names_of(index)
        if target is not None and y == target:
            x, y = y, x
        evaluation.checkpoint()
        cells = evaluation.cell_table(x, y).outlier_cells(evaluation.settings.z_threshold)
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
