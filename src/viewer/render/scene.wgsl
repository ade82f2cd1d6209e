// What the terrain and the sky share: the scene's uniforms, and light through the air.
//
// Air is modelled in kilometres, with z stretched so that the ellipsoid is a sphere. Its limb thus follows the ellipsoid.
#define_import_path horizon_globe::scene

struct Scene {
    eye: vec3<f32>,
    exaggeration: f32,
    sun: vec3<f32>,
    // 1 for the fixed light, which stays above every horizon; 0 for the real sun.
    is_fixed: f32,
    // 1 on the ground, falling to 0 in orbit.
    in_air: f32,
    exposure: f32,
    // The eye's position in the integer steps of polylines, then the remainder in metres.
    eye_steps: vec3<i32>,
    eye_rest: vec3<f32>,
    // Physical pixels in a logical one.
    pixel_scale: f32,
    star_turn: f32,
    mip_bias: f32,
    shows_borders: u32,
    shows_levels: u32,
    palette: array<vec4<f32>, 5>,
    // Each viewshed's west and north, then the share of its slot in a degree. Zero for an empty slot.
    viewshed_transforms: array<vec4<f32>, 4>,
    // The opacity of the heights, slopes and contours layers.
    derived: vec3<f32>,
    // Colours, each with the metres or the degrees that it stands for.
    height_ramp: array<vec4<f32>, 8>,
    slope_classes: array<vec4<f32>, 7>,
}

