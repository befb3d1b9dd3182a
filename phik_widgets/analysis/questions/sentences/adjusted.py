"""A target in two levels of a column, raw and adjusted, in words."""

from __future__ import annotations

import math

from phik_widgets.analysis.questions.level_rates import LevelRates, difference_text, value_texts
from phik_widgets.analysis.questions.sentences.shares import Part, Sentence
from phik_widgets.data.coding import Levels
from phik_widgets.errors import display_name


def _clearest_level(rates: LevelRates, threshold: float) -> int:
    """Return the place of the level that differs most clearly: once adjusted, if any then clearly does."""
    clarity = (rates.adjusted if rates.effect.z >= threshold else rates.raw).clarity
    coding = rates.axis.coding
    if isinstance(coding, Levels):  # The rare levels that were merged have nothing else in common.
        clarity[rates.axis.codes == coding.other_code] = -1
    clarity[rates.reference] = -2
    return int(clarity.argmax())


def verdict(rates: LevelRates, threshold: float) -> Sentence:
    """Tell one level against the largest, raw and then adjusted, with the interval of their difference."""
    quantity, place, z = rates.quantity, _clearest_level(rates, threshold), rates.effect.z
    two, name = [place, rates.reference], display_name(rates.axis.coding.column)
    here, there = (Part(each, each + 1).text(rates.axis) for each in two)
    values = [*rates.raw.levels.value[two].tolist(), *rates.adjusted.levels.value[two].tolist()]
    raw, other_raw, *adjusted = value_texts(quantity, values)
    if quantity.kind == "share":
        clause = f"{display_name(quantity.target)} is {quantity.level} in {raw}"
        clause += " (weighted)" if quantity.is_weighted else " of rows"
    else:
        clause = (
            f"there are {raw} {quantity.name}" if quantity.kind == "rate" else f"the {quantity.name} is {raw}"
        )
    words = f"Where {name} is {here}, {clause}, against {other_raw} where it is {there}"
    if rates.adjusted_for:
        words += f". Adjusted for {rates.adjusted_for}, that is {adjusted[0]} against {adjusted[1]}"
    difference, low, high = (each[place].item() for each in rates.adjusted.differences)
    words += f": a difference of {difference_text(quantity, difference, low, high)}."
    clarity = rates.raw.clarity[place], rates.adjusted.clarity[place]
    if math.isnan(z) and rates.adjusted_for:
        words = f"{words.split('. Adjusted for ')[0]}. That cannot be told apart from {rates.adjusted_for}."
    elif z >= threshold and clarity[1] <= 1:
        words += " Other comparisons of its levels are clearer." if difference else " The ranks do differ."
    elif clarity[1] <= 1:
        words += " That could be chance."
    elif z < threshold and len(rates.sizes) > 2:
        words += f" Among {len(rates.sizes)} levels, one such difference could be chance."
    elif min(clarity) > 1 and difference * rates.raw.differences.value[place] < 0:
        words += " Adjusting reverses the order."
    start = min(*values[2:], 0) if quantity.scale.kind != "datetime" else min(values[2:])
    lengths = [(value - start) / (max(values[2:]) - start or 1) for value in values[2:]]
    return Sentence.comparing(words, f"{name} is {here}", f"where it is {there}", lengths, adjusted)
