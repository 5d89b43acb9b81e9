import pytest
from gl_programs import new_context
from viewer.conftest import display as display

from gl_backend import egl


@pytest.fixture
def core():
    with new_context(egl.CORE):
        yield


@pytest.fixture
def compatibility():
    with new_context(egl.COMPATIBILITY):
        yield
