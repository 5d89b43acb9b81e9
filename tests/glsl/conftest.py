import pytest
from shader_probes import BACKENDS


@pytest.fixture(params=BACKENDS)
def backend(request):
    return request.param
