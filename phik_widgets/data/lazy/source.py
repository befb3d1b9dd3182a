"""The `Source` for every engine other than pandas."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from typing import Any

import pandas as pd

from phik_widgets.data.coding import Coding
from phik_widgets.data.lazy.columns import Column
from phik_widgets.data.lazy.engines import engine_for
from phik_widgets.data.lazy.levels import count_levels
from phik_widgets.data.lazy.pairs import count_pairs
from phik_widgets.data.lazy.profiles import profile_columns, sum_products, verify_weights
from phik_widgets.data.lazy.quantiles import find_quantiles
from phik_widgets.data.lazy.query import WEIGHT, Checkpoint, Engine, Feature, Query, Result
from phik_widgets.data.lazy.terms import Code, Condition, Distance, code_term, has_code, is_positive
from phik_widgets.data.scale import Number
from phik_widgets.data.source import (
    CellFeature,
    CountBlock,
    Extremes,
    LevelCounts,
    PairCounts,
    ProductSums,
    Profile,
    Source,
)

Schema = Callable[[], dict[Hashable, Column]]


def lazy_source(data: object) -> Source:
    """Reads the column names and runs no query. Raises TypeError for anything that is not a known frame."""
    engine = engine_for(data)
    # The types are left until they are needed, because some engines have to be queried for them.
    return LazySource(engine, cache(lambda: dict(zip(engine.names, engine.columns(), strict=True))))


class LazySource:
    in_memory = False
    saved_index = None

    def __init__(self, engine: Engine, schema: Schema, weights: Column | None = None) -> None:
        self.columns: pd.Index[Any] = pd.Index(list(engine.names))
        self._engine, self._schema, self._weights = engine, schema, weights
        self._profiles: dict[Hashable, Profile] = {}

    def _scan(self, query: Query, checkpoint: Checkpoint = lambda: None) -> Result:
        if self._weights is not None:
            query = replace(
                query, terms={**query.terms, WEIGHT: Distance(self._weights, -self._weights.offset)}
            )
        checkpoint()
        return self._engine.run(query, checkpoint)

    def _term(self, coding: Coding) -> Code:
        return code_term(self._schema()[coding.column], coding)

    def _present(self) -> list[Condition]:
        return [] if self._weights is None else [is_positive(self._weights)]

    def weighted(self, weights: Hashable) -> LazySource:
        column = self._schema()[weights]
        verify_weights(self._scan, weights, column)
        return LazySource(self._engine, self._schema, column)

    def profiles(self, columns: Sequence[Hashable], missing: Any = None) -> list[Profile]:
        if columns:
            wanted = {name: self._schema()[name] for name in columns}
            found = profile_columns(self._scan, wanted, self._weights is not None)
            self._profiles.update(zip(wanted, found, strict=True))
        return [self._profiles[name] for name in columns]

    def extremes(self, profiles: Sequence[Profile], count: int) -> list[Extremes]:
        return [Extremes([], []) for _ in profiles]

    def level_counts(self, columns: Sequence[Hashable], limit: int, missing: Any = None) -> list[LevelCounts]:
        return count_levels(self._scan, [self._schema()[name] for name in columns], limit) if columns else []

    def quantiles(
        self, shares: Mapping[Hashable, Sequence[Fraction]], missing: Any = None
    ) -> dict[Hashable, list[Number]]:
        self.profiles([name for name in shares if name not in self._profiles])
        wanted = [(self._schema()[name], self._profiles[name], shares[name]) for name in shares]
        return dict(zip(shares, find_quantiles(self._scan, wanted), strict=True))

    def count_pairs(
        self, pairs: Sequence[tuple[Coding, Coding]], checkpoint: Callable[[], None]
    ) -> Iterator[tuple[int, PairCounts]]:
        if pairs:
            yield from count_pairs(partial(self._scan, checkpoint=checkpoint), pairs, self._term, checkpoint)

    def count_blocks(
        self, pairs: Sequence[tuple[Coding, Coding]], checkpoint: Callable[[], None], within: None = None
    ) -> Iterator[CountBlock]:
        yield CountBlock.of(self.count_pairs(pairs, checkpoint))

    def product_sums(self, x: Profile, y: Profile) -> ProductSums:
        schema = self._schema()
        return sum_products(self._scan, schema[x.column], schema[y.column], self._weights is not None)

    def rows(self, codes: Sequence[tuple[Coding, int]]) -> Any:
        if not codes:
            return self._engine.no_rows()
        conditions = [has_code(self._term(coding), int(code)) for coding, code in codes]
        return self._engine.rows([*self._present(), *conditions], [])

    def features(self, wanted: Sequence[CellFeature]) -> Any:
        features = [Feature(name, self._term(x), self._term(y), values) for name, x, y, values in wanted]
        return self._engine.rows(self._present(), features)
