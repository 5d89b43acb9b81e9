// Instead of a picture, draws something wherever one of a stage's loops ran too long: see `LOOP_GUARD` in the compiler.
uniform int out_first_loop;  // Loops with a lower number are ignored.

void main() {
#if VERTEX_STAGE && CHECKS_VERTICES
    shade_vertex();
    gl_Position = vec4(0.0, 0.0, out_endless >= out_first_loop ? 0.0 : 2.0, 1.0);
#elif VERTEX_STAGE
    gl_Position = shade_vertex();
#elif !CHECKS_VERTICES
    shade_fragment(gl_FrontFacing);
    if (out_endless < out_first_loop)
        discard;
#endif
}
