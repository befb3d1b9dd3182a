"""The warning on a pair whose own totals by subject vary more than its design effect assumes.

It takes a pass over the rows, so only a pair that is opened gets it.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Hashable

import numpy as np

from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.pairs.statistics import GTest, SignificanceColumns
from phik_widgets.analysis.pairs.tables import side_of
from phik_widgets.data.coded_rows import numbered
from phik_widgets.data.source import RowQuery
from phik_widgets.diagnostic import Diagnostic, Keyword, Message
from phik_widgets.errors import quoted
from phik_widgets.stats.subject_totals import OwnEffect, own_effect

SUBJECT_TOTALS = "subject_totals"
#: The totals must vary so many times as much as assumed, and that by so many standard errors.
_LEAST_RATIO, _CLEAR_Z = 1.2, 2.5


def _own_effect(run: SettingsRun, index: int) -> OwnEffect:
    pair = run.pair(index)
    rows = run.caches.source.coded_rows(RowQuery([pair.x, pair.y], (), run.design.subject), run.checkpoint)
    x, y = rows.codes
    rows = rows.taken(side_of(pair.x, run.settings).kept[x] & side_of(pair.y, run.settings).kept[y])
    assert rows.subjects is not None
    down, across = (codes.astype(np.int64) for codes in rows.codes)
    weights = np.ones(len(down)) if rows.weights is None else rows.weights
    return own_effect(numbered(rows.subjects), down, across, weights, rows.share)


def _z_with_effect_times(run: SettingsRun, index: int, ratio: float) -> float:
    batch = copy.copy(run.batch_of(np.array([index])))
    assert batch.effects is not None
    batch.effects = batch.effects._replace(mean=batch.effects.mean * ratio)
    return float(SignificanceColumns(*GTest(run.settings.procedure).of(batch, run.checkpoint)).z[0])


def doubts_of_subject_totals(
    run: SettingsRun, x: Hashable, y: Hashable, *, may_scan: bool = True
) -> tuple[Diagnostic, ...]:
    """Warn where the totals vary clearly more than assumed, unless the pair is significant by them too.

    Without `may_scan`, there is no warning unless the totals are known already.
    """
    index, subject, settings = run.index_of(x, y), run.design.subject, run.settings
    if subject is None or np.isnan(run.phik[index]):
        return ()
    pair = run.pair(index)
    key = OwnEffect, pair.x, pair.y, settings.drops_of(pair.x.column), settings.drops_of(pair.y.column)
    if not may_scan and run.caches.open_pairs.get(key) is None:
        return ()
    own = run.caches.open_pairs.obtain(key, lambda: _own_effect(run, index))
    ratio = own.mean / run.summary.design_effect[index]
    if not (ratio >= _LEAST_RATIO and math.log(ratio) >= _CLEAR_Z * own.relative_error):
        return ()
    z = _z_with_effect_times(run, index, ratio)
    if z >= settings.z_threshold:
        return ()
    finding = (
        f"Z is too high: this pair's totals by {quoted(subject.column)} vary {ratio:.1f} times as much as "
        f"the correction assumes, and by them Z is about {z:z.1f}. "
    )
    finer = "The relation may differ between subjects, or their rows may form finer units: add those to "
    drift = (". If the rows drift, give ", Keyword("time")) if settings.time is None else ()
    return (Diagnostic(SUBJECT_TOTALS, (x, y), Message(finding, finer, Keyword("subject"), *drift, ".")),)
