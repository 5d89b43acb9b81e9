// The vertex stage. `shade_vertex` comes from the material's shader.
#if SURFACE
layout(location = POSITION_LOCATION) in vec4 surface_position;
layout(location = NORMAL_LOCATION) in vec3 surface_normal;
out Surface SURFACE_MEMBERS surface;
#endif
#if SURFACE || LINE_BY_LINE
layout(location = NUMBER_LOCATION) in int surface_vertex_number;
#endif
#if LINE_BY_LINE
flat out int line_edge;
#endif
#if DRIVERS_CORNERS
out float out_of_view;
#endif

void main() {
    vec4 clip = shade_vertex();

#if SURFACE
    // The primitives' corners are stored one after another, so the vertex's number tells both.
    surface.primitive = surface_vertex_number / (LINE_BY_LINE == 1 ? 3 * CORNERS : CORNERS);
    surface.weights = vec3(equal(ivec3(surface_vertex_number % CORNERS), ivec3(0, 1, 2)));
    surface.normal = node.normal_matrix * surface_normal;
    surface.view_depth = vec2(dot(node.depth_row, clip), surface_position.w);
#endif
#if LINE_BY_LINE
    line_edge = surface_vertex_number / CORNERS % 3;
#endif

#if CORNERS == 1
    // A point is dropped whole if its centre is outside (section 2.22). Many drivers would draw the rest of it.
    if (out_of_view_volume(clip))
        clip = vec4(0.0, 0.0, 2.0, 1.0);
#elif DRIVERS_CORNERS
    out_of_view = float(out_of_view_volume(clip));
#endif
    gl_Position = clip;
}
