"""What goes with the target, once other columns or exposure are allowed for?"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.questions.adjusting import OPEN_RATES, Adjusting, Adjustment
from phik_widgets.analysis.questions.effects import Effect
from phik_widgets.analysis.questions.exposure import exposure_notes
from phik_widgets.analysis.questions.level_rates import LevelRates
from phik_widgets.analysis.questions.sentences.adjusted import verdict
from phik_widgets.analysis.session.results import Results
from phik_widgets.display.level_rates import small_rates_picture
from phik_widgets.display.story import column_list
from phik_widgets.display.text import p_text, z_text
from phik_widgets.errors import counted, display_name
from phik_widgets.sections.pairs import chance_sentence, threshold_text
from phik_widgets.sections.question import OF_STRENGTH, Call, Question, Timing
from phik_widgets.sections.section import Entry, Section
from phik_widgets.sections.target import TARGET

_LIMITS = (
    "Adjusted figures compare rows that are alike in the adjusting columns, whose effects are taken to add "
    "up. They show no cause, and a low Z does not show that a column plays no part."
)


def adjusted_summary(found: Adjustment, results: Results) -> str:
    """How many columns go with the target, in the same words above the ranking and in the findings."""
    n_clear, columns = len(found.clear), counted(len(found.effects), "column")
    verb, name = "goes" if n_clear == 1 else "go", found.quantity.name
    opening = f"Adjusted for {found.adjusted_for}, " if found.adjusted_for else ""
    summary = f"{opening}{n_clear:,} of {columns} clearly {verb} with the {name} ({threshold_text(results)})."
    n_significant = sum(effect.z >= results.settings.z_threshold for effect in found.effects)
    faded = [effect.column for effect in found.faded]
    only_alone = f"Less sure once adjusted: {column_list(faded, 3)}." if faded else ""
    return " ".join(filter(None, [summary, chance_sentence(results, n_clear, n_significant), only_alone]))


def _entry(found: Adjustment, results: Results, effect: Effect) -> Entry:
    rates = found.rates.get(effect.column)
    leaks = [
        each.leak for each in TARGET.answer_in(results) or () if each.leak and each.column == effect.column
    ]
    alone = f"alone {z_text(effect.z_alone)} · " if found.adjusted_for else ""
    return Entry(
        display_name(effect.column),
        "" if rates is None else verdict(rates, results.settings.z_threshold),
        z=effect.z,
        beside=f"{alone}q {p_text(effect.q)}",
        caveats=(*(f"Possible leak: {leak}" for leak in leaks), *(n.text for n in (rates or effect).notes)),
        is_faint=effect not in found.clear and rates is None,
        pair=(effect.column, results.target),
    )


def _sections(found: Adjustment, results: Results) -> Iterator[Section]:
    entry, rates = partial(_entry, found, results), found.rates
    described = [effect for effect in (*found.clear, *found.faded) if effect.column in rates]
    yield Section(
        "target",
        f"What goes with {display_name(results.target)}{', adjusted' * bool(found.adjusted_for)}",
        adjusted_summary(found, results),
        [*map(entry, described), *(entry(effect) for effect in found.clear if effect.column not in rates)],
        in_sight=4,
        remarks=[_LIMITS] if found.adjusted_for else [],
        guide="The columns, by falling Z. Each sentence sets one level against the largest.",
        all_entries=[
            replace(entry(e), drawing=partial(small_rates_picture, rates[e.column]))
            if e in described
            else entry(e)
            for e in found.effects
        ],
    )


def _adjustment(run: SettingsRun, results: Results) -> Adjustment:
    return Adjusting(run, results.request, [c for c in results.columns if c != results.target]).adjustment()


def _open_rates(run: SettingsRun, results: Results) -> LevelRates | None:
    if results.target not in results.pair:
        return None
    column = results.partner(results.target)
    return Adjusting(run, results.request, [column]).rates(column)


ADJUSTED = Question(
    "adjusted",
    is_wanted=lambda request, _: request.has_model,
    compute=_adjustment,
    sections=_sections,
    timing=Timing.LAST,
    notes=lambda found: found.notes,
    call=Call("effects", "effects", ("target", "adjust_for", "level")),
    unaffected_by=(*OF_STRENGTH, "by"),
)
RATES = Question(
    OPEN_RATES,
    is_wanted=lambda request, _: request.has_model,
    compute=_open_rates,
    timing=Timing.WITH_MATRIX,
    unaffected_by=(*OF_STRENGTH, "by", "z_threshold"),
    also_depends_on=lambda results: results.pair,
)
EXPOSURE = Question(
    "exposure",
    is_wanted=lambda request, _: request.target is not None,
    compute=lambda run, results: exposure_notes(run, results.target, results.by),
    timing=Timing.WITH_MATRIX,
    notes=lambda notes: notes,
    unaffected_by=OF_STRENGTH,
)
