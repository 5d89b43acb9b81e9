"""Texture sampling: wrapping, filtering and mipmaps (OpenGL 3.3, section 3.8.11)."""

import numpy as np

from raster.scene.color import decode_srgb
from raster.scene.texture import FILTERS, Texture, filters_of, wraps_of
from raster.scene.values import Array, derived

# For a cube map's faces +x, -x, +y, -y, +z, -z: the directions in which its columns and its rows count, and its own.
X, Y, Z = np.eye(3)
FACES = np.array([(-Z, -Y, X), (Z, -Y, -X), (X, Z, Y), (X, -Z, -Y), (X, -Y, Z), (-X, -Y, -Z)])


def sample(texture: Texture, uv: Array, duv_dx: Array, duv_dy: Array, srgb: bool = False) -> Array:
    """(N, 4) colours at (N, 2) coordinates, given how these change from one pixel to the next."""
    levels, wraps = mipmaps(texture, srgb), wraps_of(texture)
    min_filter, mip_filter, mag_filter = filters_of(texture)
    lod = level_of_detail(levels[0], duv_dx, duv_dy)
    level = lod.clip(0, len(levels) - 1)
    if mip_filter == "nearest":
        level = np.ceil(level - 0.5)
    color = np.zeros((len(uv), 4))
    for number in range(int(level.min()), int(np.ceil(level.max())) + 1):
        share = 1 - abs(level - number)  # Trilinear filtering: the two nearest levels share a fragment.
        for name, applies in ((mag_filter, lod <= 0), (min_filter, lod > 0)):
            if (chosen := applies & (share > 0)).any():
                within_level = nearest if name == "nearest" else bilinear
                color[chosen] += share[chosen, None] * within_level(levels[number], uv[chosen], wraps)
    return color


def level_of_detail(image: Array, duv_dx: Array, duv_dy: Array) -> Array:
    """log2 of the texels that a step of one pixel crosses, in the direction that crosses more."""
    height, width = image.shape[:2]
    rho = np.maximum(np.hypot(*(duv_dx * (width, height)).T), np.hypot(*(duv_dy * (width, height)).T))
    return np.nan_to_num(np.log2(rho))


def nearest(image: Array, uv: Array, wraps: tuple[str, ...]) -> Array:
    """The texel that each point falls into."""
    i, j = np.floor(uv * image.shape[1::-1]).T
    return texel(image, i, j, wraps)


def bilinear(image: Array, uv: Array, wraps: tuple[str, ...]) -> Array:
    """A mixture of the four texels whose centres surround each point."""
    x, y = (uv * image.shape[1::-1] - 0.5).T
    i, j = np.floor(x), np.floor(y)
    s, t = (x - i)[:, None], (y - j)[:, None]
    below = (1 - s) * texel(image, i, j, wraps) + s * texel(image, i + 1, j, wraps)
    above = (1 - s) * texel(image, i, j + 1, wraps) + s * texel(image, i + 1, j + 1, wraps)
    return (1 - t) * below + t * above


def texel(image: Array, i: Array, j: Array, wraps: tuple[str, ...]) -> Array:
    return image[wrap(j, image.shape[0], wraps[1]), wrap(i, image.shape[1], wraps[0])]


def wrap(index: Array, size: int, mode: str) -> Array:
    """The texel that stands in for one beyond the border."""
    if mode == "repeat":
        index = index % size
    elif mode == "mirror":
        index = np.minimum(index % (2 * size), (-1 - index) % (2 * size))
    return np.nan_to_num(index).clip(0, size - 1).astype(int)


def sample_cube(cube: Texture, directions: Array, srgb: bool, filter: str) -> Array:
    """A direction's largest component picks the face. The linear filter mixes four texels, across the seams too."""
    side, face = len(cube.image[0]), (directions @ FACES[:, 2].T).argmax(axis=1)
    across, down, ahead = np.einsum("nij,nj->in", FACES[face], directions)
    place = (np.column_stack([across, down]) / ahead[:, None] + 1) / 2 * side
    if filter == "nearest":
        i, j = wrap(place, side, "clamp").T
        return as_floats(cube.image[face, j, i][None], srgb and cube.is_color)[0]
    color = np.zeros((len(face), 4))
    for step in ((0, 0), (1, 0), (0, 1), (1, 1)):
        centre = np.floor(place - 0.5) + 0.5 + step
        towards = np.einsum("ni,nij->nj", centre / side * 2 - 1, FACES[face, :2]) + FACES[face, 2]
        color += (1 - abs(place - centre)).prod(axis=1, keepdims=True) * sample_cube(cube, towards, srgb, "nearest")
    return color


@derived  # They are made once for each texture.
def mipmaps(texture: Texture, srgb: bool = False) -> list[Array]:
    """The levels, largest first: the image, and then those that came with it, or else averages down to one texel."""
    levels = [as_floats(image, srgb and texture.is_color) for image in (texture.image, *(texture.mipmaps or ()))]
    if FILTERS[texture.filter][1] is None:
        return levels[:1]
    while texture.mipmaps is None and levels[-1].shape[:2] != (1, 1):
        levels.append(halve(halve(levels[-1]).swapaxes(0, 1)).swapaxes(0, 1))
    return levels


def halve(image: Array) -> Array:
    """Half as many rows, each the average of two. If their number is odd, each new row covers a little more."""
    rows, half = len(image), len(image) // 2
    if rows % 2 == 0:
        return (image[0::2] + image[1::2]) / 2
    i = np.arange(half)[:, None, None]
    return ((half - i) * image[0:-1:2] + half * image[1::2] + (i + 1) * image[2::2]) / rows if half else image


def as_floats(image: Array, srgb: bool) -> Array:
    """(H, W, 4) in 0..1, with row 0 at v = 0. Colours are averaged as light, so sRGB bytes are decoded first."""
    if image.ndim == 2:  # a depth buffer
        image = np.dstack([image, np.zeros_like(image), np.zeros_like(image), np.ones_like(image)])
    elif image.dtype == np.uint8:
        image = image / np.float32(255)
        if srgb:
            image[..., :3] = decode_srgb(image[..., :3])
    return image[::-1]
