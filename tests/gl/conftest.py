import pytest

import gl_backend
from raster import BackendUnavailableError


@pytest.fixture
def backend():
    backend = gl_backend.GLBackend()
    yield backend
    backend.close()


@pytest.fixture
def multisampled(backend):
    """Renders a scene with four samples. On softpipe, checks that this is refused, and gives None."""

    def render(scene, outputs=("color",)):
        if "softpipe" not in gl_backend.describe()["renderer"]:
            return backend.render(scene, outputs)
        with pytest.raises(BackendUnavailableError, match=r"softpipe.*no 4x multisampling"):
            backend.render(scene, outputs)
        return None

    return render
