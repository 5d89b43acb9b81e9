"""What is said beside each stage's picture, in the pipeline's order."""

from typing import NamedTuple


class Caption(NamedTuple):
    chapter: str
    label: str
    title: str
    sentence: str
    formula: str


_GEOMETRY, _RASTERIZATION, _FRAGMENTS = "Geometry", "Rasterization", "Fragments"

CAPTIONS = {
    "world": Caption(
        _GEOMETRY,
        "Frustum",
        "The scene and its view frustum",
        "Each node's matrix puts its mesh into the world. The camera sees what lies inside its frustum, between the "
        "near and the far plane, and projects it onto the near one.",
        "view = V · M · position",
    ),
    "volume": Caption(
        _GEOMETRY,
        "View volume",
        "The canonical view volume",
        "The projection and the divide by w turn the frustum into a cube. Perspective swells what is near, and crowds "
        "what is far against the back wall. From here on, drawing is just looking straight in.",
        "clip = P · view\nndc = clip.xyz / clip.w",
    ),
    "fates": Caption(
        _GEOMETRY,
        "Clipping",
        "Clipping and culling",
        "A primitive wholly outside one plane is dropped, and one that crosses the near or the far plane is cut; what "
        "lies out of view is darker here. A triangle that faces the culled way goes too.",
        "-w ≤ x, y, z ≤ w",
    ),
    "wireframe": Caption(
        _RASTERIZATION,
        "Wireframe",
        "Wireframe",
        "The viewport stretches the cube's front over the image, and each corner snaps to 1/256 of a pixel. These are "
        "the edges of the primitives that are left.",
        "window = (ndc + 1) / 2 · size",
    ),
    "coverage": Caption(
        _RASTERIZATION,
        "Coverage",
        "Samples and edges",
        "A triangle covers the sample points that lie on the inner side of all three edges. A sample exactly on an "
        "edge counts only for a left or a bottom edge, so two neighbours never both draw it.",
        "edge(a, b, p) = (b - a) \N{MULTIPLICATION SIGN} (p - a)",
    ),
    "ids": Caption(
        _RASTERIZATION,
        "Ids",
        "Primitive ids",
        "Each pixel has the colour of the primitive that is visible there. Where the picture turns to confetti, "
        "triangles are smaller than pixels, and a coarser mesh would do.",
        "",
    ),
    "barycentric": Caption(
        _RASTERIZATION,
        "Barycentric",
        "Barycentric coordinates",
        "Red, green and blue are the weights of a primitive's three corners. Corrected for perspective, they carry "
        "normals, colours and texture coordinates from the vertices to each pixel.",
        "weight ∝ screen weight / w",
    ),
    "depth": Caption(
        _FRAGMENTS,
        "Depth",
        "Depth",
        "The depth buffer keeps one number for each sample, and the usual test lets a fragment through only if it is "
        "nearer. Brighter is nearer here, stretched over the depths that occur.",
        "depth = (ndc.z + 1) / 2",
    ),
    "overdraw": Caption(
        _FRAGMENTS,
        "Overdraw",
        "Overdraw",
        "How many fragments reach each pixel's centre before any test. Unless they blend, all but one are "
        "wasted. A closed mesh gives at least two, and culling its back faces saves half.",
        "",
    ),
    "mip_levels": Caption(
        _FRAGMENTS,
        "Mip levels",
        "Mip levels",
        "The more texels a pixel spans, the smaller the copy of the texture that it reads: level 0 is the texture "
        "itself, and each next one is half as wide. Trilinear filtering mixes the two nearest levels.",
        "level = log₂(texels per pixel)",
    ),
    "normals": Caption(
        _FRAGMENTS,
        "Normals",
        "Normals",
        "The direction in which the surface faces at each pixel, in world space, with x, y and z as red, green and "
        "blue. Lighting compares it with the directions to the light and to the eye.",
        "diffuse = max(normal · light, 0)",
    ),
    "final": Caption(
        _FRAGMENTS,
        "Final",
        "The final image",
        "The fragment shader gives each fragment a colour, which replaces the stored one or blends with it. With "
        "multisampling, a pixel is the average of its four samples.",
        "",
    ),
}
