"""What the driver is and what it can do. A scene that asks for more is refused before anything is drawn."""

from dataclasses import dataclass

from gl_backend import gl
from gl_backend.objects import integers
from raster.errors import BackendUnavailableError

# What the renderer strings of drivers without a GPU hold.
_SOFTWARE = ("llvmpipe", "softpipe", "swiftshader", "software r", "swrast", "basic render", "gdi generic", "swr (")


@dataclass(frozen=True)
class Driver:
    """max_geometry_input: components of one vertex. max_geometry_output: of all that one primitive gives.

    reads_top_down: whether glReadPixels can turn the rows over as it copies them (GL_MESA_pack_invert).
    """

    renderer: str
    vendor: str
    version: str
    route: str
    max_samples: int
    max_image_side: int
    max_texture_side: int
    max_point_size: int
    max_attributes: int
    max_varying_components: int
    max_geometry_input: int
    max_geometry_output: int
    max_fragment_textures: int
    max_uniform_block_bytes: int
    reads_top_down: bool

    @property
    def name(self) -> str:
        return f"{self.renderer}, OpenGL {self.version}" + ", in software" * self.is_software

    @property
    def is_software(self) -> bool:
        return any(name in self.renderer.lower() for name in _SOFTWARE)

    @property
    def has_llvmpipes_rasterizer(self) -> bool:
        """zink on lavapipe has it too, and names it."""
        return "llvmpipe" in self.renderer

    def require(self, what: str, wanted: int, limit: int) -> None:
        if wanted > limit:
            raise BackendUnavailableError(
                f"the OpenGL driver ({self.renderer}) allows {what} of at most {limit:,}, not {wanted:,}; "
                "the 'cpu' backend can draw this"
            )

    def require_samples(self, samples: int) -> None:
        if samples > self.max_samples:
            raise BackendUnavailableError(
                f"the OpenGL driver ({self.renderer}) has no {samples}x multisampling; "
                "use one sample, another driver or the 'cpu' backend"
            )


def query_driver(route: str) -> Driver:
    extensions = {gl.glGetStringi(gl.GL_EXTENSIONS, index) for index in range(integers(gl.GL_NUM_EXTENSIONS)[0])}
    samples = (gl.GL_MAX_SAMPLES, gl.GL_MAX_COLOR_TEXTURE_SAMPLES, gl.GL_MAX_DEPTH_TEXTURE_SAMPLES)
    texture_side = integers(gl.GL_MAX_TEXTURE_SIZE)[0]
    return Driver(
        renderer=gl.glGetString(gl.GL_RENDERER).decode(errors="replace"),
        vendor=gl.glGetString(gl.GL_VENDOR).decode(errors="replace"),
        version=gl.glGetString(gl.GL_VERSION).decode(errors="replace"),
        route=route,
        max_samples=max(1, min(integers(limit)[0] for limit in samples)),
        max_image_side=min(texture_side, *integers(gl.GL_MAX_VIEWPORT_DIMS)[:2]),
        max_texture_side=texture_side,
        max_point_size=integers(gl.GL_POINT_SIZE_RANGE)[1],
        max_attributes=integers(gl.GL_MAX_VERTEX_ATTRIBS)[0],
        max_varying_components=min(_limit("vertex_output_components"), _limit("fragment_input_components")),
        max_geometry_input=_limit("geometry_input_components"),
        max_geometry_output=_limit("geometry_total_output_components"),
        max_fragment_textures=_limit("texture_image_units"),
        max_uniform_block_bytes=_limit("uniform_block_size"),
        reads_top_down=b"GL_MESA_pack_invert" in extensions,
    )


def _limit(name: str) -> int:
    return integers(gl.constant(f"max_{name}"))[0]
