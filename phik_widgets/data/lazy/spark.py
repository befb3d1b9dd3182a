"""PySpark frames. Everything runs in the JVM, so the executors need neither Python nor this package."""

from __future__ import annotations

import math
import sys
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any
from uuid import uuid4

import narwhals as nw
import numpy as np
import pandas as pd
import pyarrow as pa

from phik_widgets.data.cancelling import interrupted_by
from phik_widgets.data.coded_rows import CodedRows, sampled_share
from phik_widgets.data.coding import Coding
from phik_widgets.data.lazy.buckets import Buckets, Grid, Split
from phik_widgets.data.lazy.narrowing import find_extremes
from phik_widgets.data.lazy.source import Survey
from phik_widgets.data.lazy.spark_links import link_sums, linked
from phik_widgets.data.lazy.spark_pairs import Packing
from phik_widgets.data.lazy.spark_sql import SparkSql, named
from phik_widgets.data.lazy.sql import levels_of, number, ranking
from phik_widgets.data.memory.arrow_table import arrow_to_pandas
from phik_widgets.data.scale import DAY, Number
from phik_widgets.data.source import (
    NO_MISSING_VALUES,
    Checkpoint,
    ColumnValues,
    CountBlock,
    Extremes,
    Feature,
    LevelCounts,
    Linked,
    MissingValues,
    ProductSums,
    Profile,
    RowQuery,
    Ties,
    WeightFacts,
    codings_of,
    column_values_of,
    joint_size,
)

_INFINITY = number(math.inf)


def _is_fractional(place: str) -> str:
    # Larger floats are all whole, and Spark's floor cannot hold them.
    return f"abs({place}) < {number(2.0**53)} AND floor({place}) != {place}"


def _unfused(codes: dict[str, str]) -> dict[str, str]:
    """The settings that keep Spark from fusing.

    Spark would fuse all the codes into one method, too large for the JVM to compile and ten times slower. It
    does not fuse a step that calls zip_with, so one code gets a call that adds nothing.
    """
    first = next(iter(codes))
    return codes | {first: f"{codes[first]} + zip_with(array(weight), array(0), (unused, zero) -> zero)[0]"}


def _stacked(rows: Any, items: Sequence[Mapping[str, str]]) -> Any:
    """Each row once for each `item`. An item fills some of the columns, and is null in the others."""
    outputs = list(dict.fromkeys(name for item in items for name in item))
    cells = (
        sql
        for index, item in enumerate(items)
        for sql in (str(index), *(item.get(n, "NULL") for n in outputs))
    )
    return rows.selectExpr(
        f"stack({len(items)}, {', '.join(cells)}) AS (item, {', '.join(outputs)})", "weight"
    )


def _grouped(rows: Any, keys: Sequence[str], totals: Mapping[str, str]) -> Any:
    """Group the rows, with totals.

    `totals` maps a column to "min" or "max", and the result keeps its name.
    """
    groups = rows.groupBy(*keys).agg({"weight": "sum", **totals})
    results = {"records": "`sum(weight)`"} | {name: f"`{how}({name})`" for name, how in totals.items()}
    return groups.selectExpr(*keys, *named(results))


@contextmanager
def _stoppable(frame: Any) -> Iterator[None]:
    """The tag marks this thread's jobs alone, so the user's own go on."""
    session, tag = frame.sparkSession, f"phik-widgets-{uuid4().hex}"
    if hasattr(type(session), "sparkContext"):
        context = session.sparkContext
        add, remove, interrupt = context.addJobTag, context.removeJobTag, context.cancelJobsWithTag
    else:  # Spark Connect
        add, remove, interrupt = session.addTag, session.removeTag, session.interruptTag
    add(tag)
    try:
        with interrupted_by(lambda: interrupt(tag)):
            yield
    finally:
        remove(tag)


def _collected(frame: Any) -> Any:
    with _stoppable(frame):
        return nw.from_native(frame).collect("pyarrow").to_native()


def _coarse(place: str, split: Split) -> str:
    """The place without its last bits."""
    if not split.bits:
        return place
    if split.grid.dtype is not np.float64:
        return f"shiftright({place}, {split.bits})"
    if max(-split.buckets.low[0], split.buckets.high[-1]) > sys.float_info.max / 2.0 ** (split.bits + 1):
        place = f"({place} * {number(2.0 ** -(split.bits + 1))})"
    # Veltkamp's splitting rounds a float to fewer bits with arithmetic alone.
    stretched = f"({place} * {number(2.0**split.bits + 1)})"
    return f"{stretched} - ({stretched} - {place})"


