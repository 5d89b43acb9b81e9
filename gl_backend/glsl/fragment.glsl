// The fragment stage. `shade_fragment` comes from the material's shader, and may discard.
#if SURFACE
in Surface SURFACE_MEMBERS surface;
layout(location = 0) out vec4 out_object;
layout(location = 1) out vec4 out_primitive;
layout(location = 2) out float out_view_depth;
layout(location = 3) out vec4 out_normal;
layout(location = 4) out vec4 out_weights;

// A varying at sample 0 instead of the pixel's centre, which may lie outside the primitive. Divided by w, a varying is
// linear on the screen, so its derivatives extrapolate to the sample exactly.
vec3 surface_at_sample(vec3 value) {
#if MULTISAMPLED
    vec4 over_w = vec4(value, 1.0) * gl_FragCoord.w;
    over_w += dFdx(over_w) * node.to_sample.x + dFdy(over_w) * node.to_sample.y;
    value = over_w.xyz / over_w.w;
#endif
    return value;
}

// A number's four bytes as a colour, the lowest in red.
vec4 surface_bytes(int number) {
    return vec4((ivec4(number) >> ivec4(0, 8, 16, 24)) & 255) / 255.0;
}

void surface_write() {
    vec3 weights = max(surface_at_sample(surface.weights), 0.0);
    vec3 normal = surface_at_sample(surface.normal);
    vec3 view_depth = surface_at_sample(vec3(surface.view_depth, 0.0));
    out_object = surface_bytes(node.object);
    out_primitive = surface_bytes(surface.primitive);
    out_view_depth = view_depth.x / view_depth.y;
    out_normal = vec4(length(normal) > 0.0 ? normalize(normal) : vec3(0.0), 0.0);
    out_weights = vec4(weights / (weights.x + weights.y + weights.z), 0.0);
}
#else
layout(location = 0) out vec4 out_color;
#endif

#if ALIASED_LINES
flat in ivec4 line_ends;
#elif DRIVERS_CORNERS
in float out_of_view;
#endif
#if SCISSORED
uniform vec2 out_scissor_corner;
#endif

void main() {
#if SURFACE
    surface_write();
    shade_fragment(CORNERS < 3 || gl_FrontFacing);
#else
    out_color = shade_fragment(CORNERS < 3 || gl_FrontFacing);
#endif

#if ALIASED_LINES
    if (!line_covers(line_ends.xy, line_ends.zw, ivec2(gl_FragCoord.xy)))
        discard;
#elif DRIVERS_CORNERS
    // Mesa also draws some of the corners that clipping makes. Those are interpolated partly from a clipped corner.
    if (out_of_view > 0.0)
        discard;
#endif
#if SCISSORED
    // With multisampling, llvmpipe's scissor lets half a pixel through on the left and at the bottom.
    if (any(lessThan(gl_FragCoord.xy, out_scissor_corner)))
        discard;
#endif
}
