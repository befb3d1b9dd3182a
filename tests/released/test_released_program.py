import json
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

HERE = Path(__file__).parent
#: The one exception: labels whose rounding put rows on the wrong side of an edge, each with its correction.
CORRECTED_LABELS = json.loads((HERE / "corrected_labels.json").read_text(encoding="utf-8"))


def leaves(value, path=()):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, (*path, key))
    else:
        yield path, value


@pytest.mark.parametrize("release", ["0_1_0", "0_2_0", "0_3_0"])
def test_a_program_written_against_a_release_gives_the_numbers_that_it_gave_there(release):
    program = HERE / f"program_{release}.py"
    finished = subprocess.run([sys.executable, program], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    released = json.loads((HERE / f"numbers_{release}.json").read_text(encoding="utf-8"))
    found = dict(leaves(json.loads(finished.stdout)))
    assert found == {
        path: pytest.approx(value, rel=1e-6, abs=1e-7, nan_ok=True)
        if isinstance(value, float)
        else CORRECTED_LABELS.get(release, {}).get(value, value)
        for path, value in leaves(released)
    }
