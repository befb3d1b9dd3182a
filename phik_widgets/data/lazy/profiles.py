"""Summaries that fit in one row: profiles, the check of the weights, and product sums."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import narwhals as nw

from phik_widgets.data.lazy.columns import Column
from phik_widgets.data.lazy.query import RECORDS, WEIGHT, Query, Scan, Total
from phik_widgets.data.lazy.terms import Distance, Place, Term
from phik_widgets.data.scale import DAY
from phik_widgets.data.source import ProductSums, Profile, check_weights

Totals = dict[str, tuple[nw.Expr, Total]]


def _one_row(
    scan: Scan, terms: Mapping[str, Term], totals: Totals, where: nw.Expr | None = None
) -> dict[str, Any]:
    derived = {name: expression for name, (expression, _) in totals.items()}
    query = Query(terms, derived, where=where, totals={name: how for name, (_, how) in totals.items()})
    return scan(query).rows(named=True)[0]


def _is_finite(column: Column, place: nw.Expr) -> nw.Expr:
    return ~place.is_null() if column.is_integer else place.is_finite()


def _is_fractional(place: nw.Expr) -> nw.Expr:
    # Larger floats are all whole, and Spark's floor cannot hold them.
    return (place.abs() < 2.0**53) & (place.floor() != place)


def _records(condition: nw.Expr, weighted: bool) -> tuple[nw.Expr, Total]:
    flag = condition.cast(nw.Int64)
    return flag * nw.col(WEIGHT) if weighted else flag, "sum"


def _totals(name: str, column: Column, weighted: bool) -> Totals:
    place = finite = nw.col(name)
    totals = {f"{name}_missing": _records(place.is_null(), weighted)}
    if not column.is_integer:
        # NaN is null already, and on Spark `is_finite` takes several times as many calls to build.
        finite = nw.when(place.abs() < math.inf).then(place)
        totals[f"{name}_infinite"] = _records(place.abs() == math.inf, weighted)
        totals[f"{name}_off_step"] = _is_fractional(place).cast(nw.Int8), "max"
    elif column.kind in ("datetime", "duration") and column.zone is None:
        totals[f"{name}_off_step"] = (place % (DAY // column.tick) != 0).cast(nw.Int8), "max"
    return {**totals, f"{name}_low": (finite, "min"), f"{name}_high": (finite, "max")}


def profile_columns(scan: Scan, columns: Mapping[Hashable, Column], weighted: bool) -> list[Profile]:
    scaled = {f"c{column.position}": column for column in columns.values() if column.scale}
    totals = {
        key: total
        for name, column in scaled.items()
        for key, total in _totals(name, column, weighted).items()
    }
    row = _one_row(scan, {name: Place(column) for name, column in scaled.items()}, totals)
    n_rows = int(row[RECORDS] or 0)

    def profile(label: Hashable, column: Column) -> Profile:
        if column.scale is None:
            return Profile(label, n_rows, unsupported=column.unsupported)
        low, high, missing, infinite, off_step = (
            row.get(f"c{column.position}_{part}")
            for part in ("low", "high", "missing", "infinite", "off_step")
        )
        counts = int(missing or 0), int(infinite or 0)
        if low is None:
            return Profile(label, n_rows, column.scale, None, None, *counts)
        step = None if off_step or column.zone else 1 if column.scale.kind == "number" else DAY
        return Profile(
            label, n_rows, replace(column.scale, step=step), column.place(low), column.place(high), *counts
        )

    return [profile(label, column) for label, column in columns.items()]


def verify_weights(scan: Scan, label: Hashable, column: Column) -> None:
    numeric = column.scale is not None and column.scale.kind == "number"
    row: dict[str, Any] = {}
    if numeric:
        weight = nw.col("w")
        totals: Totals = {
            "finite": _records(weight.is_finite(), False),
            "negative": _records(weight < 0, False),
            "fractional": _records(_is_fractional(weight), False),
            "total": (weight, "sum"),
        }
        row = _one_row(scan, {"w": Distance(column, -column.offset)}, totals)
    check_weights(
        label,
        numeric=numeric,
        missing=(row.get("finite") or 0) != (row.get(RECORDS) or 0),
        negative=bool(row.get("negative")),
        fractional=bool(row.get("fractional")),
        total=row.get("total") or 0.0,
    )


def sum_products(scan: Scan, x: Column, y: Column, weighted: bool) -> ProductSums:
    """The first scan finds the range of the rows that count, so that the sums neither overflow nor cancel."""
    columns = {"x": x, "y": y}
    extremes: Totals = {}
    for name in columns:
        extremes |= {f"{name}_low": (nw.col(name), "min"), f"{name}_high": (nw.col(name), "max")}
    both_finite = _is_finite(x, nw.col("x")) & _is_finite(y, nw.col("y"))
    ranges = _one_row(scan, {name: Place(column) for name, column in columns.items()}, extremes, both_finite)
    if not ranges[RECORDS]:
        return ProductSums(0, 0, 0, 0, 0, 0)

    terms, scaled = {}, []
    for name, column in columns.items():
        low, high = ranges[f"{name}_low"], ranges[f"{name}_high"]
        middle = (low + high + 1) // 2 if column.is_integer else low if low == high else low / 2 + high / 2
        terms[name] = Distance(column, middle)
        scaled.append(nw.col(name) / (float(max(high - middle, middle - low)) or 1.0))
    a, b = scaled
    products = {"sum_x": a, "sum_y": b, "sum_xx": a * a, "sum_yy": b * b, "sum_xy": a * b}
    totals: Totals = {
        name: (term * nw.col(WEIGHT) if weighted else term, "sum") for name, term in products.items()
    }
    sums = _one_row(scan, terms, totals, nw.col("x").is_finite() & nw.col("y").is_finite())
    return ProductSums(sums[RECORDS], *(sums[name] for name in products))
