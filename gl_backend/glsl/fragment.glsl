// The fragment stage. `shade_fragment` comes from the material's shader, and may discard.
#if SURFACE
in Surface SURFACE_MEMBERS surface;
layout(location = 0) out int out_object;
layout(location = 1) out int out_primitive;
layout(location = 2) out float out_view_depth;
layout(location = 3) out vec4 out_normal;
layout(location = 4) out vec4 out_weights;
#else
layout(location = 0) out vec4 out_color;
#endif

#if WIDE && !MULTISAMPLED
flat in ivec4 line_ends;
#endif

void main() {
    vec4 color = shade_fragment(CORNERS < 3 || gl_FrontFacing);

#if WIDE && !MULTISAMPLED
    if (!line_covers(line_ends.xy, line_ends.zw, ivec2(gl_FragCoord.xy)))
        discard;
#endif

#if SURFACE
    float normal_length = length(surface.normal);
    out_object = node.object;
    out_primitive = surface.primitive;
    out_view_depth = surface.view_depth.x / surface.view_depth.y;
    out_normal = vec4(normal_length > 0.0 ? surface.normal / normal_length : vec3(0.0), 0.0);
    out_weights = vec4(surface.weights, 0.0);
#else
    out_color = color;
#endif
}
