"""How often the two tests about groups raise a false alarm.

Run `python benchmarks/group_calibration.py`. It prints the table of docs/questions.md, and exits with 1
if a test misses its target. The data is synthetic and seeded.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from phik_widgets.stats.groups import conditional_test
from phik_widgets.stats.interaction import no_interaction_test

Floats = NDArray[np.float64]

FIVE_PERCENT, THREE_SIGMA = 1.645, 3.0
LOWEST_RATE, HIGHEST_RATE, HIGHEST_TAIL_RATE = 0.03, 0.07, 0.004
TABLES_AT_ONCE = 250


@dataclass(frozen=True)
class Scenario:
    name: str
    sizes: Sequence[int]
    #: The relative frequencies of the levels, before each group's shift.
    rows: Sequence[float]
    columns: Sequence[float]
    #: How far the groups' margins lie apart, in standard deviations either way.
    shift: float = 0.0
    #: The correlation that all groups share when the test for differing is tried.
    rho: float = 0.5
    #: Only the upper limits apply.
    sparse: bool = False

    def tables(self, count: int, rng: np.random.Generator, rho: float) -> Floats:
        """Every group has the odds ratios of one normal with this ρ, and margins of its own."""
        rows, columns = (np.divide(axis, np.sum(axis)) for axis in (self.rows, self.columns))
        down, across = (ndtri(shares.cumsum() - shares / 2) for shares in (rows, columns))
        groups = []
        for size, shift in zip(self.sizes, np.linspace(-1, 1, len(self.sizes)) * self.shift, strict=True):
            row_shares, column_shares = rows * np.exp(shift * down), columns * np.exp(-shift * across / 2)
            joint = np.exp(rho / (1 - rho**2) * np.outer(down, across))
            for _ in range(200):
                joint *= (row_shares / joint.sum(axis=1))[:, None]
                joint *= column_shares / joint.sum(axis=0)
            groups.append(rng.multinomial(size, joint.ravel() / joint.sum(), count))
        return np.stack(groups, axis=1).reshape(count, -1, len(rows), len(columns)).astype(np.float64)


def even(levels: int) -> list[float]:
    return [1.0] * levels


def falling(levels: int) -> list[float]:
    return [1 / rank for rank in range(1, levels + 1)]


SCENARIOS = [
    Scenario("2×2, two groups of 500", [500, 500], even(2), even(2)),
    Scenario("2×2, six groups of 50 to 1,600, shifted", [50, 1600, 100, 800, 200, 400], [1, 2], [2, 1], 1),
    Scenario("2×2, 30 groups of 40, shifted", [40] * 30, even(2), even(2), 0.5),
    Scenario("3×4, groups of 100, 400 and 2,000, shifted", [100, 400, 2000], even(3), falling(4), 0.7),
    Scenario("5×5, groups of 150, 70 and 120, shifted", [150, 70, 120], even(5), even(5), 1),
    Scenario("5% flag × 10, groups of 500 and 4,000", [500, 4000], [19, 1], even(10), 0.3),
    Scenario("10×10, two groups of 1,000", [1000, 1000], even(10), even(10)),
    Scenario("10×10, groups of 200, 800 and 3,000, shifted", [200, 800, 3000], even(10), even(10), 1),
    Scenario("10×10, five groups of 2,000, shifted, ρ = 0.9", [2000] * 5, even(10), even(10), 0.5, 0.9),
    Scenario("10×10, ten groups of 200, shifted", [200] * 10, even(10), even(10), 1),
    Scenario("2×2, two groups of 15", [15, 15], even(2), even(2), sparse=True),
    Scenario("2×2, 30 groups of 5", [5] * 30, even(2), even(2), 0.5, sparse=True),
    Scenario("two 1% flags, three groups of 1,000", [1000] * 3, [99, 1], [99, 1], sparse=True),
    Scenario("two 3% flags, groups of 100 and 500", [100, 500], [97, 3], [97, 3], sparse=True),
    Scenario("3×3, three groups of 12", [12] * 3, even(3), even(3), 0.5, sparse=True),
    Scenario("10×10, three groups of 50, shifted", [50] * 3, even(10), even(10), 1, sparse=True),
    Scenario("10×10, four groups of 100, ρ = 0.95", [100] * 4, even(10), even(10), 1, 0.95, sparse=True),
    Scenario(
        "30×8 uneven, groups of 50, 150 and 400", [50, 150, 400], falling(30), falling(8), 0.5, sparse=True
    ),
]


def null_z(scenario: Scenario, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Z within the groups for independent columns, and Z for differing where all share one relation."""
    within, differs = [], []
    for done in range(0, count, TABLES_AT_ONCE):
        size = min(TABLES_AT_ONCE, count - done)
        within.append(conditional_test(scenario.tables(size, rng, 0.0)).z)
        differs.append(no_interaction_test(scenario.tables(size, rng, scenario.rho)).z)
    return np.concatenate(within), np.concatenate(differs)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=4000, help="simulated for each row and test")
    parser.add_argument("--only", default="", help="run the rows whose name holds this text")
    options = parser.parse_args()
    print("| tables | within: 5% level | Z ≥ 3 | differs: 5% level | Z ≥ 3 | no answer |")
    print("|---|---|---|---|---|---|")
    missed = []
    for seed, scenario in enumerate(SCENARIOS):
        if options.only not in scenario.name:
            continue
        within, differs = null_z(scenario, options.tables, np.random.default_rng(seed))
        cells = [f"sparse: {scenario.name}" if scenario.sparse else scenario.name]
        for z in (within, differs):
            rate, tail = np.mean(z >= FIVE_PERCENT), np.mean(z >= THREE_SIGMA)
            cells += [f"{rate:.1%}", f"{tail:.2%}"]
            if (
                rate > HIGHEST_RATE
                or tail > HIGHEST_TAIL_RATE
                or (rate < LOWEST_RATE and not scenario.sparse)
            ):
                missed.append(scenario.name)
        print(f"| {' | '.join(cells)} | {np.isnan(differs).mean():.0%} |", flush=True)
    for name in missed:
        print(f"Missed: {name}", file=sys.stderr)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
