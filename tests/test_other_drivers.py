"""The OpenGL tests once more on Mesa's other two drivers. A process gets its driver from the environment."""

import pytest
from children import finish, python, run_pytest

DRIVERS = {
    "softpipe": {"LIBGL_ALWAYS_SOFTWARE": 1, "GALLIUM_DRIVER": "softpipe"},
    "zink": {"LIBGL_ALWAYS_SOFTWARE": 1, "GALLIUM_DRIVER": "zink", "MESA_LOADER_DRIVER_OVERRIDE": "zink"},
}


@pytest.mark.parametrize("driver", DRIVERS)
def test_the_driver_passes(driver):
    described = finish(python("import gl_backend; print(gl_backend.describe()['renderer'])"), env=DRIVERS[driver])
    assert driver in described.stdout, described.stderr
    paths = ("gl", "test_scenes.py::test_the_backends_agree", "test_random_scenes.py", "test_driver_faults.py")
    run_pytest(paths, DRIVERS[driver])
