"""Whether a table has a row for each combination of levels, and a column that counts it."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable

import numpy as np

from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.data.coding import Bins, Levels
from phik_widgets.data.memory.source import MemorySource
from phik_widgets.errors import plain_name

_MOST_ROWS = 8_000
#: Names that hardly mean anything else, and names that a measurement may have too.
_FREQUENCY = re.compile(r"(.*[\W_])?(freq|frequency|frequencies)|counts?|n|nobs|n_obs", re.IGNORECASE)
_COUNT = re.compile(
    r"(.*[\W_])?(counts?|n|num|number|cases|total|records|rows|people|persons|wt|weight)([\W_].*)?",
    re.IGNORECASE,
)
#: Combinations without cases are often left out, so this share of them must occur, by the kind of name.
_FULL_IF_FREQUENCY, _FULL_IF_COUNT = 0.01, 0.5
#: Unlike the results of an experiment, the cells of a table vary by at least this share of their mean.
_LEAST_SPREAD = 0.75


def _counts_cases(rows: MemorySource, column: Hashable) -> bool:
    facts = rows.weight_facts(column)
    if facts is None or facts.n_missing or facts.n_negative or facts.n_fractional:
        return False
    counts, n_rows = rows.as_weights(column), len(rows.table)
    usable = [each.column for each in rows.profiles(list(rows.table.names)) if not each.unsupported]
    others = [rows.factors(each).codes for each in usable if each != column]
    # One column may tell the rows apart, such as their number or a percentage. It is no part of the grid.
    keys = [codes for codes in others if 2 * len(np.unique(codes)) <= n_rows]
    if not counts.std() or len(keys) < max(2, len(others) - 1):
        return False
    if len(np.unique(np.column_stack(keys), axis=0)) < n_rows:
        return False
    fullness = n_rows / math.prod(len(np.unique(codes)) for codes in keys)
    if _FREQUENCY.fullmatch(plain_name(column)):
        return fullness >= _FULL_IF_FREQUENCY
    if _COUNT.fullmatch(plain_name(column)):
        return fullness >= _FULL_IF_COUNT
    return bool(fullness == 1 and counts.std() >= _LEAST_SPREAD * counts.mean())


def frequency_column(run: SettingsRun) -> Hashable | None:
    """The column that seems to say how many cases each row stands for, if there is one.

    It is named like a count, or else it is the only number beside categories.
    """
    source = run.caches.source
    named = [c for c in source.columns if _FREQUENCY.fullmatch(plain_name(c))]
    named = named or [c for c in source.columns if _COUNT.fullmatch(plain_name(c))]
    candidates = named or [coding.column for coding in run.codings if isinstance(coding, Bins)]
    # A look at a lazy frame costs a query, so what is known rules out most tables first.
    if len(candidates) != 1 or len(source.columns) < 3 or run.plan.n_rows > _MOST_ROWS:
        return None
    sizes = [len(coding.values) for coding in run.codings if isinstance(coding, Levels)]
    if math.prod(sorted(sizes)[:-2]) > run.plan.n_rows // _FULL_IF_FREQUENCY:
        return None
    if not named and math.prod(sizes) != run.plan.n_rows:
        return None
    rows = MemorySource(source.head(_MOST_ROWS))
    return candidates[0] if candidates[0] in rows.table.names and _counts_cases(rows, candidates[0]) else None
