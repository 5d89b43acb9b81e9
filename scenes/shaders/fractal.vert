#version 330 core
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;

uniform mat4 model, view, projection;
uniform mat3 world_normal_matrix;

out Surface {
    vec3 normal;
    vec2 point;
} surface;

void main() {
    surface.normal = world_normal_matrix * normal;
    surface.point = position.xy * 1.4;
    gl_Position = projection * view * model * vec4(position, 1.0);
}