class SparkSource(SparkSql):
    def _read(self, inputs: Mapping[str, str]) -> Any:
        """Select the inputs.

        The inputs get a step of their own, so that each is converted once however often it is named.
        """
        rows = self._frame.where(self._predicate([]))
        return rows.selectExpr(*named({**inputs, "weight": self._weight() or "1L"}))

    def _one_row(
        self, inputs: Mapping[str, str], totals: Mapping[str, str], where: str = "true"
    ) -> dict[str, Any]:
        query = self._read(inputs).where(where).selectExpr(*named({"records": "sum(weight)", **totals}))
        with _stoppable(query):
            [row] = query.collect()
        return dict(row.asDict())

    def _weight_facts(self, column: Hashable) -> WeightFacts | None:
        scale = self._schema[column].scale
        if scale is None or scale.kind != "number":
            return None
        totals = {
            "n_missing": f"count_if(w IS NULL OR abs(w) = {_INFINITY})",
            "n_negative": "count_if(w < 0)",
            "n_fractional": f"count_if({_is_fractional('w')})",
            "total": "coalesce(sum(w), 0D)",
        }
        row = self._one_row({"w": f"CAST({self._place(ColumnValues(column, ()))} AS DOUBLE)"}, totals)
        return WeightFacts(**{name: row[name] for name in totals})

    def _survey(self, readings: Sequence[ColumnValues]) -> list[Survey]:
        inputs, totals = {}, {}
        for item, reading in enumerate(readings):
            column, place = self._schema[reading.column], f"p{item}"
            if column.scale is None:
                continue
            inputs[place], finite = self._place(reading), place
            totals[f"n_missing{item}"] = f"sum(IF({place} IS NULL, weight, 0L))"
            if not column.is_integer:
                finite = f"IF(abs({place}) < {_INFINITY}, {place}, NULL)"
                totals[f"n_infinite{item}"] = f"sum(IF(abs({place}) = {_INFINITY}, weight, 0L))"
                totals[f"off_step{item}"] = f"max({_is_fractional(place)})"
            elif column.kind in ("datetime", "duration"):
                totals[f"off_step{item}"] = f"max({place} % {DAY // column.tick} != 0)"
            totals |= {f"low{item}": f"min({finite})", f"high{item}": f"max({finite})"}
        row = self._one_row(inputs, totals)

        def survey(item: int, reading: ColumnValues) -> Survey:
            column = self._schema[reading.column]
            plain = Survey.plain(reading, row["records"] or 0, column.unsupported)
            if column.scale is None:
                return plain
            n_missing, n_infinite = row[f"n_missing{item}"] or 0, row.get(f"n_infinite{item}") or 0
            profile = replace(plain.profile, scale=column.scale, n_missing=n_missing, n_infinite=n_infinite)
            if row[f"low{item}"] is None:
                return Survey(profile)
            is_whole = not (row.get(f"off_step{item}") or column.zone)
            scale = replace(
                column.scale, step=(1 if column.scale.kind == "number" else DAY) if is_whole else None
            )
            low, high = column.place(row[f"low{item}"]), column.place(row[f"high{item}"])
            grid = Grid(np.int64, tick=column.tick) if column.is_integer else Grid(np.float64)
            return Survey(replace(profile, scale=scale, low=low, high=high), grid)

        return [survey(item, reading) for item, reading in enumerate(readings)]

    def _buckets(self, splits: Mapping[ColumnValues, Split]) -> Mapping[ColumnValues, Buckets]:
        inputs, spans, items, kinds = {}, {}, [], []
        for item, (reading, split) in enumerate(splits.items()):
            place, kind = f"p{item}", np.dtype(split.grid.dtype).kind
            # An odd number of these lie below a value that is inside one of the buckets.
            ends: list[Number] = []
            for low, high in zip(split.buckets.low.tolist(), split.buckets.high.tolist(), strict=True):
                ends += [low - 1 if isinstance(low, int) else math.nextafter(low, -math.inf), high]
            passed = 1 if isinstance(ends[0], int) and ends[0] < np.iinfo(np.int64).min else 0
            inputs[place] = self._place(reading)
            spans[f"s{item}"] = f"IF({place} IS NULL, 0, {self._bisect(place, ends[passed:], passed)})"
            items.append(
                {
                    "span": f"s{item}",
                    f"key_{kind}": _coarse(place, split),
                    f"min_{kind}": place,
                    f"max_{kind}": place,
                }
            )
            kinds.append(kind)
        rows = _stacked(self._read(inputs).selectExpr("*", *named(_unfused(spans))), items).where(
            "span % 2 = 1"
        )
        totals = {f"{how}_{kind}": how for kind in kinds for how in ("min", "max")}
        groups = _collected(_grouped(rows, ["item", "span", *{f"key_{kind}" for kind in kinds}], totals))

        def buckets(item: int, kind: str) -> Buckets:
            own = groups.filter(np.asarray(groups["item"]) == item).sort_by(f"min_{kind}")
            return Buckets(*(own[name].to_numpy() for name in (f"min_{kind}", f"max_{kind}", "records")))

        return {reading: buckets(item, kinds[item]) for item, reading in enumerate(splits)}

    def extremes(self, profiles: Sequence[Profile], count: int) -> list[Extremes]:
        readings = [ColumnValues(profile.column, profile.missing_values) for profile in profiles]
        found = find_extremes(self._buckets, self._narrowings(readings), count)
        return [found.get(reading, Extremes([], [])) for reading in readings]

    def level_counts(
        self, columns: Sequence[Hashable], limit: int, missing: MissingValues = NO_MISSING_VALUES
    ) -> list[LevelCounts]:
        if not columns:
            return []
        described = [self._schema[column] for column in columns]
        # Columns of one storage type share a column of the stack.
        shared = [
            "integers"
            if each.is_integer
            else "floats"
            if each.is_float
            else "texts"
            if each.kind == "text"
            else f"own{each.position}"
            for each in described
        ]
        values = list(dict.fromkeys(shared))
        rows = self._read(
            {f"v{item}": self._value(each) for item, each in enumerate(column_values_of(columns, missing))}
        )
        rows = _stacked(rows, [{name: f"v{item}"} for item, name in enumerate(shared)])
        groups = _grouped(
            rows.where(" OR ".join(f"{name} IS NOT NULL" for name in values)), ["item", *values], {}
        )
        ranked = _collected(groups.selectExpr(*ranking(values)).where(f"ranked <= {limit:d}"))
        return [levels_of(ranked, item, shared[item], column) for item, column in enumerate(described)]

    def count_blocks(
        self, pairs: Sequence[tuple[Coding, Coding]], checkpoint: Checkpoint, within: Coding | None = None
    ) -> Iterator[CountBlock]:
        if not len(pairs):
            return
        packing, codings = Packing(pairs, within), codings_of(pairs, within)
        rows = self._read({f"in{index}": self._input(coding) for index, coding in enumerate(codings)})
        codes = {f"code{index}": self._code(coding, f"in{index}") for index, coding in enumerate(codings)}
        rows = packing.cells(
            rows.selectExpr(*named(_unfused(codes)), "weight"), dict(zip(codings, codes, strict=True))
        )
        checkpoint()
        groups = _collected(_grouped(rows, ["cell"], {})).sort_by("cell")
        yield from packing.blocks(*(groups[name].to_numpy() for name in ("cell", "records")))
        checkpoint()

    def links(
        self, codings: Sequence[Coding], ties: Ties, checkpoint: Checkpoint, within: Coding | None = None
    ) -> Linked:
        inputs = {f"in{index}": self._input(coding) for index, coding in enumerate(codings)}
        codes = {f"code{index}": self._code(coding, f"in{index}") for index, coding in enumerate(codings)}
        if within is not None:
            inputs["part"], part = self._input(within), self._code(within, "part")
            codes = {
                name: f"{part} * {c.size} + {codes[name]}" for name, c in zip(codes, codings, strict=True)
            }
        units = [self._value(unit) for unit in ties.subject] or ["CAST(NULL AS INT)"]
        is_known = " AND ".join(f"{unit} IS NOT NULL" for unit in units)
        inputs["subject"] = f"IF({is_known}, struct({', '.join(units)}), NULL)"
        codes["everyone"] = "0"
        rows = self._read(inputs).selectExpr(*named(_unfused(codes)), "subject", "weight")
        checkpoint()
        sums = _collected(link_sums(_stacked(rows, [{"code": name, "who": "subject"} for name in codes])))
        return linked(sums, [joint_size(coding, within) for coding in codings], bool(ties.subject))

    def coded_rows(self, query: RowQuery, checkpoint: Checkpoint) -> CodedRows:
        inputs = {f"in{index}": self._input(coding) for index, coding in enumerate(query.codings)}
        codes = {f"code{index}": self._code(c, f"in{index}") for index, c in enumerate(query.codings)}
        amounts = {
            f"amount{index}": f"CAST({self._place(each)} AS DOUBLE) * {self._schema[each.column].tick:d}"
            for index, each in enumerate(query.amounts)
        }
        who = "CAST(NULL AS INT)" if query.subject is None else self._value(query.subject)
        others = {**amounts, "subject": f"IF({who} IS NULL, -1L, shiftrightunsigned(xxhash64({who}), 1))"}
        share = sampled_share(self._one_row({}, {"n": "count(*)"})["n"])
        rows = self._read(inputs | others)
        rows = rows.sample(fraction=share, seed=query.seed) if share < 1 else rows
        checkpoint()
        found = _collected(rows.selectExpr(*named(_unfused(codes)), *others, "weight"))
        return CodedRows(
            [
                found[name].to_numpy().astype(np.min_scalar_type(coding.size))
                for name, coding in zip(codes, query.codings, strict=True)
            ],
            [found[name].to_numpy() for name in amounts],
            None if self.weights is None else found["weight"].to_numpy().astype(np.float64),
            None if query.subject is None else found["subject"].to_numpy(),
            share,
        )

    def product_sums(self, x: Profile, y: Profile) -> ProductSums:
        """A first scan finds the range of the rows that count, so that no sum overflows or cancels."""
        inputs = {
            name: self._place(ColumnValues(each.column, each.missing_values))
            for name, each in (("x", x), ("y", y))
        }
        finite = " AND ".join(f"abs(CAST({name} AS DOUBLE)) < {_INFINITY}" for name in inputs)
        ranges = self._one_row(
            inputs, {f"{how}_{n}": f"{how}({n})" for n in inputs for how in ("min", "max")}, finite
        )
        if not ranges["records"]:
            return ProductSums(0, 0, 0, 0, 0, 0)

        def scaled(name: str) -> str:
            low, high = ranges[f"min_{name}"], ranges[f"max_{name}"]
            middle = (
                (low + high + 1) // 2 if isinstance(low, int) else low if low == high else low / 2 + high / 2
            )
            unit = float(max(high - middle, middle - low)) or 1.0
            return f"(CAST({name} - {number(middle)} AS DOUBLE) / {number(unit)})"

        a, b = scaled("x"), scaled("y")
        products = {"x": a, "y": b, "xx": f"{a} * {a}", "yy": f"{b} * {b}", "xy": f"{a} * {b}"}
        sums = self._one_row(
            inputs, {f"sum_{n}": f"sum({sql} * weight)" for n, sql in products.items()}, finite
        )
        return ProductSums(n=sums["records"], **{name: sums[f"sum_{name}"] for name in products})

    def _select(self, codes: Sequence[tuple[Coding, int]], features: Sequence[Feature]) -> Any:
        columns = self._with_features(self._frame.columns, features)
        return self._frame.where(self._predicate(codes)).selectExpr(*columns.values()).toDF(*columns)

    def _no_rows(self) -> Any:
        return self._frame.limit(0).toDF(*self.columns)

    def _fetch(self, frame: Any, limit: int) -> pd.DataFrame:
        """A type that is set aside is shown as Spark's text for it, since Arrow may have no such type."""
        columns = list(self._schema.values())
        names = self._frame.columns
        shown = {
            name: f"CAST({name} AS STRING)" if each.unsupported else name
            for name, each in zip(names, columns, strict=True)
        }
        found = _collected(frame.toDF(*names).limit(limit).selectExpr(*named(shown)))
        arrays = [
            values.cast(pa.timestamp("us", each.zone)) if each.zone else values
            for values, each in zip(found.columns, columns, strict=True)
        ]
        return arrow_to_pandas(pa.table(arrays, list(self.columns)))
