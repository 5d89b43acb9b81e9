"""Why a pixel may differ. A map of causes holds 0 where the pictures are the same, and else 1 + an index here."""

CAUSES = {
    "rounding": "Colours were rounded to bytes another way.",
    "edge": "The sample lies within the subpixel uncertainty of an edge or of a clipping cut.",
    "depth_tie": "Two surfaces lie closer than depth can be told apart.",
    "texture_filtering": "The mip level or the filter's weights differ, within what OpenGL allows.",
    "interpolation": "The shader gives this colour for inputs within the uncertainty of interpolation.",
    "line_or_point": "OpenGL leaves a line's or a point's pixels some latitude.",
    "multisampling": "Some of the pixel's samples lie within the uncertainty of an edge, or were averaged another way.",
    "unexplained": "No conforming rasterizer was found that could have drawn this.",
}
SAME, ROUNDING, EDGE, DEPTH_TIE, TEXTURE_FILTERING, INTERPOLATION, LINE_OR_POINT, MULTISAMPLING, UNEXPLAINED = range(
    len(CAUSES) + 1
)
