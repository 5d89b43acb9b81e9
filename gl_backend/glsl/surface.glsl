// What the stages of the surface pass share.
#if SURFACE
layout(std140) uniform SurfaceUniforms {
    mat3 normal_matrix;
    vec4 depth_row;
    int object;
} node;

// `view_depth` is a numerator and a denominator, since a mesh's positions may be homogeneous.
#define SURFACE_MEMBERS { vec3 weights; vec3 normal; vec2 view_depth; flat int primitive; }
#endif
