// One tile: raised from the ellipsoid, lit from its relief texture, and seen through the air.
#import bevy_pbr::{mesh_functions, mesh_view_bindings::view}
#import horizon_globe::scene::{scene, look_through, sun_at, sunlight, skylight, develop, STRETCH, GROUND}
#import horizon_globe::derived::with_derived
#import horizon_globe::surface::{Surface, tint, graded, weathered, shining_share}

struct Tile {
    centre: vec3<f32>,
    // The height that the entity's translation already includes.
    base: f32,
    id: vec3<u32>,
    error: f32,
    // Each takes a place in the tile to texture coordinates: scale in xy, offset in zw. Zero where there is no texture.
    relief_map: vec4<f32>,
    imagery_map: vec4<f32>,
    parent_relief_map: vec4<f32>,
    parent_imagery_map: vec4<f32>,
    // How many tiles of its level it spans from west to east: more than one near the poles.
    columns: f32,
    // The height of sea level at its corners, row by row from the north-west.
    geoid: vec4<f32>,
}

@group(#{MATERIAL_BIND_GROUP}) @binding(0) var<uniform> tile: Tile;
@group(#{MATERIAL_BIND_GROUP}) @binding(1) var relief: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(2) var clamped: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(3) var imagery: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(4) var parent_relief: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(5) var parent_imagery: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(6) var grain: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(7) var repeating: sampler;

const PI: f32 = 3.14159265;
const KILOMETRES: f32 = 1e-3;
const GAMMA: f32 = 2.2;
// Keeps a divisor from being zero.
const TINY: f32 = 1e-6;

// Vertex flags, as in terrain/mesh.rs.
const QUADRANT: u32 = 3u;
const OUTER_SKIRT: u32 = 4u;
const INNER_SKIRT: u32 = 8u;
// The mesh tag, as in tiles.rs.
const STYLE_BITS: u32 = 4u;
const STYLE: u32 = 15u;
const HIDDEN: u32 = 0u;
const PLAIN: u32 = 1u;
const DRAWN: u32 = 2u;
const DIFFERENCE: u32 = 6u;
const PICKED: u32 = 8u;
const MATURE: u32 = 255u;
const MATURITY_SHIFT: u32 = 16u;
const IN_QUARTERS: u32 = 0x1000000u;

// A skirt hangs by the tile's error, and so many times more for each unit of exaggeration, up to a limit in metres.
const SKIRT_PER_EXAGGERATION: f32 = 4.0;
const LONGEST_SKIRT: f32 = 5e5;
// Lines are drawn at this share of the ground's distance, so that it does not hide them.
const WIREFRAME_DISTANCE: f32 = 0.998;
const WIREFRAME_COLOUR = vec4(0.02, 0.02, 0.02, 1.0);
const OUTSIDE_THE_PICTURE = vec4(2.0, 2.0, 0.5, 1.0);

struct Vertex {
    @builtin(instance_index) instance: u32,
    @location(0) position: vec3<f32>,
    // The place in the tile, the height, and the parent's height there.
    @location(1) shape: vec4<f32>,
    @location(2) flags: u32,
}

struct Ground {
    @builtin(position) position: vec4<f32>,
    @location(0) from_eye: vec3<f32>,
    @location(1) up: vec3<f32>,
    // The place in the tile, and the x and y of east.
    @location(2) place: vec4<f32>,
    // The tag, with this quadrant's style in its lowest bits.
    @location(3) @interpolate(flat) tag: u32,
    // Metres above sea level, more exactly than the relief texture has them.
    @location(4) altitude: f32,
}

fn vertical(ground: vec3<f32>) -> vec3<f32> {
    return normalize(ground * STRETCH * STRETCH * KILOMETRES * KILOMETRES);
}

// 0 shows the parent's shape and textures, and 1 the tile's own.
fn maturity(tag: u32) -> f32 {
    return f32((tag >> MATURITY_SHIFT) & MATURE) / f32(MATURE);
}

fn skirt_length(flags: u32, tag: u32) -> f32 {
    let is_quarter_edge = (flags & INNER_SKIRT) != 0u && (tag & IN_QUARTERS) != 0u;
    let hangs = (flags & OUTER_SKIRT) != 0u || is_quarter_edge;
    return select(0.0, min(tile.error * (1.0 + SKIRT_PER_EXAGGERATION * scene.exaggeration), LONGEST_SKIRT), hangs);
}

@vertex
fn vertex(in: Vertex) -> Ground {
    let tag = mesh_functions::get_tag(in.instance);
    let style = (tag >> (STYLE_BITS * (in.flags & QUADRANT))) & STYLE;
    let true_height = mix(in.shape.w, in.shape.z, maturity(tag));
    let sea_level = mix(tile.geoid.xy, tile.geoid.zw, in.shape.y);
    let altitude = true_height - mix(sea_level.x, sea_level.y, in.shape.x);
    let height = true_height * scene.exaggeration - skirt_length(in.flags, tag);
    let up = vertical(tile.centre + in.position);
    let local = in.position + (up * height - vertical(tile.centre) * tile.base * scene.exaggeration);
    var from_eye = local + mesh_functions::get_world_from_local(in.instance)[3].xyz;
#ifdef WIREFRAME
    from_eye *= WIREFRAME_DISTANCE;
#endif
    let lon = PI * ((f32(tile.id.x) + in.shape.x * tile.columns) / f32(1u << tile.id.z) - 1.0);
    // A quadrant that is not shown collapses to a point.
    let position = select(view.clip_from_world * vec4(from_eye, 1.0), OUTSIDE_THE_PICTURE, style == HIDDEN);
    return Ground(position, from_eye, up, vec4(in.shape.xy, -sin(lon), cos(lon)), (tag & ~STYLE) | style, altitude);
}

fn look_up(texture: texture_2d<f32>, map: vec4<f32>, place: vec2<f32>) -> vec4<f32> {
    return textureSampleBias(texture, clamped, place * map.xy + map.zw, scene.mip_bias);
}

// A colour, and how much of the place it covers. The texture's colours were multiplied by that before decoding.
fn imagery_at(texture: texture_2d<f32>, map: vec4<f32>, place: vec2<f32>) -> vec4<f32> {
    if map.x == 0.0 {
        return vec4(0.0);
    }
    let texel = look_up(texture, map, place);
    return vec4(texel.rgb / max(pow(texel.a, GAMMA), TINY), texel.a);
}

fn surface_at(place: vec2<f32>, maturity: f32) -> Surface {
    // Slopes east and north, altitude, and water.
    var ground = look_up(relief, tile.relief_map, place);
    var picture = imagery_at(imagery, tile.imagery_map, place);
    if maturity < 1.0 {
        ground = mix(look_up(parent_relief, tile.parent_relief_map, place), ground, maturity);
        let faded = imagery_at(parent_imagery, tile.parent_imagery_map, place);
        let coverage = mix(faded.a, picture.a, maturity);
        picture = vec4(mix(faded.rgb, picture.rgb, picture.a * maturity / max(coverage, TINY)), coverage);
    }
    let water = ground.w * mix(1.0, shining_share(picture.rgb), picture.a);
    var colour = graded(picture.rgb, water);
    if picture.a < 1.0 {
        colour = mix(tint(ground.z, water), colour, picture.a);
    }
    return Surface(colour, picture.a, ground.xy, ground.z, water);
}

// The grain's bytes stand for numbers from -2 to 2.
const GRAIN_ZERO: f32 = 128.0;
const GRAIN_UNIT: f32 = 64.0;

// Noise that repeats once in each tile of `level`, so it lines up across tiles of any level: slopes, and a shade.
fn grain_at(place: vec2<f32>, level: u32) -> vec3<f32> {
    let within = tile.id.xy & vec2((1u << (max(tile.id.z, level) - level)) - 1u);
    let at = (vec2<f32>(within) + place * vec2(tile.columns, 1.0)) * exp2(f32(level) - f32(tile.id.z));
    return (textureSampleBias(grain, repeating, at, scene.mip_bias).xyz * 255.0 - GRAIN_ZERO) / GRAIN_UNIT;
}

// Beyond this many metres, slopes are steepened by the root of the distance, up to a limit.
const TRUE_SLOPES_WITHIN: f32 = 3e4;
const MOST_EMPHASIS: f32 = 10.0;
const EMPHASIS_OF_COARSE_GROUND: f32 = 2.5;
// How strongly a slope that is steep already resists being steepened.
const STEEP_RESISTANCE: f32 = 0.9;
// Eastward slopes fade where the cosine of the latitude times this is under 1: for fine ground, and for coarse.
const POLAR_FADE = vec2(6.0, 2.0);

// Far off, real slopes are too gentle to see, so they are steepened as on a relief map.
fn emphasised(slope: vec2<f32>, distance: f32, invention: f32) -> vec2<f32> {
    let emphasis = clamp(sqrt(distance / TRUE_SLOPES_WITHIN), 1.0, MOST_EMPHASIS) + EMPHASIS_OF_COARSE_GROUND * invention;
    return slope * emphasis / (1.0 + (emphasis - 1.0) * length(slope) * STEEP_RESISTANCE);
}

// Grain fades out between these distances in metres, and between these cosines of latitude.
const GRAIN_DISTANCES = vec2(6e5, 3e6);
const GRAIN_COSINES = vec2(0.02, 0.2);
// Its three octaves.
const GRAIN_LEVELS = vec3(7u, 11u, 15u);
const GRAIN_WEIGHTS = vec3(1.3, 0.45, 0.25);
// Ruggedness on flat lowland, for each unit of slope, and for each metre of altitude.
const RUGGEDNESS = vec3(0.05, 16.0, 6e-5);
const MOST_RUGGEDNESS: f32 = 0.75;
const SWELL: f32 = 0.008;
const RIPPLES: f32 = 0.05;

// Steepens the slopes and, where the data is the coarse built-in Earth, makes up detail that it lacks.
fn with_detail(plain: Surface, place: vec2<f32>, cos_latitude: f32, distance: f32) -> Surface {
    let is_ground_coarse = scene.grain.x;
    let is_imagery_coarse = scene.grain.y;
    // Towards the poles a grid's columns crowd together, and its noise would show as spokes.
    let eastward = min(mix(POLAR_FADE.x, POLAR_FADE.y, is_ground_coarse) * cos_latitude, 1.0);
    let slope = plain.slope * vec2(eastward, 1.0);
    // Made-up relief would spoil a real map.
    let invention = is_ground_coarse * max(is_imagery_coarse, 1.0 - plain.coverage);
    var surface = plain;
    surface.slope = emphasised(slope * scene.exaggeration, distance, invention);

    let nearness = (1.0 - smoothstep(GRAIN_DISTANCES.x, GRAIN_DISTANCES.y, distance))
        * smoothstep(GRAIN_COSINES.x, GRAIN_COSINES.y, cos_latitude);
    if (is_imagery_coarse + invention) * nearness > 0.0 {
        let octaves = mat3x3(grain_at(place, GRAIN_LEVELS.x), grain_at(place, GRAIN_LEVELS.y), grain_at(place, GRAIN_LEVELS.z));
        let noise = octaves * GRAIN_WEIGHTS * nearness;
        let ruggedness = min(dot(RUGGEDNESS, vec3(1.0, length(slope), max(plain.altitude, 0.0))), MOST_RUGGEDNESS);
        let waves = noise.xy * SWELL + octaves[2].xy * RIPPLES;
        surface.slope += mix(noise.xy * ruggedness, waves, plain.water) * invention;
        surface.colour = mix(plain.colour, weathered(plain.colour, noise.z), is_imagery_coarse * nearness * (1.0 - plain.water));
    }
    return surface;
}

// The fixed light comes from this far up and this far along, everywhere.
const RAKING = vec2(0.8, 0.9);
const FIXED_SUN = vec3(1.0, 0.98, 0.94);
const FIXED_SKY = vec3(0.23, 0.27, 0.34);
const FIXED_GLINT = vec3(0.42, 0.52, 0.6);
const FIXED_BRIGHTNESS: f32 = 0.55;
const SUN_BRIGHTNESS: f32 = 1.5;
// Sines of the sun's elevation between which it rises, and by which it is high.
const SUNRISE = vec2(-0.03, 0.01);
const HIGH_SUN: f32 = 0.35;
// The sky's share of the light under a low sun, and under a high one.
const SKY_SHARES = vec2(0.6, 0.28);
const STARLIGHT = vec3(0.006, 0.009, 0.016);
const GLINT_SHARPNESS: f32 = 70.0;
// The glint seen from above, what a grazing view adds, and how fast.
const GLINT = vec3(0.1, 4.0, 4.0);
const FRESNEL_POWER: f32 = 5.0;
const MIRRORED_SKY = vec3(0.16, 0.22, 0.28);

// Relief under the fixed light: 1 on level ground.
fn hill_shade(normal: vec3<f32>, up: vec3<f32>) -> f32 {
    let along = normalize(scene.sun - up * dot(scene.sun, up) + TINY);
    let raking = normalize(up * RAKING.x + along * RAKING.y);
    return max(dot(normal, raking), 0.0) / dot(up, raking);
}

fn lit(surface: Surface, normal: vec3<f32>, up: vec3<f32>, ray: vec3<f32>, shading: f32) -> vec3<f32> {
    let sun = sun_at(up);
    let elevation = dot(up, sun);
    let openness = dot(normal, up);
    let radius = GROUND + max(surface.altitude, 0.0) * KILOMETRES;
    let sunshine = sunlight(radius, elevation) * smoothstep(SUNRISE.x, SUNRISE.y, elevation);
    let sky = skylight(elevation);
    let sky_share = mix(SKY_SHARES.x, SKY_SHARES.y, smoothstep(0.0, HIGH_SUN, elevation));
    let real = sunshine * max(dot(normal, sun), 0.0) * SUN_BRIGHTNESS + sky * sky_share * openness + STARLIGHT;
    // The fixed light leaves only a soft roundness to the globe.
    let fixed = (FIXED_SUN * shading + FIXED_SKY * openness) * FIXED_BRIGHTNESS * (1.0 + elevation);

    let halfway = normalize(sun - ray);
    let grazing = pow(1.0 - abs(dot(halfway, ray)), GLINT.z);
    let glint = exp((dot(normal, halfway) - 1.0) * GLINT_SHARPNESS) * (GLINT.x + GLINT.y * grazing);
    let mirror = pow(1.0 - abs(dot(normal, ray)), FRESNEL_POWER) * sky * MIRRORED_SKY * scene.in_air;
    let reflected = mix(sunshine, FIXED_GLINT, scene.is_fixed) * glint + mirror;
    return surface.colour * mix(real, fixed, scene.is_fixed) + surface.water * reflected;
}

// Thinner than the sky's air, from space and from within it: haze must never hide what culling left in.
const HAZE = vec2(0.34, 0.21);
const HAZE_STEPS: i32 = 2;

fn through_air(light: vec3<f32>, from_eye: vec3<f32>) -> vec3<f32> {
    let stretched = from_eye * STRETCH * KILOMETRES;
    let air = look_through(normalize(stretched), length(stretched), mix(HAZE.x, HAZE.y, scene.in_air), HAZE_STEPS);
    return light * air.clarity + air.glow;
}

// Each level's hue is the golden angle on from the last, so that neighbours differ.
const GOLDEN_ANGLE: f32 = 2.4;
const HUE_PHASES = vec3(0.0, 2.1, 4.2);
const SATURATION: f32 = 0.45;
const LEVEL_OPACITY: f32 = 0.6;
const VERDICT_OPACITY: f32 = 0.72;
// Culled ground is dimmed, so that what is drawn stands out.
const CULLED_BRIGHTNESS: f32 = 0.42;
const DRAWN_BRIGHTNESS: f32 = 1.1;
const SEAM_BRIGHTNESS: f32 = 0.35;
const BORDER_COLOUR = vec3(0.7);
const PICKED_COLOUR = vec3(1.5);
const PICKED_GAIN: f32 = 1.2;
const PICKED_LIFT: f32 = 0.06;
// The pixels from a tile's edge between which each kind of line fades out.
const SEAM = vec2(0.2, 1.0);
const BORDER = vec2(0.1, 0.8);
const PICKED_BORDER = vec2(1.5, 2.5);
// Under a mark's colour: a floor, and what hill shading and the ground's own lightness add.
const MARK_SHADE = vec3(0.45, 0.35, 0.6);
const LIGHTNESS = vec3(0.3);

// Tile borders, level colours and verdicts. `shade` keeps the relief readable under a colour.
fn annotate(colour: vec3<f32>, shade: f32, place: vec2<f32>, per_pixel: vec2<f32>, tag: u32) -> vec3<f32> {
    let style = tag & STYLE & ~PICKED;
    let quarters = select(1.0, 2.0, (tag & IN_QUARTERS) != 0u);
    let to_edge = abs(place * quarters - round(place * quarters)) / (quarters * max(per_pixel, vec2(TINY * TINY)));
    let edge = min(to_edge.x, to_edge.y);
    var marked = colour;
    if scene.shows_levels != 0u {
        let hue = 0.5 + SATURATION * cos((f32(tile.id.z) + quarters) * GOLDEN_ANGLE + HUE_PHASES);
        marked = mix(marked, hue * hue * shade, LEVEL_OPACITY);
    }
    if style > PLAIN {
        let brightness = select(CULLED_BRIGHTNESS, DRAWN_BRIGHTNESS, style == DRAWN || style == DIFFERENCE);
        let seam = mix(SEAM_BRIGHTNESS, 1.0, smoothstep(SEAM.x, SEAM.y, edge));
        marked = mix(marked, scene.palette[style - DRAWN].rgb * shade, VERDICT_OPACITY) * brightness * seam;
    } else if scene.shows_borders != 0u {
        marked = mix(BORDER_COLOUR, marked, smoothstep(BORDER.x, BORDER.y, edge));
    }
    if (tag & PICKED) != 0u {
        marked = mix(PICKED_COLOUR, marked * PICKED_GAIN + PICKED_LIFT, smoothstep(PICKED_BORDER.x, PICKED_BORDER.y, edge));
    }
    return marked;
}

@fragment
fn fragment(in: Ground) -> @location(0) vec4<f32> {
#ifdef WIREFRAME
    return WIREFRAME_COLOUR;
#else
    let place = in.place.xy;
    let per_pixel = fwidth(place);
    let distance = length(in.from_eye);
    let up = normalize(in.up);
    let east = normalize(vec3(in.place.zw, 0.0));
    let rise = length(vec2(dpdx(in.altitude), dpdy(in.altitude)));
    let plain = surface_at(place, maturity(in.tag));
    var surface = with_detail(plain, place, length(up.xy), distance);
    if any(scene.derived > vec3(0.0)) {
        surface.colour = with_derived(surface.colour, plain.water, plain.slope, in.altitude, rise, distance);
    }
    let normal = normalize(up - east * surface.slope.x - cross(up, east) * surface.slope.y);
    let shading = hill_shade(normal, up);
    let light = through_air(lit(surface, normal, up, in.from_eye / distance, shading), in.from_eye);
    let shade = dot(MARK_SHADE, vec3(1.0, shading, sqrt(dot(surface.colour, LIGHTNESS)))) / scene.exposure;
    return develop(annotate(light, shade, place, per_pixel, in.tag), in.position.xy);
#endif
}
