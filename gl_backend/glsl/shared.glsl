// What all stages share. The macros come from `Variant` in programs.py.
// Global names begin with `line_`, `out_` or `surface_`, which the shader compiler never generates.
// It lists the macros by name, in raster/compiler/glsl/syntax.py.
#define ALIASED_LINES (EXPANDED && !AS_POINTS && !MULTISAMPLED)
#define DRIVERS_CORNERS (CORNERS == 3 && AS_POINTS && !EXPANDED)

bool out_of_view_volume(vec4 clip) {
    return !all(lessThanEqual(abs(clip.xyz), vec3(clip.w)));
}

#if SURFACE
layout(std140) uniform SurfaceUniforms {
    mat3 normal_matrix;
    vec4 depth_row;
    vec2 to_sample;
    int object;
} node;

// `view_depth` is a numerator and a denominator, since a mesh's positions may be homogeneous.
#define SURFACE_MEMBERS { vec3 weights; vec3 normal; vec2 view_depth; flat int primitive; }
#endif
