"""Plain sentences on the pairs whose numbers are missing or need care."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from phik_widgets.analysis.columns.notes import Note, Remedy
from phik_widgets.analysis.diagnostics.doubts import NOTABLE
from phik_widgets.analysis.settings.declarations import ROBUST
from phik_widgets.data.coding import Bins
from phik_widgets.errors import quoted, some_of
from phik_widgets.stats.checks import Bools
from phik_widgets.stats.g_test import DEFAULT_DRAWS
from phik_widgets.stats.tails import z_from_log_tails

if TYPE_CHECKING:
    from phik_widgets.analysis.pairs.run import SettingsRun

_HIGH_PHIK = 0.5
_FEW_RECORDS = 50
#: Below this many records a cell, resampled margins bias the paper's test.
_TOO_SPARSE = 2
#: So does a column with fewer records than this outside its fullest level.
_SMALLEST_MINORITY = 10

INFLATED_BY_CHANCE = Note(
    "Global φK is too high for some columns, because small chance values add up. A higher noise_c lowers it.",
    caution=False,
)


def robust_remedy(run: SettingsRun) -> Remedy | None:
    """Matched φ, and automatic bins wherever the edges were not set by hand. None if that is so already."""
    settings = run.settings
    binnings = {c.column: settings.binning_of(c.column) for c in run.codings if isinstance(c, Bins)}
    if settings.measure == ROBUST["measure"] and not any(isinstance(b, int) for b in binnings.values()):
        return None
    by_hand = {column: edges for column, edges in binnings.items() if isinstance(edges, list)}
    return Remedy(
        "Use robust settings", {**ROBUST, "bins": settings.updated(ROBUST).with_columns("bins", by_hand)}
    )


def pair_notes(run: SettingsRun) -> Iterator[Note]:
    summary, phik, settings = run.summary, run.phik, run.settings

    def named(chosen: Bools) -> str:
        ranked = np.flatnonzero(chosen)[np.argsort(-phik[chosen], kind="stable")]
        return some_of(len(ranked), lambda place: " × ".join(map(quoted, run.names_of(ranked[place]))))

    cells = summary.n_rows * summary.n_columns
    if (chosen := summary.n == 0).any():
        yield Note(f"No φK for {named(chosen)}: the two columns have no shared rows.")
    if (chosen := np.isnan(phik) & (summary.n > 0)).any():
        yield Note(f"No φK for {named(chosen)}: on the shared rows, one column has a single level or bin.")
    if settings.measure == "phik":
        if (chosen := (phik >= _HIGH_PHIK) & (summary.n < np.maximum(_FEW_RECORDS, cells))).any():
            yield Note(f"A high φK rests on few records for {named(chosen)}. Check Z before relying on it.")
        carried = summary.nearly_empty_chi2 > summary.chi2 / 2
        handful = summary.nearly_empty_records <= np.maximum(5, summary.n / 50)
        if (chosen := (phik >= NOTABLE) & carried & handful).any():
            remedy = robust_remedy(run)
            yield Note(
                f"A few nearly empty cells carry most of the χ² of {named(chosen)}, so φK may be too high. "
                'Try quantile bins (bins="auto"), a lower max_categories or matched φ.',
                remedies=(remedy,) if remedy else (),
            )
    resampled = settings.method == "asymptotic" or settings.sampling != "auto"
    sparse = (summary.n < _TOO_SPARSE * cells) | (summary.minority < _SMALLEST_MINORITY)
    if resampled and (chosen := sparse & ~np.isnan(phik)).any():
        choice = (
            'method="asymptotic"' if settings.method == "asymptotic" else f'sampling="{settings.sampling}"'
        )
        yield Note(
            f"The table of {named(chosen)} is too sparse for {choice}, so Z can be far off. "
            'The defaults, sampling="auto" and method="hybrid", hold on sparse tables.',
            remedies=(Remedy("Use the default test", {"sampling": "auto", "method": "hybrid"}),),
        )
    if settings.method == "monte_carlo":
        draws = settings.n_simulations or DEFAULT_DRAWS
        ceiling = z_from_log_tails(np.log([1 / (draws + 1)]), np.zeros(1)).item()
        yield Note(f"With {draws:,} simulations, a Monte Carlo Z cannot exceed {ceiling:.2f}.", False)
