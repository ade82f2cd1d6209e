// Procedural detail for the built-in Earth, which is far coarser than a pixel from close by. It adds ridges where
// there is no real relief, and woods, rock, snow and strata where the terrain's shape suggests them.
//
// The constants were chosen by eye. A `WANDER` pair is how far an edge moves with the broad and the fine noise.
#define_import_path horizon_globe::land_cover
#import horizon_globe::scene::scene
#import horizon_globe::surface::{Spot, Surface, graded}
#import horizon_globe::noise::{Noise, noise_at, fluted_at, noise_along, RANGES, HILLS, CRAGS, TREES, STONES}

// The inputs that decide the land cover at a position.
struct Site {
    altitude: f32,
    // Rise over run.
    steepness: f32,
    // Degrees from the equator.
    latitude: f32,
    // Broad and fine, in standard deviations.
    noise: vec2<f32>,
    canopy: f32,
}

// A land cover's colour, and its change to the terrain's slope.
struct Cover {
    colour: vec3<f32>,
    steepening: f32,
    roughness: f32,
}

fn ramp(band: vec2<f32>, value: f32) -> f32 {
    return smoothstep(band.x, band.y, value);
}

// Rises from 0 to 1 as `value` goes from `-width` to `width`.
fn edge(value: f32, width: f32) -> f32 {
    return smoothstep(-width, width, value);
}

fn wander(site: Site, by: vec2<f32>) -> f32 {
    return dot(site.noise, by);
}

// The tree line: its metres in the tropics, then the latitudes between which it falls to sea level.
const TREE_LINE = vec3(3900.0, 28.0, 70.0);
const SNOW_LINE = vec3(5900.0, 28.0, 74.0);
const LINE_CURVE: f32 = 1.25;

fn height_over(line: vec3<f32>, site: Site) -> f32 {
    return site.altitude - line.x * pow(saturate((line.z - site.latitude) / (line.z - line.y)), LINE_CURVE);
}

const LUMINANCE = vec3(0.2126, 0.7152, 0.0722);
const VALLEY_GREEN = vec3(0.045, 0.08, 0.02);
const ALP = vec3(0.13, 0.135, 0.045);
const ROCK = vec3(0.2, 0.185, 0.165);
// Tints that multiply the imagery's colour, after it has been mixed towards the valley's green.
const WOOD = vec3(0.8, 0.9, 0.85);
const MEADOW = vec3(1.45, 1.4, 1.25);
const GREENING: f32 = 0.4;
const CANOPY_CONTRAST: f32 = 0.35;
const DARKEST_CANOPY: f32 = 0.2;
// Woods are more likely on ground that is steeper and darker than this. The next constants are the weights and
// limits.
const WOODED = vec2(0.16, 0.06);
const WOODED_WEIGHTS = vec2(30.0, 120.0);
const MIN_WOODED = vec2(-3.5, -1.0);
const MAX_WOODED = vec2(7.0, 4.0);
const WOOD_WANDER = vec2(2.6, 3.5);
// All in metres: the tree line's wander and softness, and how far over it grass gives way to scree, sooner if steep.
const TREE_LINE_WANDER = vec2(130.0, 60.0);
const TREE_LINE_EDGE: f32 = 70.0;
const SCREE_BAND = vec2(150.0, 520.0);
const SCREE_WANDER = vec2(0.0, 120.0);
const SCREE_PER_SLOPE: f32 = 200.0;
const ROCK_MOTTLING = vec2(0.08, -0.14);

fn vegetated(real: vec3<f32>, site: Site) -> vec3<f32> {
    let signs = vec2(site.steepness - WOODED.x, WOODED.y - dot(real, LUMINANCE)) * WOODED_WEIGHTS;
    let is_wood = edge(dot(clamp(signs, MIN_WOODED, MAX_WOODED), vec2(1.0)) + wander(site, WOOD_WANDER), 1.0);
    let wood = WOOD * max(1.0 + CANOPY_CONTRAST * site.canopy, DARKEST_CANOPY);
    let low = mix(real, VALLEY_GREEN, GREENING) * mix(MEADOW, wood, is_wood);
    let over_trees = height_over(TREE_LINE, site) + wander(site, TREE_LINE_WANDER);
    let is_scree = ramp(SCREE_BAND, over_trees + site.steepness * SCREE_PER_SLOPE + wander(site, SCREE_WANDER));
    let high = mix(ALP, ROCK, is_scree) * (1.0 + wander(site, ROCK_MOTTLING));
    return mix(low, high, edge(over_trees, TREE_LINE_EDGE));
}

