"""How Spark sums the `Links` of columns. Only a small table of code by code comes back for each."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from pyspark.sql.functions import expr

from phik_widgets.data.source import DesignFacts, Linked
from phik_widgets.links import Links


def link_sums(rows: Any) -> Any:
    """Sum over rows of `item`, `code`, `weight` and `who`, the subject, which is null where there is none."""

    def grouped(frame: Any, keys: Sequence[str], totals: dict[str, str]) -> Any:
        return frame.groupBy(*keys).agg(*(expr(sql).alias(name) for name, sql in totals.items()))

    own = {"n": "count(*)", "w": "sum(CAST(weight AS DOUBLE))", "ww": "sum(CAST(weight AS DOUBLE) * weight)"}
    own["www"] = "sum(pow(weight, 3))"
    cells = grouped(rows, ["item", "who", "code"], own)
    subjects = grouped(cells, ["item", "who"], {"cells": "collect_list(struct(code, n, w, ww, www))"})
    pairs = subjects.selectExpr("*", "explode(cells) AS a").selectExpr(
        "item", "who", "a", "explode(cells) AS b"
    )
    totals = {name: f"sum(IF(a.code = b.code, a.{name}, 0))" for name in own}
    return grouped(
        pairs.selectExpr("*", "a.code AS down", "b.code AS across"),
        ["item", "down", "across"],
        {
            **totals,
            "product": "sum(IF(who IS NOT NULL, a.w * b.w, IF(down = across, a.ww, 0D)))",
            "cubes": "sum(IF(who IS NOT NULL, pow(a.w, 3), a.www))",
            "n_subjects": "count(who)",
            "without_subject": "sum(IF(who IS NULL, a.n, 0))",
        },
    )


def linked(sums: Any, sizes: Sequence[int], has_subjects: bool) -> Linked:
    """The links from the Arrow table of `link_sums`, whose last item has the same code in every row."""
    found = {name: sums[name].to_numpy() for name in sums.column_names}

    def links(item: int, size: int) -> Links:
        own = found["item"] == item
        down, products = found["down"][own], np.zeros((size, size))
        products[down, found["across"][own]] = found["product"][own]
        totals = [np.bincount(down, found[name][own], size) for name in ("n", "w", "ww")]
        rows, weights, squares = np.array(totals, np.float64)
        return Links(rows.astype(np.int64), weights, squares, products if has_subjects else None)

    everyone = found["item"] == len(sizes)
    facts = DesignFacts(*(int(found[name][everyone].sum()) for name in ("n_subjects", "without_subject")))
    total, squares, cubes = (float(found[name][everyone].sum()) for name in ("w", "product", "cubes"))
    facts = facts._replace(total=total, squares=squares, cubes=cubes)
    return Linked(facts if has_subjects else DesignFacts(), [links(*each) for each in enumerate(sizes)])
