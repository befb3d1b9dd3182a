"""The `Links` of a table that comes in batches, among which a subject's rows may be scattered.

Each row is cut down to its codes, its weight and a hash of its subject. If those are still too many for
memory, the subjects are dealt out by their hashes over several scans, whose sums add up.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Hashable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from phik_widgets.data.coded_rows import CodedRows, drawn
from phik_widgets.data.coding import Coding
from phik_widgets.data.memory.codes import Codes
from phik_widgets.data.memory.counting import Weights
from phik_widgets.data.memory.links import RowLayout
from phik_widgets.data.memory.source import MemorySource
from phik_widgets.data.memory.values import Line
from phik_widgets.data.source import ColumnValues, DesignFacts, Linked, RowQuery, Ties, joint_size
from phik_widgets.links import Links

#: The hash of a row without a subject.
_NOBODY = np.uint64(0)
#: Beside its codes, a row takes about this much while it is sorted by subject.
BYTES_A_ROW = 48


class SubjectRows(NamedTuple):
    hashes: NDArray[np.uint64]
    weights: Weights
    codes: list[Codes]


def _identifier(value: Hashable) -> int | str:
    """A value as a 64-bit integer or else as text, which is the same whatever type a batch holds it in."""
    if isinstance(value, float | Decimal) and math.isfinite(value):
        exact = Fraction(value)
        value = exact.numerator if exact.denominator == 1 else exact
    return value if isinstance(value, int) and abs(value) < 2**63 else str(value)


def _hashes_of_values(values: Sequence[Hashable]) -> NDArray[np.uint64]:
    identifiers = np.array([*map(_identifier, values)], object)
    is_text = np.array([isinstance(each, str) for each in identifiers], np.bool_)
    hashes = np.zeros(len(values), np.uint64)
    hashes[is_text] = pd.util.hash_array(identifiers[is_text], categorize=False)
    hashes[~is_text] = pd.util.hash_array(identifiers[~is_text].astype(np.int64))
    return hashes


def _hashes(rows: MemorySource, columns: Sequence[ColumnValues]) -> NDArray[np.uint64]:
    """Hash each row's values in these columns. A row that lacks one gets `_NOBODY`."""
    found = rows.identifiers(columns[-1])
    if isinstance(found, Line) and not found.offset:
        present = found.finite()
        hashes = pd.util.hash_array(np.where(present, found.stored, 0).astype(np.int64))
    else:
        factors = rows.factors(*columns[-1])
        present = factors.codes < len(factors.values)
        hashes = np.append(_hashes_of_values(factors.values), _NOBODY)[factors.codes]
    if len(columns) > 1:
        wider = _hashes(rows, columns[:-1])
        # Hashed again, so that unit 1 of stratum 2 is not unit 2 of stratum 1.
        present, hashes = present & (wider != _NOBODY), hashes ^ pd.util.hash_array(wider)
    return np.where(present, np.maximum(hashes, 1), _NOBODY)


def subject_rows(
    codings: Sequence[Coding],
    within: Coding | None,
    subject: Sequence[ColumnValues],
    scan: int,
    n_scans: int,
    rows: MemorySource,
) -> SubjectRows:
    hashes = _hashes(rows, subject)
    own = np.flatnonzero(hashes % np.uint64(n_scans) == scan)
    codes = [rows.coded_within(coding, within)[own] for coding in codings]
    return SubjectRows(hashes[own], None if rows.weights is None else rows.weights[own], codes)


def coded_batch(query: RowQuery, share: float, rows: MemorySource) -> CodedRows:
    """One batch's part of `coded_rows`, with hashes for subjects, since those agree between batches."""
    # A batch does not know its place in the table, so its own codes make its sample differ from the others'.
    own_seed = zlib.crc32(np.ascontiguousarray(rows.coded(query.codings[0])).data) if share < 1 else 0
    chosen = drawn(len(rows.table), share, [query.seed, own_seed])
    found = rows.some_coded_rows(query, chosen, lambda: None)._replace(share=share)
    if query.subject is None:
        return found
    hashes = _hashes(rows, [query.subject])[chosen]
    return found._replace(subjects=np.where(hashes == _NOBODY, -1, (hashes >> np.uint64(1)).astype(np.int64)))


def join_rows(parts: Sequence[SubjectRows]) -> SubjectRows:
    weights = [part.weights for part in parts if part.weights is not None]
    return SubjectRows(
        np.concatenate([part.hashes for part in parts]),
        np.concatenate(weights) if weights else None,
        [np.concatenate(codes) for codes in zip(*(part.codes for part in parts), strict=True)],
    )


def links_of_rows(codings: Sequence[Coding], within: Coding | None, rows: SubjectRows) -> Linked:
    known = rows.hashes != _NOBODY
    subjects = np.full(len(known), -1)
    subjects[known] = pd.factorize(rows.hashes[known])[0]
    layout = RowLayout(len(known), rows.weights, subjects, None)
    sizes = (joint_size(coding, within) for coding in codings)
    return Linked(layout.facts, list(map(layout.links, rows.codes, sizes)))


def unlinked(codings: Sequence[Coding], within: Coding | None, rows: MemorySource) -> Linked:
    """Sum rows that have no subjects. Without subjects, each batch can be summed by itself."""
    return rows.links(codings, Ties(), lambda: None, within)


def add_links(parts: Sequence[Linked]) -> Linked:
    """Add up the links of rows that share no subject."""

    def added(each: Sequence[Links]) -> Links:
        rows = np.sum([links.rows for links in each], axis=0)
        weights, squares = np.sum([(links.weights, links.squares) for links in each], axis=0)
        products = [links.subjects for links in each if links.subjects is not None]
        return Links(rows, weights, squares, np.sum(products, axis=0) if products else None)

    facts = DesignFacts(*map(sum, zip(*(part.facts for part in parts), strict=True)))
    return Linked(facts, [added(each) for each in zip(*(part.links for part in parts), strict=True)])
