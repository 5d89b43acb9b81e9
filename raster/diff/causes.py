"""Why a pixel may differ. A map of causes holds 0 where the pictures are the same, and else 1 + an index here."""

CAUSES = {
    "rounding": "Colours were rounded to bytes another way.",
    "edge": "The sample lies within the subpixel uncertainty of an edge or of a clipping plane.",
    "depth_tie": "Two surfaces are closer together than the depth buffer can resolve.",
    "texture_filtering": "The mip level or the filter's weights differ, within what OpenGL allows.",
    "interpolation": "The shader gives this colour for inputs within the uncertainty of interpolation.",
    "line_or_point": "OpenGL allows several ways to rasterize this line or point.",
    "multisampling": "Some of the pixel's samples lie within the uncertainty of an edge, or were averaged another way.",
    "unexplained": "No conforming rasterizer was found that could have drawn this.",
}
# The causes in the modes "exact" and "threshold".
THRESHOLD_CAUSES = {"tolerated": "The colour is within the threshold.", "unexplained": "The colour is off by too much."}
SAME, ROUNDING, EDGE, DEPTH_TIE, TEXTURE_FILTERING, INTERPOLATION, LINE_OR_POINT, MULTISAMPLING, UNEXPLAINED = range(
    len(CAUSES) + 1
)
