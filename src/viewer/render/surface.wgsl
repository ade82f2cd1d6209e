// The colour of the ground before it is lit. Colours are linear, and altitudes are metres above sea level.
#define_import_path horizon_globe::surface

struct Surface {
    colour: vec3<f32>,
    // The share of the colour that comes from imagery.
    coverage: f32,
    // Rise over run, east and north.
    slope: vec2<f32>,
    altitude: f32,
    water: f32,
}

// Where there is no imagery: each colour, and the altitudes between which it takes over from the one before.
const LOWLAND = vec3(0.09, 0.23, 0.07);
const UPLAND = vec3(0.22, 0.33, 0.10);
const UPLAND_BAND = vec2(0.0, 600.0);
const STEPPE = vec3(0.46, 0.37, 0.17);
const STEPPE_BAND = vec2(500.0, 1900.0);
const MOOR = vec3(0.34, 0.22, 0.13);
const MOOR_BAND = vec2(1700.0, 3000.0);
const ROCK = vec3(0.36, 0.35, 0.31);
const ROCK_BAND = vec2(2600.0, 4600.0);
const ICE = vec3(0.80, 0.81, 0.84);
const ICE_BAND = vec2(4600.0, 6400.0);
const LAND_BRIGHTNESS: f32 = 0.78;
// These two bands are depths.
const SHELF = vec3(0.10, 0.25, 0.36);
const SHELF_BAND = vec2(20.0, 140.0);
const ABYSS = vec3(0.015, 0.05, 0.16);
const ABYSS_BAND = vec2(0.0, 7000.0);
const SEA = vec3(0.025, 0.09, 0.2);

fn ramp(band: vec2<f32>, value: f32) -> f32 {
    return smoothstep(band.x, band.y, value);
}

fn tint(altitude: f32, water: f32) -> vec3<f32> {
    var land = mix(LOWLAND, UPLAND, ramp(UPLAND_BAND, altitude));
    land = mix(land, STEPPE, ramp(STEPPE_BAND, altitude));
    land = mix(land, MOOR, ramp(MOOR_BAND, altitude));
    land = mix(land, ROCK, ramp(ROCK_BAND, altitude));
    land = mix(land, ICE, ramp(ICE_BAND, altitude));
    let seabed = mix(SHELF, ABYSS, ramp(ABYSS_BAND, -altitude));
    let ground = mix(land * LAND_BRIGHTNESS, seabed, ramp(SHELF_BAND, -altitude));
    return mix(ground, SEA, water);
}

const GREEN_AS_BLUE: f32 = 0.7;
const BLUENESS_BAND = vec2(0.0, 0.25);
const DARKEST: f32 = 0.002;

// Ice and dry hollows also lie at sea level; only what is blue or green in the imagery shines.
fn shining_share(colour: vec3<f32>) -> f32 {
    let blueness = (max(colour.b, colour.g * GREEN_AS_BLUE) - colour.r) / (colour.r + colour.b + DARKEST);
    return ramp(BLUENESS_BAND, blueness);
}

// Each for land, then for water.
const GAIN = vec2(2.1, 1.15);
const COMPRESSION = vec2(2.0, 0.4);

// Forests are darker and snow brighter than a screen can shade well.
fn graded(colour: vec3<f32>, water: f32) -> vec3<f32> {
    let compression = mix(COMPRESSION.x, COMPRESSION.y, water);
    return colour * mix(GAIN.x, GAIN.y, water) / (1.0 + compression * max(colour.r, colour.g));
}

// Snow is known by its blue over its red, and by its brightness.
const NEUTRAL_BAND = vec2(0.72, 0.95);
const SNOW_BAND = vec2(0.14, 0.7);
const SNOW_EDGE = vec2(0.42, 0.58);
const SNOW = vec3(0.56, 0.58, 0.62);
const SNOW_SHEEN: f32 = 0.06;
const RIDGE_PULL: f32 = 1.6;
const RIDGE_CONTRAST: f32 = 0.3;
const ROCK_DARKENING: f32 = 0.75;
const LEAST_RED: f32 = 1e-4;

// In coarse imagery, snow among rocks is a grey blur. This parts them again, with the snow on the grain's ridges.
fn weathered(colour: vec3<f32>, ridge: f32) -> vec3<f32> {
    let snow = ramp(NEUTRAL_BAND, colour.b / (colour.r + LEAST_RED)) * ramp(SNOW_BAND, colour.r);
    let lies_here = ramp(SNOW_EDGE, snow + ridge * RIDGE_PULL * snow * (1.0 - snow));
    let rock = colour * (1.0 + RIDGE_CONTRAST * ridge) * (1.0 - ROCK_DARKENING * sqrt(snow));
    return mix(rock, SNOW + SNOW_SHEEN * snow, lies_here);
}
