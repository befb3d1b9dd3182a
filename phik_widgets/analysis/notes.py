"""Plain sentences on what was left out or merged, and on which numbers need care."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from phik_widgets.analysis.pairs import Pair, Summary
from phik_widgets.analysis.planner import Plan, has_identifier_name
from phik_widgets.analysis.settings import Settings
from phik_widgets.data.coding import OTHER, Bins, Coding, Levels
from phik_widgets.errors import quoted
from phik_widgets.stats.checks import Bools, Floats, Ints
from phik_widgets.stats.g_test import DEFAULT_DRAWS
from phik_widgets.stats.tails import z_from_log_tails

_MOST_NAMED = 3
_DATE_TEXT = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[/.-]\d\d?[/.-]\d{4}")
_SQUEEZED_SHARE = 0.95
_HIGH_PHIK, _NOTABLE_PHIK = 0.5, 0.3
_FEW_RECORDS = 50
#: Below this many records a cell, resampled margins bias the paper's test.
_TOO_SPARSE = 2
#: So does a column with fewer records than this outside its fullest level.
_SMALLEST_MINORITY = 10


class Remedy(NamedTuple):
    """What a button does. `changes` are whole values of settings, for `model.update(**changes)`."""

    label: str
    changes: Mapping[str, Any]


class Note(NamedTuple):
    text: str
    #: False for routine housekeeping, about which the plain functions do not warn.
    caution: bool = True
    #: True where a whole column's numbers may mislead. Such notes come first.
    urgent: bool = False
    remedies: tuple[Remedy, ...] = ()


REGULARISED = Note(
    "Global φK is regularised, because the φK matrix has gaps or is not positive definite "
    "(duplicated or very many columns do that). Read it as a ranking."
)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _some(total: int, name: Callable[[int], str]) -> str:
    names = ", ".join(name(index) for index in range(min(total, _MOST_NAMED)))
    return names if total <= _MOST_NAMED else f"{names} and {total - _MOST_NAMED:,} more"


def _by_column(counts: Sequence[tuple[Coding, int]]) -> str:
    return _some(len(counts), lambda index: f"{counts[index][1]:,} in {quoted(counts[index][0].column)}")


def _squeezed(bins: Bins, totals: Ints, settings: Settings) -> Note | None:
    in_bins = totals[1:-2]
    share = in_bins.max() / max(in_bins.sum(), 1)
    fullest = int(in_bins.argmax())
    # A rare flag or a short scale is lopsided by nature: its fullest bin holds a single value.
    single_value = (
        bins.scale.step is not None and bins.edges[fullest + 1] - bins.edges[fullest] < bins.scale.step
    )
    equal_width = isinstance(settings.binning_of(bins.column), int) and not settings.quantile
    if share < _SQUEEZED_SHARE or single_value or not equal_width or len(in_bins) < 3:
        return None
    percent = np.floor(share * 1000) / 10
    return Note(
        f"{quoted(bins.column)}: extreme values squeeze {percent:g}% of the rows into one bin, "
        "which can hide a dependence. Try quantile bins (quantile=True).",
        urgent=True,
    )


def squeezed_columns(plan: Plan, totals: Sequence[Ints], settings: Settings) -> dict[Hashable, str]:
    """The columns whose bins can hide or inflate a dependence, each with the reason as a sentence."""
    return {
        coding.column: note.text
        for coding, total in zip(plan.codings, totals, strict=True)
        if isinstance(coding, Bins) and (note := _squeezed(coding, total, settings))
    }


def _merged(levels: Levels, totals: Ints) -> Note:
    dates = all(isinstance(value, str) and _DATE_TEXT.match(value) for value in levels.values)
    remedy = "Raise max_categories to keep them apart."
    if dates:
        remedy = "They look like dates: convert the column (pandas.to_datetime) to have it binned instead."
    share = totals[-2] / totals[:-1].sum()
    return Note(
        f"{quoted(levels.column)}: the {levels.merged:,} rarest levels ({counted(totals[-2], 'row')}) "
        f"are merged into {OTHER}{', which weakens its φK' * bool(share > 0.5)}. {remedy}",
        urgent=bool(share > 0.5),
    )


def column_notes(plan: Plan, totals: Sequence[Ints], settings: Settings) -> Iterator[Note]:
    for column, reason in plan.set_aside.items():
        yield Note(f"{quoted(column)} set aside: {reason}.")
    missing, below, above = [], [], []
    for coding, total in zip(plan.codings, totals, strict=True):
        if settings.weights is not None and has_identifier_name(coding.column):
            yield Note(
                f"{quoted(coding.column)} is analysed, because weights repeat its values. If it only numbers "
                "the rows, leave it out with columns=[...].",
                urgent=True,
            )
        missing.append((coding, int(total[-1]) * settings.drops_of(coding.column).missing))
        if isinstance(coding, Bins):
            below.append((coding, int(total[0]) * settings.drop_underflow))
            above.append((coding, int(total[-2]) * settings.drop_overflow))
            if note := _squeezed(coding, total, settings):
                yield note
            continue
        if coding.merged:
            yield _merged(coding, total)
        if isinstance(settings.bins, dict) and isinstance(settings.bins.get(coding.column), list):
            yield Note(f"{quoted(coding.column)} is categorical, so its edges in bins have no effect.", False)
    for found, what, setting in (
        (below, "Underflow values (below the first edge, or −inf)", "drop_underflow"),
        (above, "Overflow values (above the last edge, or inf)", "drop_overflow"),
        (missing, "Missing values", "dropna"),
    ):
        if dropped := sorted((item for item in found if item[1]), key=lambda item: -item[1]):
            text = f"{what} are left out pair by pair: {_by_column(dropped)}. {setting}=False keeps them."
            yield Note(text, caution=setting != "dropna")


def pair_notes(pairs: Sequence[Pair], summary: Summary, phik: Floats, settings: Settings) -> Iterator[Note]:
    """`pairs` are those of two different columns."""

    def named(chosen: Bools) -> str:
        ranked = np.flatnonzero(chosen)[np.argsort(-phik[chosen], kind="stable")]
        top = [pairs[index] for index in ranked[:_MOST_NAMED].tolist()]
        return _some(
            len(ranked), lambda index: f"{quoted(top[index].x.column)} × {quoted(top[index].y.column)}"
        )

    cells = summary.n_rows * summary.n_columns
    if (chosen := summary.n == 0).any():
        yield Note(f"No φK for {named(chosen)}: the two columns have no shared rows.")
    if (chosen := np.isnan(phik) & (summary.n > 0)).any():
        yield Note(f"No φK for {named(chosen)}: on the shared rows, one column has a single level or bin.")
    few = (phik >= _HIGH_PHIK) & (summary.n < np.maximum(_FEW_RECORDS, cells))
    if few.any():
        yield Note(f"A high φK rests on few records for {named(few)}. Check Z before relying on it.")
    carried = summary.nearly_empty_chi2 > summary.chi2 / 2
    handful = summary.nearly_empty_records <= np.maximum(5, summary.n / 50)
    if (chosen := (phik >= _NOTABLE_PHIK) & carried & handful).any():
        yield Note(
            f"A few nearly empty cells carry most of the χ² of {named(chosen)}, so φK may be too high. "
            "Try quantile bins, fewer bins or a lower max_categories."
        )
    resampled = settings.method == "asymptotic" or settings.sampling != "auto"
    sparse = (summary.n < _TOO_SPARSE * cells) | (summary.minority < _SMALLEST_MINORITY)
    if resampled and (chosen := sparse & ~np.isnan(phik)).any():
        choice = (
            'method="asymptotic"' if settings.method == "asymptotic" else f'sampling="{settings.sampling}"'
        )
        yield Note(
            f"The table of {named(chosen)} is too sparse for {choice}, so Z can be far off. "
            'The defaults, sampling="auto" and method="hybrid", hold on sparse tables.'
        )
    if settings.method == "monte_carlo":
        draws = settings.n_simulations or DEFAULT_DRAWS
        ceiling = z_from_log_tails(np.log([1 / (draws + 1)]), np.zeros(1)).item()
        yield Note(f"With {draws:,} simulations, a Monte Carlo Z cannot exceed {ceiling:.2f}.", False)
