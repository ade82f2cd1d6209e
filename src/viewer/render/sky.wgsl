// The air, the sun and the stars, wherever no ground was drawn.
#import bevy_pbr::mesh_view_bindings::view
#import horizon_globe::scene::{scene, look_through, develop, STRETCH, GROUND, TOP}

struct Corner {
    @builtin(position) position: vec4<f32>,
    @location(0) ray: vec3<f32>,
    @location(1) @interpolate(perspective, centroid) glow: vec3<f32>,
    // What is left of light from beyond the air; nothing under the horizon.
    @location(2) @interpolate(perspective, centroid) clarity: vec3<f32>,
}

const HALF_TURN: f32 = 3.14159265;

// `place` holds a bearing in radians, and a ring: -1 at the nadir, 0 on the horizon, 1 where the air ends and 2 at the
// zenith. The air changes slowly along the rings, so it is worked out only at their corners.
@vertex
fn vertex(@location(0) place: vec3<f32>) -> Corner {
    let radius = length(scene.eye);
    let up = scene.eye / radius;
    let across = normalize(cross(up, select(vec3(0.0, 0.0, 1.0), vec3(1.0, 0.0, 0.0), abs(up.z) > 0.999)));
    let level = across * cos(place.x) + cross(up, across) * sin(place.x);

    // Angles are from the nadir.
    let horizon = asin(min(GROUND / radius, 1.0));
    let top = select(0.98 * HALF_TURN, asin(min(TOP / radius, 1.0)), radius > TOP);
    let ring = place.y;
    let in_air = mix(horizon, top, pow(clamp(ring, 1e-6, 1.0), select(2.6, 1.6, radius > TOP)));
    let angle = mix(in_air, HALF_TURN, max(ring - 1.0, 0.0)) * (1.0 + min(ring, 0.0));
    let ray = normalize((level * sin(angle) - up * cos(angle)) / STRETCH);

    // Under the horizon, the sky keeps the horizon's colour: a seabed or a hollow can leave it bare.
    let air = look_through(level * sin(in_air) - up * cos(in_air), 1e9, 1.0, 8);
    let position = view.clip_from_world * vec4(ray, 0.0);
    return Corner(vec4(position.xy, 0.0, position.w), ray, air.glow, air.clarity * step(0.0, ring));
}

fn random(cell: vec3<f32>) -> vec3<f32> {
    var bits = bitcast<vec3<u32>>(vec3<i32>(cell)) * vec3(0x9e3779b1u, 0x85ebca77u, 0xc2b2ae3du);
    bits = (bits.x ^ (bits.y >> 3u) ^ (bits.z >> 7u)) * vec3(0x27d4eb2fu, 0x165667b1u, 0x2c1b3c6du) + bits.yzx;
    bits = (bits ^ (bits >> vec3(15u))) * 0x846ca68bu;
    return vec3<f32>(bits >> vec3(8u)) / 16777216.0;
}

// Made-up stars, at most one to each cell of a lattice round the eye.
fn stars(ray: vec3<f32>, pixel: f32) -> vec3<f32> {
    let turn = vec2(cos(scene.star_turn), sin(scene.star_turn));
    let place = vec3(dot(ray.xy, turn), ray.y * turn.x - ray.x * turn.y, ray.z) * 70.0;
    let cell = floor(place);
    let luck = random(cell);
    let off = length(normalize(cell + 0.25 + 0.5 * luck) - place / 70.0) / pixel;
    let rank = fract(luck.x * 173.0 + luck.y * 59.0);
    let brightness = 0.007 * step(0.7, rank) + 0.5 * exp(70.0 * (rank - 1.0));
    return mix(vec3(1.0, 0.85, 0.7), vec3(0.75, 0.85, 1.0), luck.z) * brightness * exp(-1.6 * off * off);
}

@fragment
fn fragment(corner: Corner) -> @location(0) vec4<f32> {
    let ray = normalize(corner.ray);
    let pixel = 2.0 / (view.clip_from_view[1][1] * view.viewport.w);
    let off_sun = length(ray - scene.sun);
    let sun = 40.0 * (1.0 - smoothstep(0.0047, 0.0047 + pixel, off_sun)) + 0.6 * exp(-off_sun * 70.0);
    let darkness = exp(-60.0 * corner.glow.b * scene.exposure) / scene.exposure;
    let beyond = stars(ray, pixel) * darkness + sun * (1.0 - scene.is_fixed);
    return develop(corner.glow + corner.clarity * beyond, corner.position.xy);
}
