import copy
import json

import pytest
from json_renderer import Renderer, render_all

import raster


@pytest.fixture(scope="session")
def exported(tmp_path_factory):
    path = tmp_path_factory.mktemp("conformance") / "cases.json"
    raster.export_cases(path)
    return path


@pytest.fixture(scope="session")
def suite(exported):
    return {case["name"]: case for case in json.loads(exported.read_text())["cases"]}


@pytest.fixture
def pictures(suite, tmp_path):
    """Fills a folder with the named cases and their probes, as drawn by the JSON renderer with some parts replaced."""

    def fill(*names, **replaced):
        folder = tmp_path / "pictures"
        folder.mkdir(exist_ok=True)
        probes = ["probe-tie-rule", "probe-subpixel-bits"]
        probes += ["probe-sample-positions"] * any(suite[name]["samples"] > 1 for name in names)
        cases = [copy.deepcopy(suite[name]) for name in dict.fromkeys([*probes, *names])]
        render_all(cases, folder, type("Changed", (Renderer,), replaced)())
        return folder

    return fill
