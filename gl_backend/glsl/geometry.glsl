// The geometry stage, which makes triangles of wide lines: forward-compatible contexts refuse glLineWidth. It also
// draws the lines, edges and corners that drivers get wrong; `_variant` in recorder.py says which.
//
// With multisampling, a line is a rectangle (OpenGL 3.3, section 3.5.4). Without, it is a band that is a little too
// large, from which the fragment stage keeps exactly the right pixels.
#if CORNERS == 2
layout(lines) in;
#else
layout(triangles) in;
#endif
layout(triangle_strip, max_vertices = MAX_VERTICES) out;

uniform vec4 line_viewport;
uniform vec2 line_polygon_offset;
uniform bool line_first_provokes;

DECLARE_VARYINGS
#if SURFACE
in Surface SURFACE_MEMBERS surfaces[];
out Surface SURFACE_MEMBERS surface;
#endif
#if LINE_BY_LINE
flat in int line_edge[];
#endif
#if ALIASED_LINES
flat out ivec4 line_ends;
#endif

// One end of a clipped line: `t` of the way from corner to corner in clip space.
struct End {
    vec2 window;
    float depth;
    float w;
    float t;
};

#define PASS_SMOOTH(name) varyings.name = mix(corners[from].name, corners[to].name, end.t)
#define PASS_FLAT(name) varyings.name = line_first_provokes ? corners[0].name : corners[CORNERS - 1].name

// A vertex `offset` pixels away from an end, with that end's values.
void emit(int from, int to, End end, vec2 offset, ivec4 ends) {
    vec2 ndc = (end.window + offset - line_viewport.xy) / line_viewport.zw * 2.0 - 1.0;
    gl_Position = vec4(ndc, end.depth, 1.0) * end.w;
    PASS_VARYINGS
#if SURFACE
    surface.weights = mix(surfaces[from].weights, surfaces[to].weights, end.t);
    surface.normal = mix(surfaces[from].normal, surfaces[to].normal, end.t);
    surface.view_depth = mix(surfaces[from].view_depth, surfaces[to].view_depth, end.t);
    surface.primitive = surfaces[0].primitive;
#endif
#if ALIASED_LINES
    line_ends = ends;
#endif
    EmitVertex();
}

void emit_pair(int from, int to, End end, vec2 left, ivec4 ends) {
    emit(from, to, end, left, ends);
    emit(from, to, end, -left, ends);
}

// Narrow a range of t to where a distance that goes from `a` to `b` is not negative.
vec2 narrow(vec2 range, float a, float b) {
    if (a < 0.0 && b < 0.0)
        return vec2(1.0, 0.0);
    float crossing = a / (a - b);
    return vec2(a < 0.0 ? max(range.x, crossing) : range.x, b < 0.0 ? min(range.y, crossing) : range.y);
}

// The range of t that lies in the view volume.
vec2 visible_range(vec4 a, vec4 b) {
    vec2 range = vec2(0.0, 1.0);
    for (int axis = 0; axis < 3; axis++) {
        range = narrow(range, a.w + a[axis], b.w + b[axis]);
        range = narrow(range, a.w - a[axis], b.w - b[axis]);
    }
    return range;
}

End end_at(vec4 a, vec4 b, float t, float depth_offset) {
    vec4 clip = t == 1.0 ? b : a + t * (b - a);
    vec3 ndc = clamp(clip.xyz / clip.w, -1.0, 1.0);
    vec2 window = ndc.xy * (0.5 * line_viewport.zw) + (line_viewport.xy + 0.5 * line_viewport.zw);
    vec2 snapped = roundEven(window * LINE_SUBPIXELS) / LINE_SUBPIXELS;
    return End(snapped, ndc.z + 2.0 * depth_offset, clip.w, t);
}

// The line extended by `share` of its length past `near`. Depth is extrapolated; varyings never pass a vertex.
End beyond(End near, End far, float share) {
    float inverse_w = mix(1.0 / near.w, 1.0 / far.w, -share);
    float t = mix(near.t / near.w, far.t / far.w, -share) / inverse_w;
    vec2 window = mix(near.window, far.window, -share);
    float depth = near.depth + share * (near.depth - far.depth);
    if (inverse_w > 0.0 && t > 0.0 && t < 1.0)
        return End(window, depth, 1.0 / inverse_w, t);
    return End(window, depth, near.w, near.t);
}

