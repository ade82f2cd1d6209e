// Sunlight, sky light, the shadows of the ground, and the air between it and the eye.
#define_import_path horizon_globe::light
#import horizon_globe::scene::{scene, look_through, sun_at, sunlight, skylight, STRETCH, GROUND}
#import horizon_globe::tile::{tile, horizon_map, parent_horizon_map, clamped, PI, KILOMETRES, TINY}
#import horizon_globe::surface::{Spot, Surface}

struct Shade {
    // The visible share of the sky, then of the sun.
    openness: f32,
    sunshine: f32,
}

// The slope up to the skyline in eight directions, from east through north.
struct Skyline {
    northern: vec4<f32>,
    southern: vec4<f32>,
}

// Decodes `slope_byte` of terrain/shading/horizon_map.rs.
fn slopes_of(texel: vec4<f32>) -> vec4<f32> {
    let squeezed = texel * 2.0 - 1.0;
    return squeezed / max(1.0 - abs(squeezed), vec4(1.0 / 255.0));
}

fn skyline_at(texture: texture_2d<f32>, map: vec4<f32>, place: vec2<f32>) -> Skyline {
    let at = place * map.xy + map.zw;
    let northern = slopes_of(textureSampleLevel(texture, clamped, at, 0.0));
    let southern = slopes_of(textureSampleLevel(texture, clamped, at + vec2(0.0, 0.5), 0.0));
    return Skyline(northern * scene.exaggeration, southern * scene.exaggeration);
}

// Under a skyline of slope s, level ground gets 1 / (1 + s²) of an even sky's light.
fn open_sky(slopes: vec4<f32>) -> f32 {
    let rising = max(slopes, vec4(0.0));
    return dot(1.0 / (1.0 + rising * rising), vec4(0.125));
}

// The interpolation weights of four directions, starting at `first`, for a direction `eighths` of a turn from east.
fn shares_of(eighths: f32, first: f32) -> vec4<f32> {
    let apart = abs(eighths - first - vec4(0.0, 1.0, 2.0, 3.0));
    return saturate(1.0 - min(apart, 8.0 - apart));
}

// A shadow's edge is spread over this much slope, and this much more for each unit of the sun's own.
const PENUMBRA = vec2(0.025, 0.16);

fn shade_under(skyline: Skyline, spot: Spot) -> Shade {
    let sun = towards_light(spot.up);
    let level = vec2(dot(sun, spot.east), dot(sun, spot.north));
    // The directions run along the tile's cells, which are not square.
    let aspect = length(spot.up.xy) * tile.columns;
    let eighths = fract(atan2(level.y * aspect, level.x + TINY) / (2.0 * PI)) * 8.0;
    let ridge = dot(skyline.northern, shares_of(eighths, 0.0)) + dot(skyline.southern, shares_of(eighths, 4.0));
    let slope = dot(sun, spot.up) / max(length(level), TINY);
    let penumbra = PENUMBRA.x + PENUMBRA.y * abs(slope);
    return Shade(open_sky(skyline.northern) + open_sky(skyline.southern), smoothstep(-penumbra, penumbra, slope - ridge));
}

fn shade_from(texture: texture_2d<f32>, map: vec4<f32>, spot: Spot) -> vec2<f32> {
    if map.x == 0.0 {
        return vec2(1.0);
    }
    let shade = shade_under(skyline_at(texture, map, spot.place), spot);
    return vec2(shade.openness, shade.sunshine);
}

fn shade_at(spot: Spot, surface: Surface) -> Shade {
    var shade = shade_from(horizon_map, tile.horizon_transform, spot);
    if spot.maturity < 1.0 {
        shade = mix(shade_from(parent_horizon_map, tile.parent_horizon_transform, spot), shade, spot.maturity);
    }
    // Coarse terrain casts no shadows, so fade them out to match the neighbouring tile.
    shade = mix(shade, vec2(1.0), surface.shape_detail);
    return Shade(shade.x, shade.y);
}

