"""The oldest versions that the package claims are the ones that CI runs."""

import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.version import Version

ROOT = Path(__file__).parents[2]
EXTRAS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"][
    "optional-dependencies"
]
CLAIMED = [Requirement(line) for lines in EXTRAS.values() for line in lines]


def test_ci_runs_each_floor():
    lines = (ROOT / ".ci" / "oldest.txt").read_text().splitlines()
    pinned = dict(line.split("==") for line in lines if "==" in line)
    for engine in ("dask", "duckdb", "polars", "pyarrow", "pyspark"):
        floors = {
            Version(each.version) for claim in CLAIMED if claim.name == engine for each in claim.specifier
        }
        assert floors == {Version(pinned[engine])}


def test_no_extra_admits_the_pyarrow_that_aborts_on_parquet():
    assert {"19.0.0" in claim.specifier for claim in CLAIMED if claim.name == "pyarrow"} == {False}
