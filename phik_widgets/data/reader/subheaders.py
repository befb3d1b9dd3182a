"""Find the rows between the names and the records: units, question texts, sub-questions, metadata."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

from phik_widgets.diagnostic import Keyword

from .cells import Row
from .errors import ReadError
from .guesses import GuessLog, listed, shown
from .header_levels import count_levels, spread
from .likeness import Column, Likeness, Records, is_year, plain_numbers

_MOST_ROWS = 30
#: Labels that a record would have less often than this make a row no record.
_UNLIKELY = 0.002
#: A sub-question may happen to be an answer too, so one fitting cell is allowed for this many that are not.
_MISFITS_PER_FIT = 5
_FEWEST_UNDER_LIMITS = 5
#: Many respondents give the top answer throughout.
_TOP_OF_SCALE = 5
_UNSIGNED = re.compile(r"[0-9]+(\.[0-9]+)?")
_FULL_MARKS = re.compile(r"\bmax|possible|out of|\bfull|points|marks|punkt", re.IGNORECASE)
#: Several words, a capitalised word, or another script: no unit, type or code.
_QUESTION = re.compile(
    r"(?![(\[{<]).*(\w{3}\W* \W*\w{2}|\?|[^\x00-\u036f]{2}|\w \w{4})|[A-ZÀ-Þ][a-zß-ÿ]{2}", re.DOTALL
)
_RULE = re.compile(r":?[-=_+ ]+:?")


@dataclass(frozen=True)
class Header:
    names: Row
    """As written: possibly blank or repeated, and empty if the table has no header."""
    first_data_row: int
    """Counted from 0."""
    subheader_rows: int = 0
    questions: Row = field(default_factory=list)
    """The question text under each name, or a blank."""


def below_subheaders(head: list[Row], at: int, names: Row, given: int | None, log: GuessLog) -> Header:
    """The header in row `at`, with the names as the rows under it complete them."""
    positions = [position for position in range(at + 1, len(head)) if any(head[position])]
    rows = [head[position] for position in positions]
    levels = count_levels(head[at], rows)
    count = max(levels, _count(head[at], rows[: _before_remarks(positions)])) if given is None else given
    if count and count >= len(rows):
        raise ReadError(
            Keyword("subheader_rows"), f" is {count}, which leaves no rows of data. Set a smaller number."
        )
    log.settle("subheader_rows", count)
    if given is None and len(rows) > count and _signs_of_limits(rows[count], Records(rows[count + 1 :])):
        log.note(
            f"Row {positions[count] + 1} has the highest numbers, such as full marks, and was kept: "
            f"{shown(' '.join(rows[count]))}. If it is no record, set ",
            Keyword("subheader_rows", count + 1),
            ".",
            risky=True,
            subheader_rows=count + 1,
        )
    if not count:
        return Header(names, at + 1)
    first, last = positions[0] + 1, positions[count - 1] + 1
    if given is None:
        which = f"Row {first} was" if count == 1 else f"Rows {first} to {last} were"
        log.note(
            f"{which} left out, as units, questions or details unlike the records below: "
            f"{listed(dict.fromkeys(filter(None, rows[0])), most=4)}. Set ",
            Keyword("subheader_rows", 0),
            f" to keep {'it' if count == 1 else 'them'}.",
            risky=True,
            subheader_rows=0,
        )
    completed = names
    for row, below in pairwise(rows[: count + 1]):
        is_middle_level = count == levels and row is not rows[count - 1] and any(below[1:])
        completed = with_parts(completed, [row[0], *spread(row[1:])] if is_middle_level else row)
    # pandas writes the names of the levels above the index, and the name of the index, if any, under them.
    index_name = "" if any(rows[count - 1][1:]) else rows[count - 1][0]
    if count == levels and (index_name or (rows[count][0] == "0" and len(set(names)) < len(names))):
        completed = [index_name, *completed[1:]]
    if changed := [new for new, old in zip(completed, names, strict=True) if new not in ("", old)]:
        log.note(f"Blank and repeated names were completed from the row below, as in {shown(changed[0])}.")
    return Header(completed, last, count, _questions(completed, rows[0]))


def _questions(names: Row, row: Row) -> Row:
    """The cells that say more than the name above them, if the row has such texts, and not units or types."""
    uses = Counter(filter(None, row))
    n_texts = sum(count == 1 and _QUESTION.match(cell) is not None for cell, count in uses.items())
    if 2 * n_texts <= uses.total() or row[0].endswith(":"):
        return []
    return [
        cell if _QUESTION.match(cell) and "?" not in name and _letters(cell) not in _letters(name) else ""
        for name, cell in zip(names, row, strict=False)
    ]


def with_parts(names: Row, below: Row) -> Row:
    """Join a name that stands for several columns, by repeats or by blanks after it, to the part under it."""
    parts = ["" if _RULE.fullmatch(part) else part for part in (below + [""] * len(names))[: len(names)]]
    groups: Row = []
    for at, name in enumerate(names):
        groups.append(name or (groups[-1] if at and parts[at] and parts[at - 1] else ""))
    sizes = Counter(groups)
    # What stands under an undivided question too, such as "Response", tells nothing.
    generic = {part for group, part in zip(groups, parts, strict=True) if group and sizes[group] == 1}
    repeats = Counter(names)
    return [
        name
        if name and repeats[name] == 1 and (sizes[group] == 1 or part in generic)
        else f"{group} {part}".strip()
        for name, group, part in zip(names, groups, parts, strict=True)
    ]


def spans(above: Row, row: Row) -> bool:
    """Whether the two rows are one header: the upper names some columns alone, and groups the others."""
    if len(above) != len(row) or not any(name and not part for name, part in zip(above, row, strict=True)):
        return False
    starts = [at for at, part in enumerate(row) if part and not (at and row[at - 1])]
    return all(above[at] for at in starts)


def _before_remarks(positions: list[int]) -> int:
    """How many rows come before a late gap. What follows it must not set the standard for a record."""
    later = range(max(2, len(positions) // 2 + 1), len(positions))
    gaps = (
        at for at in later if positions[at] - positions[at - 1] > 1 == positions[at - 1] - positions[at - 2]
    )
    return next(gaps, len(positions))


def _count(names: Row, rows: list[Row]) -> int:
    if len(names) < 2 or len(rows) < 2 or rows[0] == names:
        return 0
    block: list[Likeness] = []
    for at, row in enumerate(rows[: min(_MOST_ROWS + 1, len(rows) - 1)]):
        records = Records(rows[at + 1 :])
        likeness = _likeness(names, row, records)
        if not (_belongs(names, row, likeness, block) or (at == 0 and _is_enclosed(names, likeness, rows))):
            break
        block.append(likeness)
    if not block or len(block) > _MOST_ROWS:
        return 0
    return len(block) if _is_convincing(block, rows) else 0


def _likeness(names: Row, row: Row, records: Records) -> Likeness:
    """`Records.likeness`, with the signs that only a row under a header can give."""
    filled = [at for at, cell in enumerate(row) if cell]
    underlines = all(_RULE.fullmatch(cell) for name, cell in zip(names, row, strict=False) if name or cell)
    if underlines and max(map(len, row)) > 2 and row not in records.rows:
        return Likeness(mistyped=filled)
    # A dash is the unit of a plain number.
    has_only_dashes = set(row) == {"", "-"} and all(
        "-" not in records.column(at).labels if cell else len(records.column(at).cells) == len(records.rows)
        for at, cell in enumerate(row)
    )
    if has_only_dashes or _signs_of_limits(row, records) > 1:
        return Likeness(mistyped=filled)
    likeness = records.likeness(row)
    has_odd_gap = any(
        not cell and len(records.column(at).cells) == len(records.rows) and records.column(at).kind != "text"
        for at, cell in enumerate(row)
    )
    if has_odd_gap:
        likeness.chance /= len(records.rows) + 1
    is_grouped = len(set(names[1:]) - {""}) < len(names) - 1
    for at in filled:
        cell, column, name = row[at], records.column(at), names[at] if at < len(names) else ""
        divides_group = is_grouped and is_year(cell) and not any(map(is_year, column.last))
        names_tick_box = has_odd_gap and not name and set(column.labels) == {cell}
        echoes_name = "" != _letters(cell) == _letters(name) not in map(_letters, column.last)
        is_prompt = column.kind == "text" and _is_prompt(cell, row, column, records)
        if divides_group or names_tick_box or ((echoes_name or is_prompt) and at not in likeness.fitting):
            likeness.fitting = [other for other in likeness.fitting if other != at]
            likeness.mistyped = sorted({*likeness.mistyped, at})
    return likeness


def _is_prompt(cell: str, row: Row, column: Column, records: Records) -> bool:
    """A question or a bracket where no record has one, or one phrase above all the free text."""
    if cell[-1] in "?}>" and not any(other.endswith(cell[-1]) for other in column.cells):
        return True
    is_one_phrase = column.is_free_text and set(row) == {cell} and " " in cell
    return is_one_phrase and all(len(set(other)) > 1 for other in records.rows)


def _signs_of_limits(row: Row, records: Records) -> int:
    """The evidence that a row holds limits.

    0 unless a new label is followed by round numbers that no record exceeds, as full marks are. The best
    record may look like that too. It takes a blank that no record has, and a label that says so or nothing
    but round limits, to give 2. The head of a ranking gives 0.
    """
    if not _letters(row[0]) or row[0] in records.column(0).labels or len(records.rows) < _FEWEST_UNDER_LIMITS:
        return 0
    limits = {at: float(cell) for at, cell in enumerate(row) if _UNSIGNED.fullmatch(cell)}
    n_round = sum(limit % 5 == 0 < limit for limit in limits.values())
    if n_round < 2 or max(limits.values()) <= _TOP_OF_SCALE:
        return 0
    scores = [
        (float(cell), limit)
        for at, limit in limits.items()
        for cell in records.column(at).cells
        if _UNSIGNED.fullmatch(cell)
    ]
    # Now and then a bonus exceeds the limit.
    if sum(score > limit for score, limit in scores) >= len(scores) / 50:
        return 0
    has_gap = any(
        not cell and len(records.column(at).cells) == len(records.rows) for at, cell in enumerate(row)
    )
    if _FULL_MARKS.search(row[0]):
        return 1 + has_gap
    columns = (plain_numbers(records.column(at).cells) for at in limits)
    if any(len(set(own)) > 2 and all(a >= b for a, b in pairwise(own)) for own in columns):
        return 0
    are_round = n_round == len(limits) > 2 and len(set(limits.values())) > 1
    return has_gap + are_round


def _letters(text: str) -> str:
    return re.sub(r"[\W\d_]", "", text).casefold()


def _belongs(names: Row, row: Row, likeness: Likeness, block: list[Likeness]) -> bool:
    misfits = len({*likeness.mistyped, *likeness.novel})
    if block:
        # In a block of details the first cell says what the row is, and the rest may well be numbers.
        is_settled = len(block) > 1 or row[0].endswith(":")
        if is_settled and all(0 in earlier.mistyped for earlier in (*block, likeness)):
            return True
        # pandas gives the name of the index a row of its own.
        if not names[0] and not any(row[1:]) and not likeness.fitting:
            return True
        if not likeness.mistyped and likeness.chance > _UNLIKELY:
            return False
    return misfits > 0 and misfits >= _MISFITS_PER_FIT * len(likeness.fitting)


def _is_enclosed(names: Row, first: Likeness, rows: list[Row]) -> bool:
    """Whether the first row is free text, and every cell of the second shows that it is no record."""
    if first.fitting or len(rows) < 4:
        return False
    return len(_likeness(names, rows[1], Records(rows[2:])).mistyped) == len(names)


def _is_convincing(block: list[Likeness], rows: list[Row]) -> bool:
    """Whether the evidence against a row is enough.

    One odd cell beside free text is a typing error in a record, unless it is all that the row holds.
    """
    first = block[0]
    misfits = sum(len({*likeness.mistyped, *likeness.novel}) for likeness in block)
    if first.chance <= _UNLIKELY or not any(likeness.mistyped for likeness in block):
        return first.chance <= _UNLIKELY
    others = [cell for at, cell in enumerate(rows[0]) if cell and at not in first.mistyped]
    return misfits > 1 or all(cell[0] + cell[-1] in ("()", "[]") or not _letters(cell) for cell in others)
