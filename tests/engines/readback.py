"""Reads labels, chips and sentences from their printed words alone, and counts their rows again in pandas.

Each check yields the claim and, if the recount differs, how.
"""

import html
import re

import numpy as np
import pandas as pd

import phik_widgets as pw
from phik_widgets.analysis.columns import filtering
from phik_widgets.analysis.pairs.opened import OpenTable
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.settings.declarations import Settings
from phik_widgets.analysis.settings.row_filter import RowFilter
from phik_widgets.data.coding import Bins

_NUMBER = r"-?(?:∞|[\d,]+(?:\.\d+)?(?:e-?\d+)?)"
_DATE = r"\d{4}-\d\d-\d\d(?: [\d:.]+)?"
_END = rf"{_DATE}|\d\d:[\d:.]+|{_NUMBER}(?: (?:d|h|min|s|ms|µs|ns)\b)?"
_RANGE = re.compile(rf"(>?)({_END})(?:–| to )(<?)({_END})")
_SIDES = {"< {}": "lt", "> {}": "gt", "≥ {}": "ge", "above {}": "gt", "after {}": "gt"}
_SIDES |= {"{} or more": "ge", "{} or later": "ge", "{}": "eq"}
_SIGNS = {"<": "lt", "≤": "le", ">": "gt", "≥": "ge", "=": "eq"}


def _value(column, text, other=""):
    """`other` is the other end of the range, which may have the day or the unit of both."""
    if column.dtype.kind == "M":
        return pd.Timestamp(text if "-" in text else f"{other[:10]} {text}", tz=column.dt.tz)
    text = text.replace(",", "").replace("∞", "inf")
    if column.dtype.kind == "m":
        return pd.Timedelta((text if " " in text else f"{text} {other.split()[1]}").replace("d", "D"))
    return int(text) if re.fullmatch(r"-?\d+", text) else float(text)


def select(column, words, before="", levels=()):
    """The rows that these words describe. A range holds its low end, unless the label `before` does."""
    if words in ("missing", "(missing)", "blank"):
        return column.isna()
    if words == "filled in":
        return column.notna()
    if column.dtype.kind not in "iufmM":
        first, _, last = (words, "", words) if words in levels else words.partition(" to ")
        return column.astype(str).isin(levels[levels.index(first) : levels.index(last) + 1]) & column.notna()
    if found := _RANGE.fullmatch(words):
        above, low, below, high = found.groups()
        start, end = _value(column, low, high), _value(column, high, low)
        earlier = _RANGE.fullmatch(before)
        shared = (
            (not earlier[3] and _value(column, earlier[4], earlier[2]) == start) if earlier else before == low
        )
        is_open = above or shared
        return (column > start if is_open else column >= start) & (column < end if below else column <= end)
    for form, test in _SIDES.items():
        if found := re.fullmatch(form.format(f"({_END})"), words):
            return getattr(column, test)(_value(column, found[1]))
    raise ValueError(f"{words!r} cannot be read")


