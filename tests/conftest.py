import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def corpus():
    """The folder of public mesh files, which are not part of the project."""
    if not os.environ.get("RASTER_CORPUS"):
        pytest.skip("RASTER_CORPUS is not set")
    return Path(os.environ["RASTER_CORPUS"])


@pytest.fixture(scope="session")
def gltf_scenes():
    """The folder of public glTF models with reference pictures, which are not part of the project."""
    if not os.environ.get("RASTER_GLTF"):
        pytest.skip("RASTER_GLTF is not set")
    return Path(os.environ["RASTER_GLTF"])
