"""The paper's cross-terms for a GLM: one feature for a pair's excess cells and one for its deficits."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.settings.checks import require_columns
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.data.source import CellFeature, Source
from phik_widgets.errors import DataError, plain_name, quoted


def fitted_to(source: Source, codings: Sequence[Coding]) -> dict[Coding, Coding]:
    """The same bins and levels, for other rows whose values may have another range."""
    require_columns("pairs", [coding.column for coding in codings], source.columns)
    fitted = {coding: coding for coding in codings}
    binned = [coding for coding in codings if isinstance(coding, Bins)]
    for bins, profile in zip(
        binned,
        source.profiles([b.column for b in binned], {b.column: b.missing_values for b in binned})
        if binned
        else (),
        strict=True,
    ):
        if (
            profile.scale is None
            and source.in_memory
            and not source.level_counts([bins.column], 1)[0].n_present
        ):
            continue  # A column of blanks has a type only by accident.
        if profile.scale is None or profile.scale.kind != bins.scale.kind:
            raise DataError(
                f"{quoted(bins.column)} has another type in apply_to than in the data. Convert it to match."
            )
        if profile.low is not None and profile.high is not None:
            fitted[bins] = replace(bins, scale=profile.scale, low=profile.low, high=profile.high)
    return fitted


def add_cross_terms(run: SettingsRun, pairs: Sequence[tuple[Hashable, Hashable]], rows: Source) -> Any:
    tables = [run.cell_table(x, y) for x, y in pairs]
    fitted = fitted_to(rows, list(dict.fromkeys(coding for table in tables for coding in (table.x, table.y))))
    features = []
    for table in tables:
        for kind, sign in (("excess", 1), ("deficit", -1)):
            name = f"{plain_name(table.x.column)} × {plain_name(table.y.column)} {kind}"
            if name in rows.columns:
                raise DataError(f"The table already has a column {quoted(name)}. Drop or rename it.")
            chosen = sign * table.outliers.z >= run.settings.z_threshold
            values = np.zeros((table.x.size, table.y.size))
            values[np.ix_(table.row_codes, table.column_codes)] = np.where(
                chosen, table.outliers.expected_error, 0
            )
            features.append(CellFeature(name, fitted[table.x], fitted[table.y], values))
    return rows.features(features)
