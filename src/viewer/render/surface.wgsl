// The colour of the ground before it is lit. Colours are linear, and altitudes are metres above sea level.
#define_import_path horizon_globe::surface
#import horizon_globe::scene::scene
#import horizon_globe::tile::{tile, relief, parent_relief, imagery, parent_imagery, clamped, TINY}

// The position of a pixel's terrain.
struct Spot {
    // In the tile, from its north-west corner.
    place: vec2<f32>,
    // 0 shows the parent's textures, and 1 the tile's own.
    maturity: f32,
    east: vec3<f32>,
    north: vec3<f32>,
    up: vec3<f32>,
    in_noise: vec3<f32>,
    // Metres from the eye, and across a pixel.
    distance: f32,
    footprint: f32,
}

struct Surface {
    colour: vec3<f32>,
    // The imagery's own colour, before it was graded.
    ungraded: vec3<f32>,
    // The share of the colour that comes from imagery.
    coverage: f32,
    // How freely detail may be made up in the colours, and in the shape. Both are 0 in a user's data.
    colour_detail: f32,
    shape_detail: f32,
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

// The share of the colour that glints. Ice and dry hollows also lie at sea level, so only blue or green counts.
fn shining_share(colour: vec3<f32>) -> f32 {
    let blueness = (max(colour.b, colour.g * GREEN_AS_BLUE) - colour.r) / (colour.r + colour.b + DARKEST);
    return ramp(BLUENESS_BAND, blueness);
}

// Each for land, then for water.
const GAIN = vec2(2.1, 1.15);
const COMPRESSION = vec2(2.0, 0.4);

// Grades the imagery, whose forests are too dark and snow too bright to shade well.
fn graded(colour: vec3<f32>, water: f32) -> vec3<f32> {
    let compression = mix(COMPRESSION.x, COMPRESSION.y, water);
    return colour * mix(GAIN.x, GAIN.y, water) / (1.0 + compression * max(colour.r, colour.g));
}

const GAMMA: f32 = 2.2;
// As in layer/sampling/relief.rs.
const COARSE_LAND: f32 = -0.25;
// The alpha of full coverage: ½, rounded up. See terrain/shading/imagery.rs.
const COVERED: f32 = 128.0 / 255.0;

fn look_up(texture: texture_2d<f32>, map: vec4<f32>, place: vec2<f32>) -> vec4<f32> {
    return textureSampleBias(texture, clamped, place * map.xy + map.zw, scene.mip_bias);
}

fn coverage_of(alpha: f32) -> f32 {
    return min(alpha / COVERED, 1.0);
}

// The texture's colours were multiplied by their coverage before decoding.
fn imagery_at(texture: texture_2d<f32>, map: vec4<f32>, place: vec2<f32>) -> vec4<f32> {
    if map.x == 0.0 {
        return vec4(0.0);
    }
    let texel = look_up(texture, map, place);
    return vec4(texel.rgb / max(pow(coverage_of(texel.a), GAMMA), TINY), texel.a);
}

fn surface_at(spot: Spot) -> Surface {
    // Slopes east and north, altitude, and kind.
    var ground = look_up(relief, tile.relief_map, spot.place);
    var image = imagery_at(imagery, tile.imagery_map, spot.place);
    if spot.maturity < 1.0 {
        ground = mix(look_up(parent_relief, tile.parent_relief_map, spot.place), ground, spot.maturity);
        let faded = imagery_at(parent_imagery, tile.parent_imagery_map, spot.place);
        let alpha = mix(faded.a, image.a, spot.maturity);
        image = vec4(mix(faded.rgb, image.rgb, image.a * spot.maturity / max(alpha, TINY)), alpha);
    }
    let coverage = coverage_of(image.a);
    let colour_detail = saturate((image.a - COVERED) / (1.0 - COVERED));
    let shape_detail = saturate(ground.w / COARSE_LAND);
    let water = saturate(ground.w) * mix(1.0, shining_share(image.rgb), coverage);
    var colour = graded(image.rgb, water);
    if coverage < 1.0 {
        colour = mix(tint(ground.z, water), colour, coverage);
    }
    return Surface(colour, image.rgb, coverage, colour_detail, shape_detail, ground.xy, ground.z, water);
}