@group(#{MATERIAL_BIND_GROUP}) @binding(100) var<uniform> scene: Scene;

// The ellipsoid's equatorial radius over its polar one.
const STRETCH: vec3<f32> = vec3(1.0, 1.0, 1.00336409);
const GROUND: f32 = 6378.137;
const TOP: f32 = GROUND + 110.0;
// Scale heights of air and of haze, and what each takes out of a kilometre at sea level.
const THINNING: vec2<f32> = vec2(8.5, 1.4);
const RAYLEIGH: vec3<f32> = vec3(5.8e-3, 13.5e-3, 33.1e-3);
const OZONE: vec3<f32> = vec3(1.3e-3, 3.0e-3, 0.15e-3);
const MIE: f32 = 5.0e-3;
const QUARTER_TURN: f32 = 1.5708;
// 3 / (16 pi), which makes Rayleigh's phase function sum to 1 over the sphere.
const RAYLEIGH_PHASE_SCALE: f32 = 0.0597;
// The g of Henyey and Greenstein's phase function: how much haze favours the way that light was going.
const HAZE_FORWARDNESS: f32 = 0.76;
// A ray that would pass this many scale heights under the ground is dark already, and exp() must not overflow.
const DEEPEST_RAY: f32 = 6.0;
// Keeps a division by the optical depth finite in empty space.
const MIN_DEPTH: f32 = 1e-7;

// The remaining constants were chosen by eye. From orbit, the fixed light leans this far towards each position's
// zenith, so that the limb is lit too.
const FIXED_LIGHT_LEAN: f32 = 0.6;
// Skylight grows between these sines of the sun's elevation.
const FIRST_LIGHT: f32 = -0.22;
const FULL_DAY: f32 = 0.3;
const SKYLIGHT_COLOUR: vec3<f32> = vec3(0.62, 0.8, 1.1);
const SKYLIGHT_SCATTERED: f32 = 0.04;
const GLOW_FROM_ORBIT: f32 = 6.0;
const GLOW_FROM_GROUND: f32 = 8.5;
// Light above this is rolled off towards 1.
const SHOULDER: f32 = 0.55;
// About one step of an 8-bit sRGB channel, when scaled by the root of the light.
const DITHER: f32 = 1.0 / 160.0;

struct Air {
    glow: vec3<f32>,
    clarity: vec3<f32>,
}

fn sun_at(up: vec3<f32>) -> vec3<f32> {
    let lean = FIXED_LIGHT_LEAN * scene.is_fixed * (1.0 - scene.in_air);
    return normalize(scene.sun + up * lean);
}

// Of air and of haze, as shares of their densities at sea level.
fn density(radius: f32) -> vec2<f32> {
    return exp(min(GROUND - radius, 0.0) / THINNING);
}

// The share of sunlight that reaches a place, by an approximation of Chapman's function for the air's column.
fn sunlight(radius: f32, elevation_sine: f32) -> vec3<f32> {
    // How many times more air a level ray meets than one that goes straight up.
    let grazing = sqrt(QUARTER_TURN * GROUND / THINNING);
    let air_mass = grazing / ((grazing - 1.0) * abs(elevation_sine) + 1.0);
    var column = density(radius) * THINNING * air_mass;
    if elevation_sine < 0.0 {
        // The whole ray, on both sides of its lowest point, less the part that lies behind the place.
        let lowest = max(radius, GROUND) * sqrt(1.0 - elevation_sine * elevation_sine);
        let lowest_density = exp(min((GROUND - lowest) / THINNING, vec2(DEEPEST_RAY)));
        column = 2.0 * THINNING * grazing * lowest_density - column;
    }
    return exp(-(RAYLEIGH + OZONE) * column.x - MIE * column.y);
}

// Light that has been scattered more than once, as a smooth function of the sun's height.
fn skylight(elevation_sine: f32) -> vec3<f32> {
    let dawn = smoothstep(FIRST_LIGHT, FULL_DAY, elevation_sine);
    return SKYLIGHT_COLOUR * dawn * dawn;
}

// How much air and haze scatter through the angle with this cosine.
fn phases(cosine: f32) -> vec2<f32> {
    let of_air = RAYLEIGH_PHASE_SCALE * (1.0 + cosine * cosine);
    let g = HAZE_FORWARDNESS;
    let lobe = 1.0 + g * g - 2.0 * g * cosine;
    let of_haze = (1.0 - g * g) / (8.0 * QUARTER_TURN * lobe * sqrt(lobe));
    return vec2(of_air, of_haze);
}

// Gathers scattered light along a ray from the eye, in 2 * `steps` pieces that crowd round its lowest point.
fn look_through(direction: vec3<f32>, distance: f32, thickness: f32, steps: i32) -> Air {
    var air = Air(vec3(0.0), vec3(1.0));
    let to_lowest = -dot(scene.eye, direction);
    let lowest = scene.eye + direction * to_lowest;
    let miss_squared = dot(lowest, lowest);
    let half_chord = sqrt(max(TOP * TOP - miss_squared, 0.0));
    // Distances from here on are measured from the lowest point.
    let start = max(-half_chord, -to_lowest);
    let end = min(half_chord, distance - to_lowest);
    if end <= start {
        return air;
    }
    let middle = clamp(0.0, start, end);
    let sun = sun_at(normalize(lowest + direction * middle));
    let phase = phases(dot(direction, sun));

    let before = sqrt(middle - start);
    let after = sqrt(end - middle);
    var previous = start;
    for (var step = 1; step <= 2 * steps; step++) {
        let root = mix(-before, after, f32(step) / f32(2 * steps));
        let next = middle + root * abs(root);
        let place = lowest + direction * (0.5 * (previous + next));
        let radius = length(place);
        let column = density(radius) * ((next - previous) * thickness);
        let depth = RAYLEIGH * column.x + MIE * column.y + MIN_DEPTH;
        let passed = exp(-depth);
        let elevation = dot(place, sun) / radius;
        let towards_eye = RAYLEIGH * column.x * phase.x + MIE * column.y * phase.y;
        let direct = sunlight(radius, elevation) * towards_eye;
        let scattered = direct + skylight(elevation) * depth * SKYLIGHT_SCATTERED;
        air.glow += air.clarity * scattered * (1.0 - passed) / depth;
        air.clarity *= passed;
        previous = next;
    }
    air.glow *= mix(GLOW_FROM_ORBIT, GLOW_FROM_GROUND, scene.in_air);
    return air;
}

// Jimenez's interleaved gradient noise, with his constants, from -0.5 to 0.5.
fn gradient_noise(pixel: vec2<f32>) -> f32 {
    return fract(52.9829 * fract(dot(pixel, vec2(0.0671106, 0.0058372)))) - 0.5;
}

// Tone-maps the light: it rolls highlights off, and dithers to hide banding.
fn develop(light: vec3<f32>, pixel: vec2<f32>) -> vec4<f32> {
    let exposed = max(light * scene.exposure, vec3(0.0));
    let headroom = 1.0 - SHOULDER;
    let excess = max(exposed - SHOULDER, vec3(0.0));
    let colour = min(exposed, vec3(SHOULDER)) + headroom * (1.0 - exp(-excess / headroom));
    return vec4(colour + sqrt(colour) * gradient_noise(pixel) * DITHER, 1.0);
}
