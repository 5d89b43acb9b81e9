// The pixels of a wide line without multisampling (OpenGL 3.3, sections 3.5.1 and 3.5.2), decided in exact integers.
//
// The line is moved by (width - 1) / 2 towards the low end of its minor axis and drawn one pixel wide, by the
// diamond-exit rule. Each of those pixels is the lowest of a column. Ties are broken as if the line lay an epsilon further
// left, and a much smaller epsilon further down.
#if EXPANDED
uniform float line_width;

const int LINE_SUBPIXELS = 256;
const int LINE_HALF = LINE_SUBPIXELS / 2;

bool line_is_x_major(ivec2 a, ivec2 b) {
    return abs(b.x - a.x) >= abs(b.y - a.y);
}

// For a line that runs through `p` along +x or -x: the boundary between the columns whose diamonds it has left by
// then, and the rest. Counted in quarter subpixels, the two epsilons are 2 and 1.
int line_exit_boundary(ivec2 p, ivec2 hairs, bool forward) {
    ivec2 nudged = 4 * p - hairs;
    ivec2 from_centre = (nudged & (4 * LINE_SUBPIXELS - 1)) - 4 * LINE_HALF;
    bool in_diamond = abs(from_centre.x) + abs(from_centre.y) < 4 * LINE_HALF;
    return (nudged.x >> 10) + int(in_diamond ? !forward : from_centre.x > 0);
}

// The sign of a * b - c * d. The products need 46 bits; but where floats cannot tell, the low 32 bits hold it all.
int line_sign_of_difference(int a, int b, int c, int d) {
    float estimate = float(a) * float(b) - float(c) * float(d);
    return abs(estimate) > 1e9 ? int(sign(estimate)) : sign(int(uint(a) * uint(b) - uint(c) * uint(d)));
}

// Whether the line, with x as its major axis, passes above `p`.
bool line_is_above(ivec2 a, ivec2 b, ivec2 p, bool on_tie) {
    ivec2 along = b.x > a.x ? b - a : a - b;
    int side = line_sign_of_difference(along.y, p.x - a.x, along.x, p.y - a.y);
    return side == 0 ? on_tie : side > 0;
}

// `a` and `b` are the line's ends in subpixels.
bool line_covers(ivec2 a, ivec2 b, ivec2 pixel) {
    bool x_major = line_is_x_major(a, b);
    bool tie_is_above = x_major && sign(b.x - a.x) * sign(b.y - a.y) > 0;
    ivec2 hairs = x_major ? ivec2(2, 1) : ivec2(1, 2);
    if (!x_major) {
        a = a.yx;
        b = b.yx;
        pixel = pixel.yx;
    }

    ivec2 reach = ivec2(0, int(line_width) * LINE_HALF);
    ivec2 shift = reach - ivec2(0, LINE_HALF);
    int start = line_exit_boundary(a - shift, hairs, b.x > a.x);
    int end = line_exit_boundary(b - shift, hairs, b.x > a.x);
    ivec2 centre = pixel * LINE_SUBPIXELS + LINE_HALF;
    return pixel.x >= min(start, end) && pixel.x < max(start, end)
        && line_is_above(a, b, centre - reach, tie_is_above) && !line_is_above(a, b, centre + reach, tie_is_above);
}
#endif
