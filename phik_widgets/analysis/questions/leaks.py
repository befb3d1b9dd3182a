"""Which columns give the target away, and so may not be known before it is?"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from itertools import compress

import numpy as np
from scipy.special import entr

from phik_widgets.analysis.columns.filtering import holds_one_value
from phik_widgets.analysis.pairs.recounting import counted_pairs, fine_edges, recut
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.pairs.tables import Axis, Pair
from phik_widgets.analysis.questions.blanks import absence_tables, z_of_absence
from phik_widgets.analysis.questions.redundancy import (
    DUPLICATE_SHARE,
    PROMISING,
    ROWS_PER_FINE_BIN,
    determinations,
)
from phik_widgets.analysis.questions.sentences import percent
from phik_widgets.analysis.questions.sentences.duplicates import determination_sentence
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.errors import display_name
from phik_widgets.stats.checks import Floats
from phik_widgets.stats.determination import shares_determined
from phik_widgets.stats.groups import batch_of_tables

#: A column that removes this share of the uncertainty about the target is too good to be true.
LEAK_SHARE = 0.85
#: A rarer level of the target is too easy to tell apart.
_FEWEST_ROWS_OF_LEVEL = 20
_ASK = "Check that it is known before the target is."


def _by_absence(run: SettingsRun, outcome: Axis) -> dict[Hashable, str]:
    """Find the columns that are filled in only for some outcomes. Leaving out missing values hides that."""
    target = outcome.coding.column
    tables = absence_tables(run, target)
    if not (tables and len(outcome.codes)):
        return {}
    stack = np.array(list(tables.values()))[:, :, outcome.codes]
    telling = shares_determined(batch_of_tables(stack), LEAK_SHARE).columns >= LEAK_SHARE
    suspects = dict(compress(tables.items(), telling))
    return {
        column: f"{display_name(column)} gives away {display_name(target)} by where it is missing."
        for column in compress(suspects, z_of_absence(run, target, suspects) >= run.settings.z_threshold)
    }


def _most_determined(pair: Pair, target: Coding, levels: list[int]) -> float:
    """Return the greatest share of the uncertainty about one of these levels that the column removes.

    It does not allow for chance, which makes it quick enough to ask of every column.
    """
    row, across, count = pair.cells()
    own, outcomes = (row, across) if pair.y is target else (across, row)
    kept = outcomes != target.missing_code
    own, outcomes, count = own[kept], outcomes[kept], count[kept]
    sizes, overall = np.bincount(own, count)[own], np.bincount(outcomes, count, target.size) / count.sum()
    left = np.bincount(outcomes, sizes * (entr(count / sizes) + entr(1 - count / sizes)), target.size)
    return float(1 - np.min(left[levels] / count.sum() / (entr(overall) + entr(1 - overall))[levels]))


def _level_sentence(column: Coding, outcome: Axis, place: int, table: Floats, share: float) -> str | None:
    """Say how a column marks a level, from its counts by code in that level and in the rest."""
    name, target = display_name(column.column), display_name(outcome.coding.column)
    text = f"{name} gives away where {target} is {outcome.label(place)}"
    usual = int(table[:, 0].argmax())
    there, elsewhere = table[usual] / table.sum(axis=0)
    if there >= LEAK_SHARE and holds_one_value(column, usual):
        value = "missing" if usual == column.missing_code else column.labels[usual]
        return (
            f"{text}: it is {value} in {percent(there)} of those rows, and {percent(elsewhere)} of the rest."
        )
    # An honest measurement often sets one level nearly apart, as its flippers do a Gentoo penguin.
    if share >= DUPLICATE_SHARE:
        return f"{text}: knowing it removes {percent(share)} of the uncertainty about that."
    return None


def _by_level(run: SettingsRun, outcome: Axis, pairs: dict[Coding, Pair]) -> Iterator[tuple[Hashable, str]]:
    """Find the columns that determine one level of a target that has several, by value or by absence."""
    target = outcome.coding
    totals = run.totals[run.position[target.column]][outcome.codes]
    places = [
        place
        for place, code in enumerate(outcome.codes.tolist())
        if _FEWEST_ROWS_OF_LEVEL <= totals[place] <= totals.sum() - _FEWEST_ROWS_OF_LEVEL
        and code != target.missing_code
        and holds_one_value(target, code)
    ]
    if len(outcome.codes) <= 2 or not places:
        return
    levels = outcome.codes[places].tolist()
    suspects = [c for c, pair in pairs.items() if _most_determined(pair, target, levels) >= PROMISING]
    # In fine bins a common value, such as a balance of 0, has a bin to itself.
    edges = fine_edges(run, suspects, run.plan.n_rows // ROWS_PER_FINE_BIN)
    fine = [recut(run, c, edges[c]) if isinstance(c, Bins) else c for c in suspects]
    for pair in counted_pairs(run, "leaks", [(column, target) for column in fine]):
        table = pair.dense()[:, outcome.codes]
        inside = table[:, places].T
        stack = np.stack([inside, table.sum(axis=1) - inside], axis=-1).clip(0)
        effects = run.effects_of([run.index_of(pair.x.column, target.column)] * len(places))
        shares = shares_determined(batch_of_tables(stack, effects), LEAK_SHARE).columns
        best = int(shares.argmax())
        sentence = _level_sentence(pair.x, outcome, places[best], stack[best], shares[best])
        if sentence and shares[best] >= LEAK_SHARE:
            yield pair.x.column, sentence


def find_leaks(run: SettingsRun, target: Hashable) -> dict[Hashable, str]:
    """Return, for each column that may leak the target, the sentence that says how."""
    indices, outcome = run.indices_with(target), run.axis_of(target)
    by_value = {
        one.determined_by: determination_sentence(one, run.plan.n_rows)
        for one in determinations(run, indices, LEAK_SHARE, only=target)
    }
    pairs = {pair.x if pair.y is outcome.coding else pair.y: pair for pair in map(run.pair, indices.tolist())}
    found = _by_absence(run, outcome) | by_value
    others = {column: pair for column, pair in pairs.items() if column.column not in found}
    found.update(_by_level(run, outcome, others))
    return {column: f"{sentence} {_ASK}" for column, sentence in found.items()}