// The fixed light's vertical and horizontal components, which are the same everywhere.
const RAKING = vec2(0.8, 0.9);
const FIXED_SUN = vec3(1.0, 0.98, 0.94);
const FIXED_SKY = vec3(0.27, 0.34, 0.48);
const FIXED_GLINT = vec3(0.42, 0.52, 0.6);
const FIXED_BRIGHTNESS: f32 = 0.55;
const SUN_BRIGHTNESS: f32 = 1.6;
// Sines of the sun's elevation between which it rises, and by which it is high.
const SUNRISE = vec2(-0.03, 0.01);
const HIGH_SUN: f32 = 0.35;
// The sky's share of the light under a low sun, and under a high one.
const SKY_SHARES = vec2(1.0, 0.34);
const STARLIGHT = vec3(0.006, 0.009, 0.016);
const GLINT_SHARPNESS: f32 = 70.0;
// The sun's glint: from straight above, the extra at a grazing angle, and the exponent between them.
const GLINT = vec3(0.1, 4.0, 4.0);
const FRESNEL_POWER: f32 = 5.0;
const MIRRORED_SKY = vec3(0.16, 0.22, 0.28);

fn raking(up: vec3<f32>) -> vec3<f32> {
    let along = normalize(scene.sun - up * dot(scene.sun, up) + TINY);
    return normalize(up * RAKING.x + along * RAKING.y);
}

fn towards_light(up: vec3<f32>) -> vec3<f32> {
    return select(scene.sun, raking(up), scene.is_fixed > 0.0);
}

// Relief under the fixed light: 1 on level ground.
fn hill_shade(normal: vec3<f32>, up: vec3<f32>) -> f32 {
    let light = raking(up);
    return max(dot(normal, light), 0.0) / dot(up, light);
}

// The fixed light's shadows keep this share of it, so that relief still shows in them.
const IN_FIXED_SHADOW: f32 = 0.15;
// Raises the sky's openness to this power, to set valleys off from ridges.
const VALLEY_DEPTH: f32 = 1.8;

// pow() gives NaN for a base under 0, and the dot product of two unit vectors can round to more than 1.
fn safe_pow(base: f32, exponent: f32) -> f32 {
    return pow(max(base, 1e-6), exponent);
}

fn lit(surface: Surface, shade: Shade, normal: vec3<f32>, up: vec3<f32>, ray: vec3<f32>) -> vec3<f32> {
    let sun = sun_at(up);
    let elevation = dot(up, sun);
    let openness = (0.5 + 0.5 * dot(normal, up)) * safe_pow(shade.openness, VALLEY_DEPTH);
    let shading = hill_shade(normal, up) * mix(IN_FIXED_SHADOW, 1.0, shade.sunshine);
    let radius = GROUND + max(surface.altitude, 0.0) * KILOMETRES;
    let sunshine = sunlight(radius, elevation) * smoothstep(SUNRISE.x, SUNRISE.y, elevation) * shade.sunshine;
    let sky = skylight(elevation);
    let sky_share = mix(SKY_SHARES.x, SKY_SHARES.y, smoothstep(0.0, HIGH_SUN, elevation));
    let real = sunshine * max(dot(normal, sun), 0.0) * SUN_BRIGHTNESS + sky * sky_share * openness + STARLIGHT;
    // The fixed light leaves only a soft roundness to the globe.
    let fixed = (FIXED_SUN * shading + FIXED_SKY * openness) * FIXED_BRIGHTNESS * (1.0 + elevation);

    let halfway = normalize(sun - ray);
    let grazing = safe_pow(1.0 - abs(dot(halfway, ray)), GLINT.z);
    let glint = exp((dot(normal, halfway) - 1.0) * GLINT_SHARPNESS) * (GLINT.x + GLINT.y * grazing);
    let mirror = safe_pow(1.0 - abs(dot(normal, ray)), FRESNEL_POWER) * sky * MIRRORED_SKY * scene.in_air;
    let reflected = mix(sunshine, FIXED_GLINT, scene.is_fixed) * glint + mirror;
    return surface.colour * mix(real, fixed, scene.is_fixed) + surface.water * reflected;
}

// The haze's density relative to the sky's, from space and from inside the air. It must never hide terrain that
// culling kept.
const HAZE = vec2(0.34, 0.5);
const HAZE_STEPS: i32 = 2;

fn through_air(light: vec3<f32>, from_eye: vec3<f32>) -> vec3<f32> {
    let stretched = from_eye * STRETCH * KILOMETRES;
    let air = look_through(normalize(stretched), length(stretched), mix(HAZE.x, HAZE.y, scene.in_air), HAZE_STEPS);
    return light * air.clarity + air.glow;
}
