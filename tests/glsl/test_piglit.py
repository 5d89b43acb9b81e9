"""piglit's execution tests of GLSL 1.10 to 3.30 and ES, which are not part of the project.

RASTER_PIGLIT names the folder that holds piglit's `tests` and `generated_tests`. Every twentieth file is run.
"""

import collections
import os
from pathlib import Path

import pytest
from shader_runner import outcome_of

FOLDERS = ("spec/glsl-1.[1-5]0", "spec/glsl-3.30", "spec/glsl-es-[13].00", "shaders")


@pytest.mark.skipif("RASTER_PIGLIT" not in os.environ, reason="RASTER_PIGLIT is not set")
def test_most_are_right_and_none_is_wrong(backend):
    root = Path(os.environ["RASTER_PIGLIT"])
    paths = sorted(path for folder in FOLDERS for path in root.glob(f"*tests/{folder}/**/*.shader_test*"))
    found = collections.defaultdict(list)
    for path in paths[::20]:
        outcome, reason = outcome_of(path, backend)
        found[outcome].append(f"{path.name}: {reason}")
    assert not found["wrong"]
    assert len(found["right"]) > 0.85 * (len(found["right"]) + len(found["refused"]))
