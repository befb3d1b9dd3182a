"""The most frequent values of many columns, in one scan."""

from __future__ import annotations

from collections.abc import Sequence

import narwhals as nw

from phik_widgets.data.lazy.columns import Column
from phik_widgets.data.lazy.query import ITEM, N_DISTINCT, N_PRESENT, RECORDS, Query, Scan, Stack
from phik_widgets.data.lazy.terms import Value
from phik_widgets.data.source import LevelCounts


def count_levels(scan: Scan, columns: Sequence[Column], limit: int) -> list[LevelCounts]:
    stack = Stack([{f"as_{column.storage}": f"c{column.position}"} for column in columns])
    query = Query(
        {f"c{column.position}": Value(column) for column in columns},
        spread=stack,
        where=nw.any_horizontal(*(~nw.col(name).is_null() for name in stack.outputs), ignore_nulls=False),
        keys=[ITEM, *stack.outputs],
        most_frequent=limit,
    )
    groups = scan(query)

    def levels(item: int, column: Column) -> LevelCounts:
        found = groups.filter(nw.col(ITEM) == item)
        if found.is_empty():
            return LevelCounts([], 0, 0, column.order)
        counted = zip(found[RECORDS].to_list(), found[f"as_{column.storage}"].to_list(), strict=True)
        values = [column.level(stored) for _, stored in sorted((-count, stored) for count, stored in counted)]
        return LevelCounts(values, int(found[N_DISTINCT][0]), int(found[N_PRESENT][0]), column.order)

    return [levels(item, column) for item, column in enumerate(columns)]
