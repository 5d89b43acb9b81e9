"""The checkout and pyproject.toml, as other systems and tools meet them."""

import json
import re
import tomllib
from pathlib import Path

from children import RASTER, finish

ROOT = Path(__file__).parent.parent.parent
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
FOLDERS = ("benchmarks", "docs", "examples", "gl_backend", "raster", "scenes", "scripts", "tests")


def test_every_file_survives_a_checkout_on_windows_or_macos():
    paths = [path for folder in FOLDERS for path in (ROOT / folder).rglob("*") if "__pycache__" not in path.parts]
    assert [path for path in paths if path.is_symlink()] == []
    assert len({str(path).casefold() for path in paths}) == len(paths)
    forbidden = re.compile(r'[<>:"\\|?*]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)', re.IGNORECASE)
    assert [path for path in paths if forbidden.search(path.name)] == []


def test_the_demo_among_the_scenes_is_the_installed_one():
    assert (ROOT / "scenes" / "demo.toml").read_bytes() == (ROOT / "raster" / "demo.toml").read_bytes()


def test_mypys_overrides_name_modules():
    modules = [module for table in SETTINGS["tool"]["mypy"]["overrides"] for module in table["module"]]
    assert modules and all(re.fullmatch(r"[\w.]+(\.\*)?", module) for module in modules)


def test_doctor_lists_every_extra():
    extras = json.loads(finish([*RASTER, "doctor", "--json"]).stdout)["extras"]
    declared = SETTINGS["project"]["optional-dependencies"]
    assert extras == dict.fromkeys(declared.keys() - {"all", "dev"}, True)
    assert declared["all"] == [f"rastertwin[{','.join(sorted(extras))}]"]
