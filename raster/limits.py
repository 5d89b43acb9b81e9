"""The largest inputs that are accepted. Past one, the refusal comes before anything is allocated."""

from raster.errors import RasterError

IMAGE_SIDE = 16_384
TEXTURE_SIDE = 16_384
VERTICES = 100_000_000  # in a mesh, and in a frame with each instance of a mesh counted
PRIMITIVES = 200_000_000  # likewise
NODES = 1_000_000
UNSTORED_ROWS = 10_000_000  # in all the glTF accessors that have no bytes in the file
NESTING = 64  # of nodes in a scene file, and of passes
TESSELLATION = 32_000_000  # triangles, or grid points, in one generated shape
FORMULA = 4000  # characters
FORMULA_DEPTH = 200
LIGHTS = 16
SHADOW_LIGHTS = 4
SHADER_SOURCE = 200_000  # characters
SHADER_OPERATIONS = 20_000  # on single numbers, in one stage, with its functions inlined
LOOP_ITERATIONS = 60_000  # of a shader's loop, with those inside it; llvmpipe silently ends all loops after 65,535
SHADER_INPUTS = 12  # attributes, varyings and textures, each; every OpenGL 3.3 driver has room for so many
UNIFORM_WORDS = 4096  # likewise
POINT_SIZE = 255  # pixels; the width of lines too
THREADS = 1024  # and worker processes
FRAMES = 1_000_000  # in an animation, and views of one input in a batch
GIF_PIXELS = 2_000_000_000  # in all the frames of a GIF, which are in memory together


def check(count: int, limit: int, what: str) -> None:
    """Refuse `count` of `what` (a plural) if that is more than `limit`."""
    if count > limit:
        raise RasterError(f"{count:,} {what} are more than the limit of {limit:,}")
