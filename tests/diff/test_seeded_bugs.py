"""Each seeded bug is caught from colour alone, and named rightly or not at all."""

import pytest
from subtle_bugs import BUGS, pictures

import raster


@pytest.fixture(scope="module", params=["cpu", "gl"])
def renderer(request):
    with raster.Renderer(request.param) as opened:
        yield opened


@pytest.mark.parametrize("name", BUGS)
def test_the_bug_fails_and_its_twin_passes(name, renderer):
    try:
        scene, twin, bugged = pictures(name, renderer)
    except raster.BackendUnavailableError as error:
        if "multisampling" not in str(error):
            raise
        pytest.skip(str(error))
    right, wrong = (raster.compare(scene, image=picture[..., :3]) for picture in (twin, bugged))
    assert (right.ok, right.likely_bug) == (True, None), str(right)
    assert (wrong.ok, wrong.likely_bug) == (BUGS[name].is_allowed, BUGS[name].named), str(wrong)
    assert wrong.checked == ("color",)
    if wrong.ok:
        assert wrong.hint in str(wrong)
        assert not raster.compare(scene, image=bugged, strict=True).ok
