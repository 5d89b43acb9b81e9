// Copies sample 0 of each pixel. glBlitFramebuffer would average the samples, or take one of the driver's choosing.
uniform sampler2DMS image;
out vec4 value;

void main() {
    value = texelFetch(image, ivec2(gl_FragCoord.xy), 0);
}
