"""All the notes and warnings of a run: on its columns, on its pairs, and on global φK."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from phik_widgets import stats
from phik_widgets.analysis.columns.filter_notes import emptied_cells
from phik_widgets.analysis.columns.misleading import unmatched_values
from phik_widgets.analysis.columns.notes import column_notes
from phik_widgets.analysis.diagnostics.design_notes import design_notes
from phik_widgets.analysis.diagnostics.doubts import on_small_sample
from phik_widgets.analysis.diagnostics.few_rows import moved_by_few_rows
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.pairs.statistics import PHIK, GTest, SignificanceColumns
from phik_widgets.diagnostic import Diagnostic, Keyword, Message, Remedy, Severity
from phik_widgets.errors import quoted, some_of
from phik_widgets.stats.checks import Bools, Ints
from phik_widgets.stats.g_test import DEFAULT_DRAWS
from phik_widgets.stats.tails import z_from_log_tails

#: A value that catches the eye even where it is not significant.
_NOTABLE = 0.3
#: Below this many rows a cell, resampled margins bias the paper's test.
_TOO_SPARSE = 2
#: So does a column with fewer rows than this outside its fullest level.
_SMALLEST_MINORITY = 10
#: The pedestal, in standard deviations, below which regularised global φK takes a pair as noise.
_NOISE_C = 3.0
_INFLATION = 0.3


def _named(run: SettingsRun, chosen: Ints) -> str:
    ranked = chosen[np.argsort(-run.phik[chosen], kind="stable")]
    return some_of(len(ranked), lambda place: " × ".join(map(quoted, run.names_of(ranked[place]))))


def _reach_threshold(run: SettingsRun, indices: Ints) -> Bools:
    """As `run.is_significant`, without the exact tests of sparse pairs that fall short even before them."""
    procedure, threshold = run.settings.procedure, run.settings.z_threshold
    if (procedure.sampling, procedure.method) == ("auto", "hybrid"):
        procedure = procedure._replace(least_z=threshold)
    return SignificanceColumns(*run.compute(GTest(procedure), indices)).z >= threshold


def _notes_on_phik(run: SettingsRun) -> Iterator[Diagnostic]:
    """Warn, by the rules of the marks, of pairs that stand out in a matrix without marks or fading."""
    if len(small := np.flatnonzero(is_small := on_small_sample(run))):
        text = f"A high φK rests on too few rows for {_named(run, small)}. Check Z before relying on it."
        yield Diagnostic("small_sample", (), text)
    if not (found := moved_by_few_rows(run, np.flatnonzero((run.phik >= _NOTABLE) & ~is_small))):
        return
    moved = np.array(list(found))
    is_significant = _reach_threshold(run, moved)
    if is_significant.any():
        advice = " Try ", Keyword("bins", "auto"), ", a lower ", Keyword("max_categories"), " or matched φ."
        text = Message(f"A few rows decide φK for {_named(run, moved[is_significant])}.", *advice)
        yield Diagnostic("few_rows", (), text)
    if not is_significant.all():
        under = f"Z is under {run.settings.z_threshold:g}"
        text = f"A high φK could be chance for {_named(run, moved[~is_significant])}: {under}."
        yield Diagnostic("by_chance", (), text)


def _pair_notes(run: SettingsRun) -> Iterator[Diagnostic]:
    summary, settings, is_blank = run.summary, run.settings, np.isnan(run.phik)
    for chosen, cause in (
        (summary.n_rows == 0, "the two columns have no shared rows"),
        (is_blank & (summary.n_rows > 0), "on the shared rows, one column has a single level or bin"),
    ):
        if chosen.any():
            yield Diagnostic("no_value", (), f"No φK for {_named(run, np.flatnonzero(chosen))}: {cause}.")
    if chosen := [column for column in settings.bins_chosen_on or () if column in run.position]:
        names = some_of(len(chosen), lambda place: quoted(chosen[place]))
        text = f"Z is too high in the pairs on which the bins of {names} were chosen."
        yield Diagnostic("chosen_bins", tuple(chosen), text, Severity.NOTE)
    if run.measure is PHIK:
        yield from _notes_on_phik(run)
    choice = Keyword("method", "asymptotic")
    choice = choice if settings.method == choice.value else Keyword("sampling", settings.sampling)
    sparse = (summary.n_rows < _TOO_SPARSE * summary.height * summary.width) | (
        summary.minority < _SMALLEST_MINORITY
    )
    if choice.value != "auto" and len(indices := np.flatnonzero(sparse & ~is_blank)):
        text = Message(
            *(f"The table of {_named(run, indices)} is too sparse for ", choice, ", so Z can be far off. "),
            *("The defaults, ", Keyword("sampling", "auto"), " and ", Keyword("method", "hybrid")),
            ", hold on sparse tables.",
        )
        remedy = Remedy("Use the default test", {"sampling": "auto", "method": "hybrid"})
        yield Diagnostic("sparse_test", (), text, remedies=(remedy,))
    if settings.method == "monte_carlo":
        draws = settings.n_simulations or DEFAULT_DRAWS
        ceiling = z_from_log_tails(np.log([1 / (draws + 1)]), np.zeros(1)).item()
        limit = f"With {draws:,} simulations, a Monte Carlo Z cannot exceed {ceiling:.2f}."
        yield Diagnostic("ceiling", (), limit, Severity.NOTE)


def notes_of(run: SettingsRun) -> list[Diagnostic]:
    """All the notes of a run, the most urgent first."""
    of_columns = column_notes(run.plan, run.totals, run.settings)
    unmatched = unmatched_values(run.caches.planner, run.plan, run.settings)
    of_filter = [*run.opened.filter_notes(run.settings), *emptied_cells(run.settings.row_filter)]
    found = [
        *of_filter,
        *design_notes(run),
        *run.misleading.warnings,
        *unmatched,
        *of_columns,
        *_pair_notes(run),
        *run.opened.reading_notes(run.settings),
    ]
    return sorted(found, key=lambda note: -note.severity)


def global_phik_with_notes(run: SettingsRun) -> tuple[pd.Series[float], list[Diagnostic]]:
    if not run.whole_matrix:
        return pd.Series(np.nan, run.labels, name="global_phik"), []
    phik = run.square(run.phik, 1.0)
    noise = run.square((run.summary.chi2 < run.summary.pedestal(_NOISE_C)).astype(np.float64), 0.0)
    result = stats.global_phik(phik, within_noise=noise)
    series = pd.Series(result.values, run.labels, name="global_phik")
    series.attrs["regularised"] = result.regularised
    if result.regularised:
        text = (
            "Global φK is regularised, because the φK matrix has gaps or is not positive definite "
            "(duplicated or very many columns do that). Read it as a ranking."
        )
        return series, [Diagnostic("global_phik", (), text)]
    if (result.values - stats.global_phik(np.where(noise, 0, phik)).values >= _INFLATION).any():
        cause = "Global φK is too high for some columns, because small chance values add up."
        text = Message(cause, " A higher ", Keyword("noise_c"), " lowers it.")
        return series, [Diagnostic("global_phik", (), text, Severity.NOTE)]
    return series, []
