"""A pair as an entry, and the sentence that counts the clear pairs among many."""

from __future__ import annotations

import math

import numpy as np

from phik_widgets.analysis.pairs.statistics import Measure
from phik_widgets.analysis.questions.findings import CellFinding, Finding
from phik_widgets.analysis.session.results import Results
from phik_widgets.diagnostic import Diagnostic
from phik_widgets.display.text import measure_texts, p_text
from phik_widgets.errors import pair_name
from phik_widgets.sections.groups import GROUPS
from phik_widgets.sections.section import Entry
from phik_widgets.stats.false_discovery import CHANCE_Q

_BY_CHANCE = "Among so many pairs, this one could be chance."


def reason(doubt: Diagnostic) -> str:
    """A doubt's text, without the explanation that is the same for every pair and is given once."""
    return doubt.text.partition(". ")[0] + "." if doubt.kind == "disagree" else doubt.text


def _caveats(results: Results, found: Finding) -> tuple[str, ...]:
    """What a reader must hear with the sentence. A relation that the groups explain is not one to forward."""
    caveats = [f"Possible leak: {found.leak}"] if found.leak else []
    if found.is_significant and found.q > CHANCE_Q:
        caveats.append(_BY_CHANCE)
    groups = GROUPS.answer_in(results)
    for compared in groups.comparisons if groups else ():
        if set(compared.pair) == set(found.pair) and set(compared.kinds) - {"differ"}:
            caveats.append(compared.headline)
    return (*caveats, *(doubt.text for doubt in found.doubts if doubt.kind == "few_rows"))


def _cell_entry(found: Finding, cell: CellFinding) -> Entry:
    return Entry(sentence=cell.sentence, z=cell.z, pair=found.pair, cell=cell.levels)


def pair_entry(results: Results, found: Finding, measure: Measure | None = None) -> Entry:
    """The entry of a pair, by the measure in use unless another is given. It unfolds to its outlier cells."""
    measure, statistics = measure or results.measure, found.statistics
    first, second = measure_texts(statistics, measure)
    matched = statistics.matched
    value, low, high, phik = np.nan_to_num(
        [matched.value, matched.low, matched.high, statistics.phik]
    ).tolist()
    q = "" if math.isnan(found.q) else f" · q {p_text(found.q)}"
    return Entry(
        pair_name(found.pair),
        found.sentence,
        figure=first,
        z=statistics.z,
        beside=f"{second.name} {second.whole}{q}",
        strength=value if measure.has_interval else phik,
        interval=(low, high) if measure.has_interval else None,
        direction=found.direction,
        caveats=_caveats(results, found),
        doubts=tuple(reason(doubt) for doubt in found.doubts if doubt.kind != "few_rows"),
        pair=found.pair,
        details=[_cell_entry(found, cell) for cell in found.cells if cell.sentence != found.sentence],
    )


def threshold_text(results: Results) -> str:
    return f"Z ≥ {results.settings.z_threshold:g}"


def chance_sentence(results: Results, n_clear: int, n_significant: int) -> str:
    """What became of those that reach the threshold and are not clear. Empty if there are none."""
    rest = n_significant - n_clear
    if not rest:
        return ""
    subject = f"{rest:,} more" if n_clear else f"{rest:,}"
    verb = "reaches" if rest == 1 else "reach"
    return f"{subject} {verb} {threshold_text(results)}, as chance alone can give among so many."
