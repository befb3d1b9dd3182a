"""Find the row with the column names among titles, comments and units."""

from __future__ import annotations

from collections import Counter

from phik_widgets.data.read_options import ReadOptions
from phik_widgets.diagnostic import Keyword
from phik_widgets.errors import counted

from .cells import Row
from .errors import ReadError
from .guesses import GuessLog, listed
from .header_levels import top_level
from .headerless import first_record, is_record
from .likeness import ROWS_COMPARED, Records, holds_values, is_value, is_year, rows_below
from .missing import could_be_missing
from .names import with_group_names
from .subheaders import Header, below_subheaders, spans

HEAD_ROWS = 200
"""How many rows the layout is judged by."""

COMMENT_MARKS = ("#", "//", "```")


def rows_needed(options: ReadOptions) -> int:
    return HEAD_ROWS + (options.header_row or 0) + (options.subheader_rows or 0)


def find_header(head: list[Row], options: ReadOptions, log: GuessLog) -> Header:
    if not any(map(any, head)):
        raise ReadError(
            "The file holds no table: its first rows are empty. Save it again, or set ",
            Keyword("header_row"),
            ".",
        )
    if options.header_row is False:
        if options.subheader_rows:
            raise ReadError(
                Keyword("subheader_rows"), " counts rows under the header, and there is none. Leave it out."
            )
        return Header([], 0)
    if options.header_row is not None:
        at = options.header_row - 1
        if at >= len(head) or not any(head[at]):
            raise ReadError(
                Keyword("header_row"), f" is {at + 1}, but that row is empty or beyond the end of the file."
            )
    else:
        at = _first_table_row(head)
        top = top_level(head, at)
        at = at if top is None else top
        is_headerless = top is None and not options.subheader_rows and is_record(head, at, log)
        if is_headerless:
            at = first_record(head, at)
        elif at and spans(head[at - 1], head[at]):
            at -= 1
        _note_preamble(head[:at], log)
        if is_headerless:
            log.note(
                f"Row {at + 1} looks like data, so the columns were numbered. If it holds their names, set ",
                Keyword("header_row", at + 1),
                ".",
                risky=True,
                header_row=at + 1,
            )
            if not any(map(any, head[:at])):
                log.settle("header_row", False)
            return Header([], at)
        log.settle("header_row", at + 1)

    names = with_group_names(head[at], head[at - 1], log) if at else head[at]
    return below_subheaders(head, at, names, options.subheader_rows, log)


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _first_table_row(head: list[Row]) -> int:
    rows = {at: row for at, row in enumerate(head) if any(row)}
    # Ties go to the longer row: a short table can have as many title lines as rows.
    lengths = Counter(len(row) for row in rows.values() if len(row) > 1)
    usual_length = max(lengths, key=lambda length: (lengths[length], length), default=1)
    width = min(max(map(_filled, rows.values())), usual_length)

    def could_be_header(row: Row) -> bool:
        if row[0].startswith(COMMENT_MARKS) and (len(row) != usual_length or _filled(row) < width):
            return False
        # A saved index has no name.
        return 2 * _filled(row) > width or (not row[0] and _filled(row) == width - 1)

    first = next((at for at, row in rows.items() if could_be_header(row)), min(rows))
    # Details may be a small table of their own, set off by an empty row.
    gap = next((at for at in range(first, len(head) - 1) if not any(head[at])), first)
    is_apart = first < gap < len(rows) / 2 and all(len(row) != usual_length for row in head[first:gap])
    if is_apart and len(head[gap + 1]) == usual_length and _names_values(head, gap + 1, usual_length):
        return gap + 1
    if _is_details_line(head, first, usual_length):
        return first + 1
    if width == 1:
        is_title = (
            first + 2 < len(head) and not any(head[first + 1]) and _names_values(head, first + 2, width)
        )
        return first + 2 if is_title else first

    # Export details can be as wide as a narrow table. A full row of names above numbers outranks them.
    seen_full_row = False
    is_double_spaced = not any(map(any, head[first + 1 :: 2]))
    for at in range(first, min(len(head), first + ROWS_COMPARED)):
        row = head[at]
        if not any(row):
            seen_full_row &= is_double_spaced
        elif not seen_full_row and _names_values(head, at, width):
            return at
        elif not row[0].endswith(":") and len(set(row[1:]) - {""}) >= width - 1 and len(row) <= usual_length:
            if at == first and not any(map(is_value, row)) and _names_values(head, at, width - 1):
                return at
            seen_full_row = True
    return first


def _is_details_line(head: list[Row], at: int, usual_length: int) -> bool:
    """Whether the row lacks the table's length and the next has a name for every column, units or not."""
    row, rest = head[at], [other for other in head[at + 1 :] if any(other)]
    # Records may leave out their last fields, so a longer row must also hold what no name is.
    has_number = any(is_value(cell) and not is_year(cell) for cell in row)
    is_odd = len(row) < usual_length or (len(row) > usual_length and has_number)
    if not is_odd or len(rest) < 2:
        return False
    names, records = head[at + 1], Records(rest[1:])
    return (
        len(set(names) - {""}) == len(names) == usual_length
        and not any(map(is_value, names))
        and bool(records.likeness(names).mistyped)
    )


def _names_values(head: list[Row], at: int, width: int) -> bool:
    """Whether the row is a full set of names, with a column of numbers or dates below one of them."""
    names = [cell for cell in head[at] if cell]
    if len(set(names)) < width or any(is_value(name) or could_be_missing(name) for name in names):
        return False
    return any(holds_values(rows_below(head, at), column) for column in range(len(head[at])))


def _note_preamble(rows: list[Row], log: GuessLog) -> None:
    if content := [row for row in rows if any(row)]:
        texts = [" ".join(filter(None, row)) for row in content]
        log.note(
            f"The table starts in row {len(rows) + 1}; left out {counted(len(content), 'row')} above "
            f"it: {listed(texts, most=3)}. Set ",
            Keyword("header_row"),
            " to change it.",
            risky=any(_filled(row) > 1 and not row[0].startswith(COMMENT_MARKS) for row in content),
        )
