#version 130
// OpenGL's fixed-function texturing, fog and alpha test (OpenGL 2.1, sections 3.8.13, 3.9, 3.10 and 4.1.4).

#define TWO_SIDED 0
#define SEPARATE_SPECULAR 0
#define TEXTURED 0
#define BORDER 0
#define ALPHA_TEST 0
#define BUILT_IN_VARYINGS 0
#define FOG 0
#define INTERPOLATION smooth

#if BUILT_IN_VARYINGS
#define front_color gl_Color
#define coordinates gl_TexCoord[0]
#define fog_distance gl_FogFragCoord
#else
INTERPOLATION in vec4 front_color, front_highlight, back_color, back_highlight;
in vec4 coordinates;
in float fog_distance;
#endif

uniform sampler2D image;
uniform vec4 environment_color;
uniform vec4 border_color;
uniform vec2 image_size;
uniform vec3 fog_color;
uniform float fog_start, fog_end, fog_density;
uniform float alpha_reference;

vec4 texel() {
    vec2 uv = coordinates.st / coordinates.q;
    vec4 value = texture(image, uv);
#if BORDER
    // A linear filter mixes the border in, within half a texel of the edge. GL_CLAMP never goes beyond the edge.
    vec2 inside = clamp(max(min(uv, 1.0 - uv) * image_size + 0.5, LEAST_INSIDE), 0.0, 1.0);
    value = mix(border_color, value, inside.s * inside.t);
#endif
    return value;
}

void main() {
    vec4 c = front_color;
#if TWO_SIDED
    c = gl_FrontFacing ? c : back_color;
#endif
#if TEXTURED
    vec4 t = texel();
    c = vec4(TEXTURE_RGB, TEXTURE_ALPHA);
#endif
#if SEPARATE_SPECULAR && TWO_SIDED
    c.rgb += gl_FrontFacing ? front_highlight.rgb : back_highlight.rgb;
#elif SEPARATE_SPECULAR
    c.rgb += front_highlight.rgb;
#endif
    c = clamp(c, 0.0, 1.0);
#if FOG
    float d = abs(fog_distance);
    c.rgb = mix(fog_color, c.rgb, clamp(FOG_FACTOR, 0.0, 1.0));
#endif
#if ALPHA_TEST
    float alpha = floor(c.a * 255.0 + 0.5);
    if (!(ALPHA_PASSES)) discard;
#endif
    gl_FragColor = c;
}
