// The air, the sun and the stars, wherever no ground was drawn.
#import bevy_pbr::mesh_view_bindings::view
#import horizon_globe::scene::{scene, look_through, develop, STRETCH, GROUND, TOP}

struct Corner {
    @builtin(position) position: vec4<f32>,
    @location(0) ray: vec3<f32>,
    @location(1) @interpolate(perspective, centroid) glow: vec3<f32>,
    // The transmittance of the air; zero below the horizon.
    @location(2) @interpolate(perspective, centroid) clarity: vec3<f32>,
}

const HALF_TURN: f32 = 3.14159265;
// From inside the air, its rings stop just short of the zenith.
const HIGHEST_RING: f32 = 0.98 * HALF_TURN;
// The powers by which rings crowd towards the horizon.
const CROWDING_IN_AIR: f32 = 2.6;
const CROWDING_IN_SPACE: f32 = 1.6;
// pow() is undefined at 0.
const LOWEST_RING: f32 = 1e-6;
// For an axis with z above this, the pole is too nearly parallel to give a perpendicular.
const NEARLY_POLAR: f32 = 0.999;
const ENDLESS: f32 = 1e9;
const AIR_STEPS: i32 = 8;

// Cells of the stars' grid in a radian.
const STAR_CELLS: f32 = 70.0;
const EMPTY_CELLS: f32 = 0.7;
const FAINTEST_STAR: f32 = 0.007;
const BRIGHTEST_STAR: f32 = 0.5;
// The higher, the fewer bright stars.
const STAR_RARITY: f32 = 70.0;
// How fast a star fades with the square of the pixels from its middle.
const STAR_SHARPNESS: f32 = 1.6;
const WARM_STAR: vec3<f32> = vec3(1.0, 0.85, 0.7);
const COLD_STAR: vec3<f32> = vec3(0.75, 0.85, 1.0);
// How fast the blue of the sky drowns the stars.
const DROWNING: f32 = 60.0;

// In radians.
const SUN_RADIUS: f32 = 0.0047;
const SUN_BRIGHTNESS: f32 = 40.0;
const HALO_BRIGHTNESS: f32 = 0.6;
// For each radian from the sun.
const HALO_FADING: f32 = 70.0;

// `place` holds a bearing in radians, and a ring: -1 at the nadir, 0 on the horizon, 1 where the air ends and 2 at the
// zenith. The air changes slowly along the rings, so it is worked out only at their corners.
@vertex
fn vertex(@location(0) place: vec3<f32>) -> Corner {
    let bearing = place.x;
    let ring = place.y;
    let radius = length(scene.eye);
    let up = scene.eye / radius;
    let reference = select(vec3(0.0, 0.0, 1.0), vec3(1.0, 0.0, 0.0), abs(up.z) > NEARLY_POLAR);
    let across = normalize(cross(up, reference));
    let level = across * cos(bearing) + cross(up, across) * sin(bearing);

    // Angles are from the nadir.
    let is_in_space = radius > TOP;
    let horizon = asin(min(GROUND / radius, 1.0));
    let top = select(HIGHEST_RING, asin(min(TOP / radius, 1.0)), is_in_space);
    let crowding = select(CROWDING_IN_AIR, CROWDING_IN_SPACE, is_in_space);
    let in_air = mix(horizon, top, pow(clamp(ring, LOWEST_RING, 1.0), crowding));
    let above_air = max(ring - 1.0, 0.0);
    let under_horizon = max(-ring, 0.0);
    let angle = mix(in_air, HALF_TURN, above_air) * (1.0 - under_horizon);
    let ray = normalize((level * sin(angle) - up * cos(angle)) / STRETCH);

    // Under the horizon, the sky keeps the horizon's colour: a seabed or a hollow can leave it bare.
    let air = look_through(level * sin(in_air) - up * cos(in_air), ENDLESS, 1.0, AIR_STEPS);
    let position = view.clip_from_world * vec4(ray, 0.0);
    return Corner(vec4(position.xy, 0.0, position.w), ray, air.glow, air.clarity * step(0.0, ring));
}

// Three numbers from 0 to 1 for a cell. The multipliers are only odd numbers whose bits are well mixed.
fn random(cell: vec3<f32>) -> vec3<f32> {
    var bits = bitcast<vec3<u32>>(vec3<i32>(cell)) * vec3(0x9e3779b1u, 0x85ebca77u, 0xc2b2ae3du);
    let folded = bits.x ^ (bits.y >> 3u) ^ (bits.z >> 7u);
    bits = folded * vec3(0x27d4eb2fu, 0x165667b1u, 0x2c1b3c6du) + bits.yzx;
    bits = (bits ^ (bits >> vec3(15u))) * 0x846ca68bu;
    // A float holds 24 bits exactly.
    return vec3<f32>(bits >> vec3(8u)) / f32(1u << 24u);
}

// A fourth random number, from the low digits of two others.
fn one_more(luck: vec3<f32>) -> f32 {
    return fract(luck.x * 173.0 + luck.y * 59.0);
}

// Procedural stars, at most one to each cell of a grid round the eye.
fn stars(ray: vec3<f32>, pixel: f32) -> vec3<f32> {
    let turn = vec2(cos(scene.star_turn), sin(scene.star_turn));
    let turned = vec3(dot(ray.xy, turn), ray.y * turn.x - ray.x * turn.y, ray.z);
    let cell = floor(turned * STAR_CELLS);
    let luck = random(cell);
    // In the middle half of its cell, so that no star is cut off.
    let star = normalize(cell + 0.25 + 0.5 * luck);
    let pixels_off = length(star - turned) / pixel;
    let rank = one_more(luck);
    let brightness = FAINTEST_STAR * step(EMPTY_CELLS, rank) + BRIGHTEST_STAR * exp(STAR_RARITY * (rank - 1.0));
    let colour = mix(WARM_STAR, COLD_STAR, luck.z);
    return colour * brightness * exp(-STAR_SHARPNESS * pixels_off * pixels_off);
}

fn sun(ray: vec3<f32>, pixel: f32) -> f32 {
    let radians_off = length(ray - scene.sun);
    let disc = 1.0 - smoothstep(SUN_RADIUS, SUN_RADIUS + pixel, radians_off);
    let halo = exp(-radians_off * HALO_FADING);
    return SUN_BRIGHTNESS * disc + HALO_BRIGHTNESS * halo;
}

@fragment
fn fragment(corner: Corner) -> @location(0) vec4<f32> {
    let ray = normalize(corner.ray);
    // Radians that a pixel covers.
    let pixel = 2.0 / (view.clip_from_view[1][1] * view.viewport.w);
    let darkness = exp(-DROWNING * corner.glow.b * scene.exposure) / scene.exposure;
    let beyond = stars(ray, pixel) * darkness + sun(ray, pixel) * (1.0 - scene.is_fixed);
    return develop(corner.glow + corner.clarity * beyond, corner.position.xy);
}