const PALE_BED = vec3(1.3, 1.6, 1.9);
const RED_BED = vec3(0.95, 0.74, 0.7);
// Metres in which the formations, and the beds within them, repeat.
const FORMATIONS: f32 = 2300.0;
const BEDS: f32 = 520.0;
const BED_WANDER = vec2(5.0, 1.5);
// The weights of formations and of beds: for paleness, then for steepness.
const PALENESS = vec2(1.0, 0.6);
const PALE_BAND = vec2(-0.8, 1.4);
const HARDNESS = vec2(0.2, 0.5);
const SOFTEST_BED: f32 = 0.2;
const BED_CONTRAST: f32 = 0.16;
// Beds break up the ribs that other rock has.
const BEDDED_ROUGHNESS: f32 = 0.45;

// Hard beds stand as cliffs, and soft ones lie back.
fn in_strata(cover: Cover, site: Site, footprint: f32, share: f32) -> Cover {
    let level = site.altitude + wander(site, BED_WANDER);
    let formation = noise_along(level, footprint, FORMATIONS);
    let bed = noise_along(level, footprint, BEDS);
    let hue = mix(RED_BED, PALE_BED, ramp(PALE_BAND, dot(vec2(formation.y, bed.y), PALENESS)));
    let steepening = max(1.0 + dot(vec2(formation.x, bed.x), HARDNESS), SOFTEST_BED);
    let colour = cover.colour * mix(vec3(1.0), hue * (1.0 + BED_CONTRAST * bed.x), share);
    return Cover(colour, mix(1.0, steepening, share), mix(1.0, BEDDED_ROUGHNESS, share));
}

// Snow is detected by its ratio of blue to red, and its share by its brightness.
const NEUTRAL_BAND = vec2(0.6, 0.88);
const SNOW_BAND = vec2(0.05, 0.7);

fn snow_in(ungraded: vec3<f32>) -> f32 {
    let share = saturate((ungraded.r - SNOW_BAND.x) / (SNOW_BAND.y - SNOW_BAND.x));
    return share * ramp(NEUTRAL_BAND, ungraded.b / max(ungraded.r, SNOW_BAND.x));
}

const SNOW = vec3(0.62, 0.64, 0.68);
const SNOW_ROUGHNESS: f32 = 0.65;
// A snow depth of 1 turns bare ground white. Altitude adds 1 per this many metres, within limits.
const METRES_PER_DEPTH: f32 = 600.0;
const DEPTHS_BY_HEIGHT = vec2(-3.0, 0.6);
// The imagery adds depth for its share of snow above this one, at one rate where it is fine and another where it is
// coarse.
const EVEN_SNOW: f32 = 0.35;
const DEPTH_PER_SHARE = vec2(3.0, 1.8);
// Snow slides off slopes steeper than this, and collects in their gullies.
const SNOW_HOLDS: f32 = 0.75;
const SHEDDING: f32 = 2.2;
const SNOW_WANDER = vec2(0.15, 0.15);
const GULLIES = vec2(0.0, 0.45);
const SNOW_EDGE: f32 = 0.4;
// There is no snow where the imagery has none.
const TRACE_OF_SNOW = vec2(0.0, 0.04);

fn snow_cover(site: Site, snow: f32, procedural_detail: f32) -> f32 {
    let by_height = clamp(height_over(SNOW_LINE, site) / METRES_PER_DEPTH, DEPTHS_BY_HEIGHT.x, DEPTHS_BY_HEIGHT.y);
    let by_imagery = (snow - EVEN_SNOW) * mix(DEPTH_PER_SHARE.x, DEPTH_PER_SHARE.y, procedural_detail);
    let shed = max(site.steepness - SNOW_HOLDS, 0.0) * SHEDDING;
    let depth = by_height * procedural_detail + by_imagery - shed + wander(site, SNOW_WANDER + GULLIES * site.steepness);
    return edge(depth, SNOW_EDGE) * ramp(TRACE_OF_SNOW, snow);
}

