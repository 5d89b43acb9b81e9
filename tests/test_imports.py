"""Imports run one way, as docs/architecture.md shows."""

import ast
import graphlib
from pathlib import Path

import pytest
from children import SCENES, finish, python

ROOT = Path(__file__).parent.parent
# From the bottom up. A part may import from itself and from the layers below it, but not from its neighbours.
LAYERS = [
    {"errors"},
    {"limits", "runtime", "glsl"},
    {"compiler", "scene"},
    {"geometry", "textbook"},
    {"shading", "shapes", "meshes", "rays"},
    {"planning"},
    {"pipeline", "gl_backend"},
    {"backends"},
    {"renderer"},
    {"formats"},
    {"capture"},
    {"diff", "tracing"},
    {"batch", "viewer", "conformance"},
    {"cli"},
    {"__main__"},
]
LEVEL = {part: level for level, layer in enumerate(LAYERS) for part in layer}
SOURCES = [path for package in ("raster", "gl_backend") for path in sorted((ROOT / package).rglob("*.py"))]


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def part_of(name):
    package, part, *_ = [*name.split("."), "__init__"]
    return {"gl_backend": package, "raster": part}.get(package)


def own_part(path):
    return part_of(".".join(path.relative_to(ROOT).with_suffix("").parts))


def test_imports_run_downwards():
    wrong = [
        f"{path.relative_to(ROOT)} imports {name}"
        for path in SOURCES
        for name in imports_of(path)
        if part_of(name) not in (None, "__init__", own_part(path)) and LEVEL[part_of(name)] >= LEVEL[own_part(path)]
    ]
    assert not wrong


def module_of(name):
    """The source file that a dotted name, such as that of a module's member, lies in."""
    parts = name.split(".")
    stems = (ROOT.joinpath(*parts[:length]) for length in range(len(parts), 0, -1))
    files = (path for stem in stems for path in (stem.with_suffix(".py"), stem / "__init__.py"))
    return next(filter(SOURCES.__contains__, files), None)


def test_no_modules_import_each_other_in_a_cycle():
    """Imports within functions, and those for type checking, count too."""
    graph = {path: set(map(module_of, imports_of(path))) - {None, path} for path in SOURCES}
    graph[ROOT / "raster/scene/texture.py"].discard(ROOT / "raster/scene/scene.py")  # A `Pass` holds a whole scene.
    graphlib.TopologicalSorter(graph).prepare()


def test_the_pipeline_is_inspected_through_one_module():
    users = [path for path in SOURCES if own_part(path) in ("diff", "tracing", "conformance")]
    reached = {module_of(name) for path in users for name in imports_of(path) if part_of(name) == "pipeline"}
    assert reached == {ROOT / "raster/pipeline/inspection.py"}


def test_only_the_runtime_imports_the_internals_of_numba():
    internals = ("llvmlite", "numba.core", "numba.extending")
    assert {own_part(path) for path in SOURCES for name in imports_of(path) if name.startswith(internals)} == {
        "runtime"
    }


def test_only_the_opengl_backend_imports_opengl():
    users = {
        own_part(path) for path in SOURCES for name in imports_of(path) if name.split(".")[0] in ("OpenGL", "glfw")
    }
    assert users == {"gl_backend"}


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import raster", "numba OpenGL glfw numpy"),
        ("from raster.cli.app import run; run(['--help'])", "numba OpenGL glfw"),
        (f"import raster; raster.render(raster.load({str(SCENES / 'triangle.toml')!r}))", "OpenGL glfw"),
        (f"import raster; raster.render(raster.load({str(SCENES / 'triangle.toml')!r}), 'gl')", "raster.pipeline"),
    ],
)
def test_what_is_not_needed_is_not_loaded(code, absent):
    result = finish(python(f"{code}; import sys; print('loaded:', *(set({absent.split()}) & set(sys.modules)))"))
    assert result.stdout.splitlines()[-1] == "loaded:", result.stderr
