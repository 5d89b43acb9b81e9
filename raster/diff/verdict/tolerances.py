"""How far a conforming rasterizer may differ from the reference.

The profile gives the rest: the subpixel grid, the error of a vertex, the precision of depth and of filter weights, and
the error of the mip level.
"""

from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, to_float
from raster.runtime.records import i64

FLOAT_ERROR = 2.0**-22  # relative: a few roundings of a float32
DEPTH_STEPS = 4  # of the depth buffer, on top of what moving the vertices does to depth
BYTE_ROUNDING = 1  # levels, each time that a colour is stored
BLEND_SOURCE = 0.5 / 255  # a driver may round a fragment to bytes before it blends
TEXEL_POSITION = 2 / 256  # texels: filter weights have eight bits, and may be truncated instead of rounded
CLOSE_LEVEL = 0.12  # mip levels: a logarithm's approximation. A pixel that needs more is marked, for `residue`.
TIE = 1 / 1024  # pixels: a movement that lets a tie go either way
TEXEL_VALUE = 2.0  # levels: each of a filter's mixes may be done in bytes
OFFSET_UNIT = (0.01, 4.0)  # steps of the depth buffer: the least and the most that a unit of polygon offset may be
SLIVER = 4  # A triangle less high than this many times its vertices' tolerance may face either way.
CLIP_ERROR = 0.5  # pixels: the most by which float32 clipping is allowed to misplace a corner
FARTHEST_PROBE = 8.0  # pixels: the most by which a sliver's uncertainty is allowed to move its values
OFFSET_SLOPE = 0.42  # polygon offset may take the slope's length for its larger component: up to sqrt(2) times as much
LINE_SHIFT = 1.0  # pixels, across an aliased line and along it (OpenGL 3.3, section 3.5.1)
LINE_END = 1.5  # pixels: the diamond-exit rule moves an end by a half, and the count of fragments may be off by one
LINE_LEVEL = 0.5  # mip levels: a line's scale may be measured along the line, or along its major axis

# A pixel counts towards `unsharp` if the colours that would pass there span more than this many levels.
SHARP_SPAN = 12


@kernel(inline=True)
def hashed(key: int, number: Lanes) -> Lanes:
    """16 random bits for each number. They are a function of the arguments, so a verdict never changes."""
    bits = (number * 0x2545F491) ^ (key * 0x61C88647)
    bits = (bits ^ bits >> 15) * 0x2C1B3C6D
    bits = (bits ^ bits >> 12) * 0x297A2D39
    return (bits ^ bits >> 15) >> 8 & 0xFFFF


@kernel(inline=True)
def jitter(key: int, number: Lanes) -> Lanes:
    """A random fraction of a tolerance, in -1..1. Half are exactly -1 or 1, where matches are most often found."""
    return min(max(to_float(hashed(key, number)) * (4 / 0xFFFF) - 2.0, -1.0), 1.0)


@kernel(inline=True)
def hash_combine(key: int, number: float) -> int:
    """Combine a number into a hash key."""
    key = (key ^ i64(min(max(number, -1e9), 1e9) * 2.0**30)) * 0x2545F4914F6CDD1D
    return key ^ key >> 32
