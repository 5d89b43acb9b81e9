"""A reference rasterizer on the CPU and in OpenGL, with a comparison that explains every pixel."""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

# Each public name and its module, which is imported on first use.
_PUBLIC = {
    "errors": ("BackendUnavailableError", "RasterError", "RasterWarning"),
    "scene.camera": ("Camera",),
    "scene.frame": ("Frame", "Stats"),
    "scene.light": ("AmbientLight", "DirectionalLight", "PointLight"),
    "scene.material": ("Material",),
    "scene.mesh": ("Mesh",),
    "scene.profile": ("Profile",),
    "scene.scene": ("Node", "Scene"),
    "scene.shader": ("Shader",),
    "scene.detail": ("Detail", "Level"),
    "geometry.framing": ("Orbit", "bounds", "frame_camera"),
    "scene.state": ("Blend", "State", "Stencil"),
    "scene.texture": ("Pass", "Texture"),
    "geometry.transforms": (
        "frustum", "look_at", "orthographic", "perspective", "rotate", "scale", "translate", "viewport", "windowing",
    ),
    "backends": ("Backend",),
    "renderer": ("Renderer", "render"),
    "formats.loading": ("load",),
    "tracing.history": ("explain",),
    "tracing.explanation": ("Explanation",),
    "formats.meshes": ("load_nodes", "save_nodes"),
    "formats.images": ("save", "load_texture"),
    "diff.compare": ("compare", "compare_images"),
    "diff.comparison": ("Comparison",),
    "diff.conformance.running": ("conform",),
    "diff.conformance.results": ("Conformance",),
    "diff.conformance.exporting": ("export_cases",),
}  # fmt: skip
_MODULES = {name: module for module, names in _PUBLIC.items() for name in names}
_PUBLIC_MODULES = ("meshes", "rays", "shapes")
__all__ = sorted([*_MODULES, *_PUBLIC_MODULES])

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _PUBLIC_MODULES:
            return import_module(f"raster.{name}")
        if name not in _MODULES:
            raise AttributeError(f"module 'raster' has no attribute {name!r}")
        globals()[name] = value = getattr(import_module(f"raster.{_MODULES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return __all__