// Between these shares of snow, coarse imagery stops showing the ground between the patches. Fine imagery needs more
// snow.
const HIDDEN_BY_SNOW = vec2(0.02, 0.2);
const FINEST_UNMIXING: f32 = 0.3;
// The metres above the tree line over which that ground changes from grass to rock.
const HIGH_BAND = vec2(-500.0, 300.0);
// Plants are detected by their ratio of green to red, and dry ground by red to green.
const GREENNESS_BAND = vec2(0.85, 1.15);
const DRYNESS_BAND = vec2(1.2, 1.55);
const DARKEST: f32 = 1e-4;
const MOTTLING = vec2(0.05, 0.09);
// The slopes over which rock appears, which are lower at altitude. Then the same for strata.
const CLIFF_BAND = vec2(0.8, 1.1);
const CLIFF_WANDER = vec2(0.05, 0.16);
const HIGH_CLIFFS: f32 = 0.25;
const STRATA_SLOPES = vec2(0.12, 0.45);
// How much procedural rock covers even fine imagery, and how dark it is among snow.
const MIN_CLIFF: f32 = 0.6;
const ROCK_IN_SNOW: f32 = 0.55;

fn cover_of(plain: Surface, site: Site, footprint: f32) -> Cover {
    let procedural_detail = plain.colour_detail;
    let snow = snow_in(plain.ungraded);
    let is_high = ramp(HIGH_BAND, height_over(TREE_LINE, site));
    let is_hidden = ramp(HIDDEN_BY_SNOW / max(procedural_detail * procedural_detail, FINEST_UNMIXING), snow);
    let real = mix(graded(plain.ungraded, 0.0), mix(VALLEY_GREEN, ROCK, is_high), is_hidden);
    let greenness = ramp(GREENNESS_BAND, real.g / max(real.r, DARKEST));
    let dryness = ramp(DRYNESS_BAND, real.r / max(real.g, DARKEST)) * (1.0 - is_high);

    let soil = mix(real * (1.0 + wander(site, MOTTLING)), vegetated(real, site), greenness);
    let rock = ROCK * (1.0 + wander(site, ROCK_MOTTLING)) * mix(1.0, ROCK_IN_SNOW, snow);
    let is_cliff = ramp(CLIFF_BAND, site.steepness + wander(site, CLIFF_WANDER) + HIGH_CLIFFS * is_high);
    var cover = Cover(mix(soil, rock, is_cliff * (1.0 - dryness) * mix(MIN_CLIFF, 1.0, procedural_detail)), 1.0, 1.0);
    let bedding = dryness * (1.0 - plain.shape_detail) * ramp(STRATA_SLOPES, site.steepness);
    if bedding > 0.0 {
        cover = in_strata(cover, site, footprint, bedding);
    }
    let snowed = snow_cover(site, snow, procedural_detail);
    return Cover(mix(cover.colour, SNOW, snowed), cover.steepening, mix(cover.roughness, SNOW_ROUGHNESS, snowed));
}

// Beyond this many metres, slopes are steepened by the root of the distance, up to a limit.
const TRUE_SLOPES_WITHIN: f32 = 3e4;
const MAX_EMPHASIS: f32 = 10.0;
const EMPHASIS_OF_COARSE_GROUND: f32 = 2.5;
// How strongly a slope that is steep already resists being steepened.
const STEEP_RESISTANCE: f32 = 0.9;

// Far off, real slopes are too gentle to see, so they are steepened as on a relief map.
fn emphasised(slope: vec2<f32>, distance: f32, procedural_detail: f32) -> vec2<f32> {
    let emphasis = clamp(sqrt(distance / TRUE_SLOPES_WITHIN), 1.0, MAX_EMPHASIS) + EMPHASIS_OF_COARSE_GROUND * procedural_detail;
    return slope * emphasis / (1.0 + (emphasis - 1.0) * length(slope) * STEEP_RESISTANCE);
}

// A crest is rounded over this much noise. Folded noise averages this, unless it has faded to nothing.
const CREST: f32 = 0.1;
const MEAN_FOLD: f32 = 0.8;

// Folding noise at zero makes ridges, whose crests stay sharp however near they are.
fn ridged(noise: Noise) -> Noise {
    let folded = length(vec2(noise.height, CREST));
    return Noise(noise.slope * (-noise.height / folded), (MEAN_FOLD - folded) * saturate(length(noise.slope) / CREST));
}

