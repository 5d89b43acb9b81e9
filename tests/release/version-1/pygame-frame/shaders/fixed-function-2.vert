#version 130
// OpenGL's fixed-function transformation and lighting (OpenGL 2.1, sections 2.11 and 2.14).

#define LIGHTING 1
#define TWO_SIDED 0
#define SEPARATE_SPECULAR 0
#define TEXTURE_COORDINATES 0
#define BUILT_IN_VARYINGS 0
#define FOG 0
#define INTERPOLATION smooth
#define LIGHTS 1
#define NORMALIZE 0
#define LOCAL_VIEWER 0
#define FRONT_AMBIENT front_ambient
#define FRONT_DIFFUSE front_diffuse
#define FRONT_SPECULAR front_specular
#define FRONT_EMISSION front_emission

#if BUILT_IN_VARYINGS
#define front_color gl_FrontColor
#define front_highlight gl_FrontSecondaryColor
#define coordinates gl_TexCoord[0]
#define fog_distance gl_FogFragCoord
#else
INTERPOLATION out vec4 front_color, front_highlight, back_color, back_highlight;
out vec4 coordinates;
out float fog_distance;
#endif

in vec4 position;
in vec3 normal;
in vec4 color;
in vec4 texcoord;

uniform mat4 modelview;
uniform mat4 modelview_projection;
uniform mat3 inverse_transpose;
uniform mat4 texture_matrix;

#if LIGHTING
struct Light {
    vec4 position;  // in eye space
    vec3 ambient, diffuse, specular;
    vec3 attenuation;  // constant, linear and quadratic
    vec3 spot_direction;
    float spot_exponent, spot_cos_cutoff;
};
#if LIGHTS
uniform Light lights[LIGHTS];
#endif
uniform vec3 scene_ambient;

uniform vec4 front_ambient;
uniform vec4 front_diffuse;
uniform vec4 front_specular;
uniform vec4 front_emission;
uniform float front_shininess;
uniform vec4 back_ambient;
uniform vec4 back_diffuse;
uniform vec4 back_specular;
uniform vec4 back_emission;
uniform float back_shininess;

// OpenGL defines 0 to the power of 0 as 1, and GLSL does not define it.
float power(float base, float exponent) {
    return exponent == 0.0 ? 1.0 : pow(max(base, 1e-30), exponent);
}

void shade(vec3 eye, vec3 n, vec4 ambient, vec4 diffuse, vec4 specular, vec4 emission, float shininess,
           out vec4 primary, out vec4 secondary) {
    vec3 sum = emission.rgb + ambient.rgb * scene_ambient;
    vec3 highlight = vec3(0.0);
#if LIGHTS
    vec3 to_viewer = LOCAL_VIEWER != 0 ? -normalize(eye) : vec3(0.0, 0.0, 1.0);
    for (int i = 0; i < LIGHTS; i++) {
        vec3 to_light = lights[i].position.xyz;
        float strength = 1.0;
        if (lights[i].position.w != 0.0) {
            to_light = to_light / lights[i].position.w - eye;
            float d = length(to_light);
            strength = 1.0 / dot(lights[i].attenuation, vec3(1.0, d, d * d));
        }
        to_light = normalize(to_light);
        if (lights[i].spot_cos_cutoff > -1.0) {
            float along = dot(-to_light, normalize(lights[i].spot_direction));
            strength *= along < lights[i].spot_cos_cutoff ? 0.0 : power(along, lights[i].spot_exponent);
        }
        float lambert = max(dot(n, to_light), 0.0);
        float blinn = lambert > 0.0 ? power(dot(n, normalize(to_light + to_viewer)), shininess) : 0.0;
        sum += strength * (ambient.rgb * lights[i].ambient + lambert * diffuse.rgb * lights[i].diffuse);
        highlight += strength * blinn * specular.rgb * lights[i].specular;
    }
#endif
    primary = clamp(vec4(SEPARATE_SPECULAR != 0 ? sum : sum + highlight, diffuse.a), 0.0, 1.0);
    secondary = clamp(vec4(highlight, 0.0), 0.0, 1.0);
}
#endif

void main() {
    gl_Position = modelview_projection * position;
    vec3 eye = (modelview * position).xyz;
#if LIGHTING
    vec3 n = inverse_transpose * normal;
#if NORMALIZE
    n = normalize(n);
#endif
    vec4 primary, secondary;
    shade(eye, n, FRONT_AMBIENT, FRONT_DIFFUSE, FRONT_SPECULAR, FRONT_EMISSION, front_shininess, primary, secondary);
    front_color = primary;
#if SEPARATE_SPECULAR
    front_highlight = secondary;
#endif
#if TWO_SIDED
    shade(eye, -n, BACK_AMBIENT, BACK_DIFFUSE, BACK_SPECULAR, BACK_EMISSION, back_shininess, primary, secondary);
    back_color = primary;
    back_highlight = secondary;
#endif
#else
    front_color = clamp(color, 0.0, 1.0);
#endif
#if TEXTURE_COORDINATES
    coordinates = texture_matrix * texcoord;
#endif
#if FOG
    fog_distance = abs(eye.z);  // at each vertex, as Mesa does, even for one behind the eye
#endif
}
