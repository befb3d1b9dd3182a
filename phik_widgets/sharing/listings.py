"""The rows of the report's plain tables: pairs, doubts, columns and settings."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from phik_widgets.analysis.pairs.statistics import PHIK
from phik_widgets.analysis.session.results import Results
from phik_widgets.analysis.settings.declarations import BY_COLUMN, DECLARATIONS, Settings
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.display.text import fixed, measure_texts, p_text, z_text
from phik_widgets.errors import counted, display_name, full_name, pair_name, some_of
from phik_widgets.literals import setting_literal
from phik_widgets.sections.pairs import reason
from phik_widgets.sections.report_snapshot import MOST_LISTED_PAIRS, ReportSnapshot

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
    family: str = ""


class SettingRow(NamedTuple):
    name: str
    value: str
    meaning: str
    is_changed: bool


def pair_rows(snapshot: ReportSnapshot) -> Iterator[PairRow]:
    for number, found in enumerate(snapshot.listed[:MOST_LISTED_PAIRS], 1):
        phik, matched = (each.whole for each in measure_texts(found.statistics, PHIK))
        yield PairRow(
            name=pair_name(found.pair),
            anchor=f"table-{number}" if number <= snapshot.n_tables else "",
            doubts=" ".join(map(reason, found.doubts)),
            phik=phik,
            matched=matched,
            z=z_text(found.statistics.z),
            q=p_text(found.q),
            n=fixed(found.statistics.n_rows, 0),
        )


def doubt_rows(results: Results) -> list[DoubtRow]:
    """Those about a whole column, then the pairs' own, strongest pair first."""
    doubts, names, strength = results.doubts, results.names, np.nan_to_num(results.strength.to_numpy())
    of_columns = {i: doubt for i, doubt in doubts.by_column.items() if doubts.marked[i].any()}
    rows = [DoubtRow(f"The pairs of {names[i]}", doubt.text) for i, doubt in of_columns.items()]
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


def column_rows(results: Results) -> Iterator[ColumnRow]:
    global_phik, positions = results.global_phik.tolist(), {c: i for i, c in enumerate(results.columns)}
    heads = {column: family.columns[0] for family in results.clear_families for column in family.columns}
    for column in results.plan.profiles:
        name, own = full_name(column), _own_settings(results.settings, column)
        if (position := positions.get(column)) is None:
            yield ColumnRow(name, f"Set aside: {results.plan.set_aside[column]}", own)
            continue
        coding, value = results.plan.codings[position], global_phik[position]
        missing = fixed(results.totals[position][coding.missing_code], 0)
        central = display_name(heads[column]) if column in heads else ""
        yield ColumnRow(name, _treatment(coding), own, missing, None if math.isnan(value) else value, central)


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
