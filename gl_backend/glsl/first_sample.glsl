// Copies sample 0 of each pixel. glBlitFramebuffer would average the samples, or take one of the driver's choosing.
#if INTEGER
uniform isampler2DMS image;
out ivec4 value;
#else
uniform sampler2DMS image;
out vec4 value;
#endif

void main() {
    value = texelFetch(image, ivec2(gl_FragCoord.xy), 0);
}
