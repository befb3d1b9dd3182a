"""A numeric target in words: its median where a condition holds, against the rest."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from phik_widgets.analysis.questions.distributions import Distribution
from phik_widgets.analysis.questions.sentences.shares import Cuts, Sentence
from phik_widgets.data.labels import edge_texts
from phik_widgets.data.scale import Number, Scale
from phik_widgets.errors import counted, display_name
from phik_widgets.stats.groups import midranks

#: Below this Z of the ranks, a relation lies in the spread or the tails, and medians would hide it.
_CLEAR_SHIFT = 3.0


def median_texts(scale: Scale, medians: Sequence[Number]) -> list[str]:
    """Medians in any order, each as precise as it takes to tell them apart."""
    rising = sorted(set(medians))
    written = dict(zip(rising, edge_texts(scale, rising), strict=True))
    return [written[median] for median in medians]


def median_sentence(distribution: Distribution) -> str | None:
    """The medians on either side of the clearest cut; None where medians do not show the relation."""
    counts, target = distribution.counts, distribution.target
    totals, n = counts.sum(axis=0), counts.sum()
    cuts, ranks = Cuts(distribution.column, counts.sum(axis=1)), midranks(totals)
    inside = cuts.sums(counts, axis=0)
    sizes = inside.sum(axis=1)
    variance = sizes * (n - sizes) / (n * (n - 1)) * (totals * ranks**2).sum()
    z = np.abs((inside * ranks).sum(axis=1)) / np.sqrt(np.maximum(variance * distribution.trend_effect, 1))
    best = int((z * cuts.preference).argmax())
    medians = distribution.medians_of(np.array([inside[best], totals - inside[best]]))
    if z[best] < _CLEAR_SHIFT or medians[0] == medians[1]:
        return None
    here, elsewhere = texts = median_texts(target.scale, medians)
    basis = "weighted" if distribution.is_weighted else counted(int(sizes[best]), "row")
    condition, rest = cuts.clause(best), cuts.rest(best, "for the rest")
    words = (
        f"Where {condition} ({basis}), the median "
        f"{display_name(target.column)} is about {here}, against {elsewhere} {rest}."
    )
    return Sentence.comparing(words, condition, rest, distribution.lengths(medians), texts)
