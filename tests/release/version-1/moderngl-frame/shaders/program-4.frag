#version 330
        in vec2 uv;
        uniform sampler2D picture;
        layout(std140) uniform Wave { float height; vec2 frequency; };
        out vec4 result;
        void main() { result = texture(picture, uv + height * sin(frequency * uv.yx)); }