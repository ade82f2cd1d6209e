// A model's triangles, lines and points, under the terrain's light and haze.

#import bevy_pbr::{mesh_functions, mesh_view_bindings::view}
#import horizon_globe::scene::{scene, develop}
#import horizon_globe::surface::Surface
#import horizon_globe::light::{Shade, hill_shade, lit, through_air}

struct Model {
    // The point that the instances are measured from, in the integer steps of polylines and a remainder in metres.
    origin_steps: vec3<i32>,
    origin_height: f32,
    origin_rest: vec3<f32>,
    // Metres between neighbouring points.
    point_spacing: f32,
    up: vec3<f32>,
    // A fragment with less opacity is discarded.
    alpha_cutoff: f32,
    base_colour: vec4<f32>,
    emissive: vec3<f32>,
    is_unlit: u32,
}

@group(#{MATERIAL_BIND_GROUP}) @binding(20) var<uniform> model: Model;
@group(#{MATERIAL_BIND_GROUP}) @binding(21) var base_texture: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(22) var base_sampler: sampler;

// As in terrain/mesh/polyline_mesh.rs.
const STEPS_PER_METRE: f32 = 128.0;
// As in models/exaggeration.rs.
const MIN_EXAGGERATION: f32 = 0.01;
// The mesh tag, as in models.rs.
const VERDICT: u32 = 7u;
const HAS_ADDITIONS: u32 = 8u;

const GAMMA: f32 = 2.2;
// A point's diameter in spacings, and its limits in pixels. A tile that others add to has its gaps filled by them.
const POINT_SIZE: f32 = 1.7;
const MIN_POINT_PIXELS: f32 = 1.6;
const MAX_POINT_PIXELS: f32 = 14.0;
const MAX_ADDED_TO_PIXELS: f32 = 3.0;
// The terrain's light is made for dark imagery. This keeps a white roof from glaring.
const REFLECTANCE: f32 = 0.72;
// The share of the light on level ground that bounces onto a wall.
const BOUNCE: f32 = 0.2;
const VERDICT_OPACITY: f32 = 0.8;
const CULLED_BRIGHTNESS: f32 = 0.75;

struct Vertex {
    @builtin(instance_index) instance: u32,
    @location(0) position: vec3<f32>,
    // Zero if there is none. For a point, w says which corner of its triangle this is.
    @location(1) normal: vec4<f32>,
    @location(2) uv: vec2<f32>,
    @location(3) colour: vec4<f32>,
}

struct Fragment {
    @builtin(position) position: vec4<f32>,
    @location(0) from_eye: vec3<f32>,
    @location(1) normal: vec3<f32>,
    // For a point, the position in its disc of radius 1.
    @location(2) uv: vec2<f32>,
    @location(3) colour: vec4<f32>,
    @location(4) @interpolate(flat) tag: u32,
}

// A corner of the triangle round a disc of radius 1.
fn point_corner(number: f32) -> vec2<f32> {
    return vec2(number * sqrt(3.0), 2.0 - 3.0 * abs(number));
}

fn point_pixels(depth: f32, tag: u32) -> f32 {
    let focal = view.clip_from_view[1][1] * view.viewport.w / 2.0;
    let largest = select(MAX_POINT_PIXELS, MAX_ADDED_TO_PIXELS, (tag & HAS_ADDITIONS) != 0u);
    let pixels = POINT_SIZE * model.point_spacing * focal / depth;
    return clamp(pixels, MIN_POINT_PIXELS * scene.pixel_scale, largest * scene.pixel_scale);
}

@vertex
fn vertex(in: Vertex) -> Fragment {
    let local = (mesh_functions::get_world_from_local(in.instance) * vec4(in.position, 1.0)).xyz;
    let stretch = max(scene.exaggeration, MIN_EXAGGERATION);
    let rise = (model.origin_height + dot(local, model.up)) * (stretch - 1.0);
    let origin = vec3<f32>(model.origin_steps - scene.eye_steps) / STEPS_PER_METRE + (model.origin_rest - scene.eye_rest);
    let from_eye = origin + local + model.up * rise;

    var normal = mesh_functions::mesh_normal_local_to_world(in.normal.xyz, in.instance);
    normal += model.up * dot(normal, model.up) * (1.0 / stretch - 1.0);
    let colour = vec4(pow(in.colour.rgb, vec3(GAMMA)), in.colour.a) * model.base_colour;
    let tag = mesh_functions::get_tag(in.instance);
    var out = Fragment(view.clip_from_world * vec4(from_eye, 1.0), from_eye, normal, in.uv, colour, tag);
#ifdef POINTS
    out.uv = point_corner(in.normal.w);
    let offset = out.uv * point_pixels(out.position.w, tag) / view.viewport.zw;
    out.position += vec4(offset * out.position.w, 0.0, 0.0);
#endif
    return out;
}

// The normal on the side that faces the eye. A triangle with none is shaded flat.
fn normal_of(in: Fragment) -> vec3<f32> {
#ifdef TRIANGLES
    let of_face = cross(dpdy(in.from_eye), dpdx(in.from_eye));
    let facing = normalize(of_face * -sign(dot(of_face, in.from_eye)) + model.up * 1e-20);
    let given = in.normal * sign(dot(in.normal, facing));
#else
    let facing = model.up;
    let given = in.normal;
#endif
    return select(facing, normalize(given), dot(given, given) > 1e-6);
}

// The light that a white surface gives off.
fn light_on(normal: vec3<f32>, ray: vec3<f32>) -> vec3<f32> {
    let white = Surface(vec3(REFLECTANCE), vec3(0.0), 1.0, 0.0, 0.0, vec2(0.0), model.origin_height, 0.0);
    let in_the_open = Shade(1.0, 1.0);
    let on_ground = lit(white, in_the_open, model.up, model.up, ray);
    if model.is_unlit != 0u {
        // A photograph has its own shading, but it still darkens at night.
        return min(on_ground / REFLECTANCE, vec3(1.0));
    }
    return lit(white, in_the_open, normal, model.up, ray) + on_ground * BOUNCE * (1.0 - dot(normal, model.up));
}

fn with_verdict(light: vec3<f32>, normal: vec3<f32>, tag: u32) -> vec3<f32> {
    let verdict = tag & VERDICT;
    if verdict == 0u {
        return light;
    }
    let shade = (0.5 + 0.5 * hill_shade(normal, model.up)) * select(CULLED_BRIGHTNESS, 1.0, verdict == 1u);
    return mix(light, scene.palette[verdict - 1u].rgb * shade / scene.exposure, VERDICT_OPACITY);
}

@fragment
fn fragment(in: Fragment) -> @location(0) vec4<f32> {
    let normal = normal_of(in);
#ifdef POINTS
    let colour = in.colour;
    if dot(in.uv, in.uv) > 1.0 {
        discard;
    }
#else
    let colour = in.colour * textureSampleBias(base_texture, base_sampler, in.uv, scene.mip_bias / 2.0);
#endif
#ifdef DISCARDS
    if colour.a < model.alpha_cutoff {
        discard;
    }
#endif
    let light = colour.rgb * light_on(normal, normalize(in.from_eye)) + model.emissive;
    let developed = develop(with_verdict(through_air(light, in.from_eye), normal, in.tag), in.position.xy);
#ifdef BLENDS
    return vec4(developed.rgb, colour.a);
#else
    return developed;
#endif
}
