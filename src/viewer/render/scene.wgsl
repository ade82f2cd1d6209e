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
    // The eye again, as whole steps of ink and the metres that are left over.
    eye_steps: vec3<i32>,
    eye_rest: vec3<f32>,
    // Physical pixels in a logical one.
    pixel_scale: f32,
    star_turn: f32,
    mip_bias: f32,
    shows_borders: u32,
    shows_levels: u32,
    palette: array<vec4<f32>, 5>,
    // The viewshed's west and north, then its texture coordinates in a degree. Zero while there is none.
    shed_map: vec4<f32>,
    // The opacity of the heights, slopes and contours layers.
    derived: vec3<f32>,
    // Colours, each with the metres or the degrees that it stands for.
    height_ramp: array<vec4<f32>, 8>,
    slope_classes: array<vec4<f32>, 7>,
}

@group(#{MATERIAL_BIND_GROUP}) @binding(100) var<uniform> scene: Scene;

const STRETCH: vec3<f32> = vec3(1.0, 1.0, 1.00336409);
const GROUND: f32 = 6378.137;
const TOP: f32 = GROUND + 110.0;
// Scale heights of air and of haze, and what each takes out of a kilometre at sea level.
const THINNING: vec2<f32> = vec2(8.5, 1.4);
const RAYLEIGH: vec3<f32> = vec3(5.8e-3, 13.5e-3, 33.1e-3);
const OZONE: vec3<f32> = vec3(1.3e-3, 3.0e-3, 0.15e-3);
const MIE: f32 = 5.0e-3;

struct Air {
    glow: vec3<f32>,
    clarity: vec3<f32>,
}

fn sun_at(up: vec3<f32>) -> vec3<f32> {
    return normalize(scene.sun + up * (0.6 * scene.is_fixed * (1.0 - scene.in_air)));
}

fn density(radius: f32) -> vec2<f32> {
    return exp(min(GROUND - radius, 0.0) / THINNING);
}

// The share of sunlight that reaches a place, by an approximation of Chapman's function for the air's column.
fn sunlight(radius: f32, elevation_sine: f32) -> vec3<f32> {
    let grazing = sqrt(1.5708 * GROUND / THINNING);
    var column = density(radius) * THINNING * grazing / ((grazing - 1.0) * abs(elevation_sine) + 1.0);
    if elevation_sine < 0.0 {
        let lowest = max(radius, GROUND) * sqrt(1.0 - elevation_sine * elevation_sine);
        column = 2.0 * THINNING * grazing * exp(min((GROUND - lowest) / THINNING, vec2(6.0))) - column;
    }
    return exp(-(RAYLEIGH + OZONE) * column.x - MIE * column.y);
}

// Light that has been scattered more than once, as a smooth function of the sun's height.
fn skylight(elevation_sine: f32) -> vec3<f32> {
    let dawn = smoothstep(-0.22, 0.3, elevation_sine);
    return vec3(0.62, 0.8, 1.1) * dawn * dawn;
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
    let facing = dot(direction, sun);
    let rayleigh_phase = 0.0597 * (1.0 + facing * facing);
    let lobe = 1.578 - 1.52 * facing;
    let mie_phase = 0.0336 / (lobe * sqrt(lobe));

    let before = sqrt(middle - start);
    let after = sqrt(end - middle);
    var previous = start;
    for (var step = 1; step <= 2 * steps; step++) {
        let root = mix(-before, after, f32(step) / f32(2 * steps));
        let next = middle + root * abs(root);
        let place = lowest + direction * (0.5 * (previous + next));
        let radius = length(place);
        let column = density(radius) * ((next - previous) * thickness);
        let depth = RAYLEIGH * column.x + MIE * column.y + 1e-7;
        let passed = exp(-depth);
        let elevation = dot(place, sun) / radius;
        let direct = sunlight(radius, elevation) * (RAYLEIGH * column.x * rayleigh_phase + MIE * column.y * mie_phase);
        let scattered = direct + skylight(elevation) * depth * 0.04;
        air.glow += air.clarity * scattered * (1.0 - passed) / depth;
        air.clarity *= passed;
        previous = next;
    }
    air.glow *= mix(6.0, 8.5, scene.in_air);
    return air;
}

// Rolls highlights off, leaves the rest as it is, and adds enough noise to hide banding.
fn develop(light: vec3<f32>, pixel: vec2<f32>) -> vec4<f32> {
    let exposed = max(light * scene.exposure, vec3(0.0));
    let colour = min(exposed, vec3(0.55)) + 0.45 * (1.0 - exp(min(0.55 - exposed, vec3(0.0)) / 0.45));
    let noise = fract(52.9829 * fract(dot(pixel, vec2(0.0671106, 0.0058372)))) - 0.5;
    return vec4(colour + sqrt(colour) * noise / 160.0, 1.0);
}