// Ruggedness: on flat lowland, per unit of slope, and per metre of altitude.
const RUGGEDNESS = vec3(0.025, 9.0, 4e-5);
const MAX_RUGGEDNESS: f32 = 0.42;
// The slope, then the height, of ranges and spurs per unit of ruggedness.
const RIDGE_SLOPES = vec2(0.7, 0.9);
const RIDGE_METRES = vec2(1800.0, 450.0);

fn made_up_ridges(spot: Spot, site: Site, hills: Noise, share: f32) -> Noise {
    let ruggedness = min(dot(RUGGEDNESS, vec3(1.0, site.steepness, max(site.altitude, 0.0))), MAX_RUGGEDNESS) * share;
    let ranges = ridged(noise_at(spot, RANGES));
    let spurs = ridged(hills);
    let slope = mat2x2(ranges.slope, spurs.slope) * RIDGE_SLOPES;
    return Noise(slope * ruggedness, dot(vec2(ranges.height, spurs.height), RIDGE_METRES) * ruggedness);
}

// Eastward slopes fade where the cosine of the latitude times this is under 1: for fine ground, and for coarse.
const POLAR_FADE = vec2(6.0, 2.0);
// At this amount of procedural detail or more, colours are fully procedural.
const FULL_DETAIL: f32 = 0.25;
// Metres across a pixel between which the detail fades out.
const FADE = vec2(300.0, 2500.0);
// The weights of hills and crags in the broad noise. Then those of crags, trees and stones in the fine noise and the
// bumps.
const BROAD = vec2(0.6, 0.8);
const FINE = vec3(0.55, 0.55, 0.25);
const BUMPS = vec3(1.0, 0.9, 0.6);
// The bumps' slope on level ground, what each unit of steepness adds, and the most that it comes to.
const ROUGHNESS = vec3(0.012, 0.2, 0.27);
const SWELL: f32 = 0.008;
const RIPPLES: f32 = 0.03;

fn with_detail(plain: Surface, spot: Spot) -> Surface {
    // Towards the poles a grid's columns crowd together, and its noise would show as spokes.
    let eastward = min(mix(POLAR_FADE.x, POLAR_FADE.y, plain.shape_detail) * length(spot.up.xy), 1.0);
    let slope = plain.slope * vec2(eastward, 1.0);
    let is_built_in = saturate(plain.colour_detail / FULL_DETAIL);
    // Procedural relief would spoil a real map.
    let is_shapeless = plain.shape_detail * max(is_built_in, 1.0 - plain.coverage);
    let nearness = 1.0 - ramp(FADE, spot.footprint);
    let shaping = is_shapeless * nearness;
    let colouring = is_built_in * nearness;
    var surface = plain;
    surface.slope = emphasised(slope * scene.exaggeration, spot.distance, is_shapeless);
    if shaping + colouring == 0.0 {
        return surface;
    }

    let hills = noise_at(spot, HILLS);
    let crags = fluted_at(spot, plain.altitude, CRAGS);
    let trees = noise_at(spot, TREES);
    let stones = noise_at(spot, STONES);
    let broad = dot(vec2(hills.height, crags.height), BROAD);
    let fine = dot(vec3(crags.slope.x, trees.height, stones.height), FINE);
    let latitude = degrees(asin(min(abs(spot.up.z), 1.0)));
    var site = Site(plain.altitude, length(slope), latitude, vec2(broad, fine), trees.height);
    if shaping > 0.0 {
        let ridges = made_up_ridges(spot, site, hills, shaping);
        surface.slope += ridges.slope;
        site.steepness += length(ridges.slope);
        site.altitude += ridges.height;
    }

    let cover = cover_of(plain, site, spot.footprint);
    let roughness = min(ROUGHNESS.x + ROUGHNESS.y * site.steepness, ROUGHNESS.z) * cover.roughness;
    let bumps = mat3x2(crags.slope, trees.slope, stones.slope) * BUMPS * roughness;
    let waves = hills.slope * SWELL + (trees.slope + stones.slope) * RIPPLES;
    surface.slope *= mix(1.0, cover.steepening, colouring);
    surface.slope += mix(bumps, waves, plain.water) * max(colouring, shaping);
    surface.colour = mix(plain.colour, cover.colour, colouring * (1.0 - plain.water));
    return surface;
}
