"""The rows of the report's plain tables: pairs, doubts, columns and settings."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.session.results import Results
from phik_widgets.analysis.settings.declarations import BY_COLUMN, DECLARATIONS, Settings
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.display.text import fixed, interval_text, p_text, phik_text, z_text
from phik_widgets.errors import counted, display_name, some_of
from phik_widgets.literals import setting_literal
from phik_widgets.sharing.entries import pair_name, reason

_MOST_NAMED_LEVELS = 7


class PairRow(NamedTuple):
    name: str
    anchor: str
    #: The reasons for its mark, if it has one.
    doubts: str
    phik: str
    matched: str
    z: str
    q: str
    n: str


class DoubtRow(NamedTuple):
    subject: str
    reasons: str


class ColumnRow(NamedTuple):
    name: str
    treatment: str
    own_settings: str
    missing: str = ""
    global_phik: float | None = None


class SettingRow(NamedTuple):
    name: str
    value: str
    meaning: str
    is_changed: bool


def pair_rows(run: SettingsRun, results: Results, ranked: pd.DataFrame, n_tables: int) -> Iterator[PairRow]:
    """For these rows of `top_pairs`, of which the first `n_tables` have their table."""
    indices = ranked.index.to_numpy(np.int64)
    matched = run.matched_of(indices)
    for place, index in enumerate(indices.tolist()):
        doubts = results.doubts.of(int(run.first[index]), int(run.second[index]))
        yield PairRow(
            name=pair_name(run.names_of(index, results.target)),
            anchor=f"table-{place + 1}" if place < n_tables else "",
            doubts=" ".join(map(reason, doubts)),
            phik=phik_text(run.phik[index]),
            matched=interval_text(matched.value[place], matched.low[place], matched.high[place]),
            z=z_text(ranked["z"].iloc[place]),
            q=p_text(ranked["q"].iloc[place]),
            n=fixed(run.summary.n[index], 0),
        )


def doubt_rows(results: Results) -> list[DoubtRow]:
    """Those about a whole column, then the pairs' own, strongest pair first."""
    doubts, names, strength = results.doubts, results.names, np.nan_to_num(results.strength.to_numpy())
    rows = [DoubtRow(f"Every pair of {names[i]}", doubt.text) for i, doubt in doubts.by_column.items()]
    for i, j in sorted(doubts.by_pair, key=lambda cell: -strength[cell]):
        rows.append(DoubtRow(pair_name((names[i], names[j])), " ".join(map(reason, doubts.by_pair[i, j]))))
    return rows


def _treatment(coding: Coding) -> str:
    if isinstance(coding, Bins):
        labels, noun = coding.labels[coding.bin_codes], "bin"
        return f"{counted(len(labels), noun)}: {' … '.join(dict.fromkeys([labels[0], labels[-1]]))}"
    count = len(coding.values)
    levels = counted(count, "ordered level" if coding.ordered else "level")
    merged = f"; {coding.merged:,} rarer ones merged" if coding.merged else ""
    return f"{levels}: {some_of(count, coding.labels.__getitem__, _MOST_NAMED_LEVELS)}{merged}"


def _own_settings(settings: Settings, column: Hashable) -> str:
    own = [name for name in BY_COLUMN if column in settings.columns_named_in(name)]
    return ", ".join(f"{name}={setting_literal(settings.value_for(name, column))}" for name in own)


def column_rows(run: SettingsRun, results: Results) -> Iterator[ColumnRow]:
    global_phik = results.global_phik.tolist()
    for column in run.plan.profiles:
        name, own = display_name(column), _own_settings(run.settings, column)
        if (position := run.position.get(column)) is None:
            yield ColumnRow(name, f"Set aside: {run.plan.set_aside[column]}", own)
            continue
        coding, value = run.codings[position], global_phik[position]
        missing = fixed(run.totals[position][coding.missing_code], 0)
        yield ColumnRow(name, _treatment(coding), own, missing, None if math.isnan(value) else value)


def _written(settings: Settings, name: str) -> str:
    if name not in BY_COLUMN:
        return setting_literal(getattr(settings, name))
    rest, own = setting_literal(settings.value_for(name, ...)), len(settings.columns_named_in(name))
    return f"{rest}, but see Columns for {counted(own, 'column')}" if own else rest


def setting_rows(settings: Settings, reader_options: Mapping[str, Any]) -> Iterator[SettingRow]:
    changed = settings.non_default()
    for name, declared in DECLARATIONS.items():
        yield SettingRow(name, _written(settings, name), declared.summary, name in changed)
    for name, value in reader_options.items():
        yield SettingRow(name, setting_literal(value), "How the file was read.", True)
