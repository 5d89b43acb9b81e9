#version 330 core
// A Julia set. The loop's length differs from pixel to pixel.
#ifndef STEPS
#define STEPS 48
#endif

struct Lamp {
    vec3 direction;
    vec3 color;
};

uniform Lamp lamps[4];
uniform int lamp_count;
uniform vec2 seed = vec2(-0.4, 0.6);

in Surface {
    vec3 normal;
    vec2 point;
} surface;

out vec4 color;

bool escapes(vec2 z, out float steps) {
    for (int i = 0; i < STEPS; i++) {
        z = vec2(z.x * z.x - z.y * z.y, 2.0 * z.x * z.y) + seed;
        if (dot(z, z) > 64.0) {
            steps = float(i) - log2(log2(dot(z, z))) + 4.0;
            return true;
        }
    }
    return false;
}

void main() {
    float steps;
    vec3 paint = vec3(0.05, 0.06, 0.15);
    if (escapes(surface.point, steps))
        paint = mix(vec3(0.95, 0.9, 0.8), vec3(0.9, 0.3, 0.1), min(steps / 16.0, 1.0));

    vec3 light = vec3(0.15), n = normalize(surface.normal);
    for (int i = 0; i < lamp_count; i++)
        light += lamps[i].color * max(dot(n, -normalize(lamps[i].direction)), 0.0);
    color = vec4(paint * light, 1.0);
}