def _allowed(*columns):
    """No row may move, but for 0.1% in a column whose values are nearly all distinct."""
    return sum(column.count() // 1000 for column in columns if (column.value_counts() == 1).mean() >= 0.9)


def check_labels(frame, column, counts):
    """`counts` has the rows of each of a column's labels, in their order."""
    for before, (label, count) in zip(["", *counts.index], counts.items(), strict=False):
        found = int(select(frame[column], label, before).sum())
        is_true = abs(found - count) <= _allowed(frame[column])
        yield f"{column} = {label}: {count}", None if is_true else f"it has {found} rows"


def _chip_rows(column, words):
    """The rows of a chip such as "2 < x ≤ 5" or "x = 3"."""
    low, sign, rest = re.fullmatch(rf"(?:({_END}) ([<≤]) )?{re.escape(column.name)} (.*)", words).groups()
    rows = getattr(column, _SIGNS[rest[0]])(_value(column, rest[2:]))
    return rows if low is None else rows & getattr(column, "gt" if sign == "<" else "ge")(_value(column, low))


def check_chips(frame, settings):
    """The chip of "Only these rows" on each bin. Its words and its filter must give that bin's very rows."""
    opened = OpenTable(frame)
    run = SettingsRun(opened, Settings().updated(settings))
    for bins, totals in zip(run.codings, run.totals, strict=True):
        for code in np.flatnonzero(totals[:-1]).tolist() if isinstance(bins, Bins) else ():
            rows = filtering.only(RowFilter({}, []), [(bins, code)])
            [kept] = opened.rows(run.settings.updated(rows.changes)).profiles([bins.column])
            found = int(_chip_rows(frame[bins.column], rows.text()).sum()), kept.n_rows
            is_true = found == (totals[code],) * 2
            yield f"{rows.text()}: {totals[code]}", None if is_true else f"its words and filter give {found}"


def sentences_in(page):
    texts = re.split(r"<[^>]*>", re.sub(r"<(style|svg|script).*?</\1>", "", page, flags=re.DOTALL))
    found = (
        re.findall(r"Where (?:(?!\. [A-Z]).)*?\(\d[^()]*\), .*?(?=\. [A-Z]|\.$)", text) for text in texts
    )
    return sorted({html.unescape(sentence) for some in found for sentence in some})


def check_sentence(frame, sentence):
    """Sentences of other kinds than shares and medians yield nothing."""
    name = "|".join(map(re.escape, sorted(frame, key=len, reverse=True)))
    where = rf"Where (?:(?P<by>{name}) is (?P<group>.*?) and )?(?P<x>{name}) is (?P<condition>.*?)"
    rest = r"(?P<other>[^ ]+(?: [\d:.]+| [dhs]| min)?) (?:(?:of|for) the rest.*|where .*? is (?P<rest>.*))"
    counts = r"\((?P<hits>[\d,]+) of (?P<n>[\d,]+)\)"
    share = rf", (?P<y>{name}) is (?P<outcome>.*) in (?P<own>[\d.]+%) of rows {counts}"
    median = rf" \((?P<n>[\d,]+) rows?\), the median (?P<y>{name}) is about (?P<own>.*?)"
    found = next(
        filter(None, (re.fullmatch(f"{where}{each}, against {rest}", sentence) for each in (share, median))),
        None,
    )
    if found is None:
        return
    x, y = found["x"], found["y"]

    def rows_of(column, words):
        is_text = frame[column].dtype.kind not in "iufmM"
        other = y if column != y else x
        levels = [*pw.contingency(frame, column, other, bins="auto").observed.index] if is_text else ()
        return select(frame[column], words, levels=levels)

    # A note says that infinite values are left out. No condition may claim them.
    counted = frame[[x, y]].replace([np.inf, -np.inf], np.nan).notna()
    claims_infinite = (rows_of(x, found["condition"]) & frame[x].notna() & ~counted[x]).any()
    rows = counted[y] & (counted[x] | (found["condition"] in ("blank", "filled in")))
    if found["by"]:
        rows &= rows_of(found["by"], found["group"])
    inside = rows & rows_of(x, found["condition"])
    outside = rows & (rows_of(x, found["rest"]) if found["rest"] else ~inside)
    allowed = _allowed(*(frame[column] for column in (x, y, found["by"]) if column))
    faults = [f"{inside.sum()} rows"] * bool(abs(inside.sum() - int(found["n"].replace(",", ""))) > allowed)
    faults += ["true of infinite values too"] * bool(claims_infinite)
    outcome = rows_of(y, found["outcome"]) if "outcome" in found.groupdict() else None
    if outcome is not None and abs((inside & outcome).sum() - int(found["hits"].replace(",", ""))) > allowed:
        faults.append(f"{(inside & outcome).sum()} of them")
    for side, printed in ((inside, found["own"]), (outside, found["other"])):
        if outcome is not None:
            rounding = 0.5 * 10 ** -len(printed[:-1].partition(".")[2]) + 100 * allowed / side.sum() + 1e-9
            faults += [f"{outcome[side].mean():.2%}"] * bool(
                abs(100 * outcome[side].mean() - float(printed[:-1])) > rounding
            )
        elif not _is_about_the_median(frame[y][side], printed, [found["own"], found["other"]], frame[y]):
            faults.append(f"the median {frame[y][side].median()}")
    yield sentence, f"it is {', '.join(faults)}" if faults else None


def _is_about_the_median(values, printed, both, whole):
    """Within 1% of the column's rows of a middle value, give or take a twentieth of the gap that is told."""
    first, second = (_value(whole, text) for text in both)
    middle = values.quantile(0.5, "lower"), values.quantile(0.5, "higher")
    low, high = (
        whole.quantile(np.clip(rank, 0, 1), how)
        for rank, how in (
            ((whole < middle[0]).sum() / whole.count() - 0.01, "lower"),
            ((whole <= middle[1]).sum() / whole.count() + 0.01, "higher"),
        )
    )
    slack = abs(first - second) / 20
    return low - slack <= _value(whole, printed) <= high + slack