// `winding` is 1 for counter-clockwise triangles and -1 for clockwise ones.
void draw_line(int from, int to, float winding, float depth_offset) {
    vec4 a = gl_in[from].gl_Position, b = gl_in[to].gl_Position;
    vec2 range = visible_range(a, b);
    End start = end_at(a, b, range.x, depth_offset), end = end_at(a, b, range.y, depth_offset);
    vec2 direction = end.window - start.window;
    if (range.x < range.y && start.w > 0.0 && end.w > 0.0 && direction != vec2(0.0)) {
        ivec4 ends = ivec4(vec4(start.window, end.window) * LINE_SUBPIXELS);
#if !ALIASED_LINES
        vec2 left = normalize(vec2(-direction.y, direction.x)) * (0.5 * line_width * winding);
        emit_pair(from, to, start, left, ends);
        emit_pair(from, to, end, left, ends);
#else
        // A pixel's centre may lie beyond an end, so the band goes on for a pixel each way.
        bool x_major = line_is_x_major(ends.xy, ends.zw);
        float pixel = 1.0 / abs(x_major ? direction.x : direction.y);
        vec2 left = sign(x_major ? vec2(0.0, direction.x) : vec2(-direction.y, 0.0));
        left *= (0.5 * line_width + 0.25) * winding;
        emit_pair(from, to, beyond(start, end, pixel), left, ends);
        emit_pair(from, to, start, left, ends);
        emit_pair(from, to, end, left, ends);
        emit_pair(from, to, beyond(end, start, pixel), left, ends);
#endif
        EndPrimitive();
    }
}

// A triangle's corner as a square, `line_width` across.
void draw_point(int corner, float winding, float depth_offset) {
    vec4 clip = gl_in[corner].gl_Position;
    if (!out_of_view_volume(clip) && clip.w > 0.0) {
        End centre = end_at(clip, clip, 0.0, depth_offset);
        vec2 side = vec2(winding, 1.0) * line_width;
        for (int vertex = 0; vertex < 4; vertex++)
            emit(corner, corner, centre, (vec2(vertex & 1, vertex >> 1) - 0.5) * side, ivec4(0));
        EndPrimitive();
    }
}

bool is_finite(vec4 clip) {
    return !any(isnan(clip)) && !any(isinf(clip));
}

#if CORNERS == 2
void main() {
    if (is_finite(gl_in[0].gl_Position) && is_finite(gl_in[1].gl_Position))
        draw_line(0, 1, 1.0, 0.0);
}
#else
// The triangle's polygon offset (section 3.6.4). Its plane is worked out without a division by w, which may be zero.
float polygon_offset(vec4 a, vec4 b, vec4 c, float area) {
    vec3 plane = a.z * cross(b.xyw, c.xyw) + b.z * cross(c.xyw, a.xyw) + c.z * cross(a.xyw, b.xyw);
    vec2 slope = area == 0.0 ? vec2(0.0) : abs(plane.xy / (area * line_viewport.zw));
    vec3 w = vec3(a.w, b.w, c.w);
    vec3 depths = clamp(0.5 * vec3(a.z, b.z, c.z) / max(w, 1e-30) + 0.5, 0.0, 1.0);
    int exponent_bits = floatBitsToInt(max(depths.x, max(depths.y, depths.z))) & 0x7F800000;
    float resolution = intBitsToFloat(exponent_bits) / 8388608.0;
    return line_polygon_offset.x * max(slope.x, slope.y) + line_polygon_offset.y * resolution;
}

// The edges are wound like the triangle, so culling, two-sided stencil and gl_FrontFacing treat them as they would it.
void main() {
    vec4 a = gl_in[0].gl_Position, b = gl_in[1].gl_Position, c = gl_in[2].gl_Position;
    if (is_finite(a) && is_finite(b) && is_finite(c)) {
        float area = dot(a.xyw, cross(b.xyw - a.xyw, c.xyw - a.xyw));
        float winding = area > 0.0 ? 1.0 : -1.0;
        float offset = line_polygon_offset == vec2(0.0) ? 0.0 : polygon_offset(a, b, c, area);
#if LINE_BY_LINE && AS_POINTS
        draw_point(line_edge[0], winding, offset);
#elif LINE_BY_LINE
        draw_line((line_edge[0] + 2) % 3, line_edge[0], winding, offset);
#elif AS_POINTS
        draw_point(0, winding, offset);
        draw_point(1, winding, offset);
        draw_point(2, winding, offset);
#else
        draw_line(2, 0, winding, offset);
        draw_line(0, 1, winding, offset);
        draw_line(1, 2, winding, offset);
#endif
    }
}
#endif
