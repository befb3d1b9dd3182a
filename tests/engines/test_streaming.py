"""What is kept of a table that is read in batches. The expected counts are those of the pandas path."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from parity import pair_counts

from phik_widgets.data.cancelling import cancellable
from phik_widgets.data.coding import Bins, Levels
from phik_widgets.data.frames import open_source
from phik_widgets.data.lazy.arrow_stream import ArrowStreamSource


class Watched(ArrowStreamSource):
    """Notes the columns of each scan, and gives the rows in the order that `reorder` chooses."""

    def __init__(self, table, reorder=lambda table: table):
        super().__init__(table.to_reader())
        self.table, self.reorder, self.scans, self.n_batches = table, reorder, [], 0

    def _batches(self, columns, codings=()):
        self.scans.append(set(columns))
        size = 100 + 37 * len(self.scans)  # an engine need not cut its batches alike each time
        for batch in self.reorder(self.table).select(columns).to_batches(size):
            self.n_batches += 1
            yield pa.table(batch), batch.nbytes


@pytest.fixture(autouse=True)
def _large(as_if_large):
    as_if_large()


def codings_for(source):
    age, mileage = (
        Bins(p.column, p.scale, (p.low, 50, p.high), p.low, p.high)
        for p in source.profiles(["age", "mileage"])
    )
    return age, mileage, Levels("size", ("L", "M", "S"))


def after_moving_an_edge(source, reference):
    """The scans that it takes, once the counts have been found right."""
    age, mileage, size = codings_for(source)
    pair_counts(source, [(age, mileage), (age, size), (mileage, size)])
    source.scans.clear()
    for edge in (30, 60):
        moved = replace(age, edges=(age.low, edge, age.high))
        pairs = [(moved, mileage), (moved, size)]
        assert pair_counts(source, pairs) == pair_counts(reference, pairs)
    return source.scans


def test_a_moved_edge_reads_only_its_column(cars):
    assert after_moving_an_edge(Watched(cars), open_source(cars)) == [{"age"}] * 2
    weighted = (source.weighted("claims") for source in (Watched(cars), open_source(cars)))
    assert after_moving_an_edge(*weighted) == [{"age", "claims"}] * 2


def test_codes_from_scans_in_different_orders_are_never_mixed(cars):
    """Even where the old codes of the moved column come in the same order each time."""
    rng = np.random.default_rng(0)
    is_old = cars["age"].to_numpy() > 50
    source = Watched(cars, lambda table: table.take(np.lexsort((rng.random(len(table)), is_old))))
    every = {"age", "mileage", "size"}
    assert after_moving_an_edge(source, open_source(cars)) == [{"age"}, every, every]


def test_codes_beyond_the_budget_are_counted_and_dropped(cars, monkeypatch):
    monkeypatch.setattr("phik_widgets.data.lazy.kept_codes.KEPT_BYTES", 3 * len(cars) - 1)
    monkeypatch.setattr("phik_widgets.data.lazy.kept_codes._PASSING_ROWS", 400)
    assert after_moving_an_edge(Watched(cars), open_source(cars)) == [{"age", "mileage", "size"}] * 2


def test_groups_and_side_counts_leave_the_kept_codes(cars):
    source, reference = Watched(cars), open_source(cars)
    age, mileage, size = codings_for(source)
    pairs, finer = [(age, mileage), (age, size)], replace(age, edges=(age.low, 20, 30, age.high))
    pair_counts(source, pairs)
    source.scans.clear()
    assert pair_counts(source, [(finer, finer)]) == pair_counts(reference, [(finer, finer)])
    assert pair_counts(source, pairs, size) == pair_counts(reference, pairs, size)
    assert source.scans == [{"age"}]


@pytest.mark.parametrize("work", ["profiles", "level_counts"])
def test_a_scan_stops_between_batches(cars, work):
    source = Watched(pa.concat_tables([cars] * 20))

    def checkpoint():
        if source.n_batches > 3:
            raise InterruptedError

    with pytest.raises(InterruptedError), cancellable(checkpoint):
        source.profiles(["age"]) if work == "profiles" else source.level_counts(["size"], 3)
    assert source.n_batches == 4
