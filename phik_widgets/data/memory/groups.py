"""Counting pairs within the levels of a third column."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from phik_widgets.data.coding import Coding
from phik_widgets.data.memory.codes import Codes
from phik_widgets.data.memory.counting import Weights, count_coded_pairs
from phik_widgets.data.source import CountBlock

#: The joint codes are made for as many columns at a time as fit in this.
_JOINT_BYTES = 256 * 2**20


@dataclass(frozen=True, eq=False)
class _Joint:
    """Two columns coded as one. Counting asks nothing of a coding but its size."""

    size: int


def count_within(
    pairs: Sequence[tuple[Coding, Coding]],
    within: Coding | None,
    codes: Mapping[Coding, Codes],
    weights: Weights,
) -> Iterator[CountBlock]:
    """Count as `count_coded_pairs` does, with the code of any `within` as the leading digit of each cell."""
    if within is None:
        yield from count_coded_pairs(pairs, codes, weights)
        return
    firsts = list(dict.fromkeys(x for x, _ in pairs))
    at_a_time = max(1, _JOINT_BYTES // max(1, 2 * len(codes[within])))
    for start in range(0, len(firsts), at_a_time):
        joint = {x: cast(Coding, _Joint(within.size * x.size)) for x in firsts[start : start + at_a_time]}
        positions = [position for position, (x, _) in enumerate(pairs) if x in joint]
        joined = [(joint[x], y) for x, y in (pairs[position] for position in positions)]
        needed = {y: codes[y] for _, y in joined}
        for x, both in joint.items():
            needed[both] = codes[within].astype(np.min_scalar_type(both.size)) * x.size + codes[x]
        for block in count_coded_pairs(joined, needed, weights):
            yield block._replace(positions=np.array(positions)[block.positions])
