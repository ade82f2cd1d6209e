// One tile: raised from the ellipsoid, lit from its relief texture, and seen through the air.
#import bevy_pbr::{mesh_functions, mesh_view_bindings::view}
#import horizon_globe::scene::{scene, look_through, sun_at, sunlight, skylight, develop, STRETCH, GROUND}

struct Tile {
    centre: vec3<f32>,
    // The height that the entity's translation already includes.
    base: f32,
    id: vec3<u32>,
    error: f32,
    // Each takes a place in the tile to texture coordinates: scale in xy, offset in zw.
    relief_map: vec4<f32>,
    imagery_map: vec4<f32>,
    parent_relief_map: vec4<f32>,
    parent_imagery_map: vec4<f32>,
    has_imagery: f32,
}

@group(#{MATERIAL_BIND_GROUP}) @binding(0) var<uniform> tile: Tile;
@group(#{MATERIAL_BIND_GROUP}) @binding(1) var relief: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(2) var clamped: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(3) var imagery: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(4) var parent_relief: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(5) var parent_imagery: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(6) var grain: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(7) var repeating: sampler;

// Vertex flags, as in terrain/mesh.rs, and the mesh tag, as in viewer/tiles.rs.
const OUTER_SKIRT: u32 = 4u;
const INNER_SKIRT: u32 = 8u;
const HIDDEN: u32 = 0u;
const PLAIN: u32 = 1u;
const DRAWN: u32 = 2u;
const DIFFERENCE: u32 = 6u;
const PICKED: u32 = 8u;
const IN_QUARTERS: u32 = 0x1000000u;

struct Vertex {
    @builtin(instance_index) instance: u32,
    @location(0) position: vec3<f32>,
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
}

fn vertical(ground: vec3<f32>) -> vec3<f32> {
    return normalize(ground * STRETCH * STRETCH * 1e-6);
}

// 0 shows the parent's shape and textures, and 1 the tile's own.
fn maturity(tag: u32) -> f32 {
    return f32((tag >> 16u) & 255u) / 255.0;
}

@vertex
fn vertex(in: Vertex) -> Ground {
    let tag = mesh_functions::get_tag(in.instance);
    let style = (tag >> (4u * (in.flags & 3u))) & 15u;
    let hangs = (in.flags & OUTER_SKIRT) != 0u || ((in.flags & INNER_SKIRT) != 0u && (tag & IN_QUARTERS) != 0u);
    let skirt = select(0.0, tile.error * (1.0 + 4.0 * scene.exaggeration), hangs);
    let height = mix(in.shape.w, in.shape.z, maturity(tag)) * scene.exaggeration - min(skirt, 5e5);
    let up = vertical(tile.centre + in.position);
    let local = in.position + (up * height - vertical(tile.centre) * tile.base * scene.exaggeration);
    var from_eye = local + mesh_functions::get_world_from_local(in.instance)[3].xyz;
#ifdef WIREFRAME
    from_eye *= 0.998;
#endif
    let lon = 3.14159265 * ((f32(tile.id.x) + in.shape.x) / f32(1u << tile.id.z) - 1.0);
    // A quadrant that is not shown collapses to a point outside the picture.
    let position = select(view.clip_from_world * vec4(from_eye, 1.0), vec4(2.0, 2.0, 0.5, 1.0), style == HIDDEN);
    return Ground(position, from_eye, up, vec4(in.shape.xy, -sin(lon), cos(lon)), (tag & ~15u) | style);
}

fn look_up(texture: texture_2d<f32>, map: vec4<f32>, place: vec2<f32>) -> vec4<f32> {
    return textureSampleBias(texture, clamped, place * map.xy + map.zw, scene.mip_bias);
}

// Noise that repeats once in each tile of `level`, so it lines up across tiles of any level: slopes, and a shade.
fn grain_at(place: vec2<f32>, level: u32) -> vec3<f32> {
    let within = tile.id.xy & vec2((1u << (max(tile.id.z, level) - level)) - 1u);
    let at = (vec2<f32>(within) + place) * exp2(f32(level) - f32(tile.id.z));
    return (textureSampleBias(grain, repeating, at, scene.mip_bias).xyz * 255.0 - 128.0) / 64.0;
}

// In coarse imagery, snow among rocks is a grey blur. This parts them again, with the snow on the grain's ridges.
fn weathered(colour: vec3<f32>, ridge: f32) -> vec3<f32> {
    let neutral = smoothstep(0.72, 0.95, colour.b / (colour.r + 1e-4));
    let snow = neutral * smoothstep(0.14, 0.7, colour.r);
    let lies = smoothstep(0.42, 0.58, snow + ridge * 1.6 * snow * (1.0 - snow));
    return mix(colour * (1.0 + 0.3 * ridge) * (1.0 - 0.75 * sqrt(snow)), vec3(0.56, 0.58, 0.62) + 0.06 * snow, lies);
}

fn tint(altitude: f32, water: f32) -> vec3<f32> {
    var land = mix(vec3(0.09, 0.23, 0.07), vec3(0.22, 0.33, 0.10), smoothstep(0.0, 600.0, altitude));
    land = mix(land, vec3(0.46, 0.37, 0.17), smoothstep(500.0, 1900.0, altitude));
    land = mix(land, vec3(0.34, 0.22, 0.13), smoothstep(1700.0, 3000.0, altitude));
    land = mix(land, vec3(0.36, 0.35, 0.31), smoothstep(2600.0, 4600.0, altitude));
    land = mix(land, vec3(0.80, 0.81, 0.84), smoothstep(4600.0, 6400.0, altitude));
    let deep = mix(vec3(0.10, 0.25, 0.36), vec3(0.015, 0.05, 0.16), smoothstep(0.0, 7000.0, -altitude));
    return mix(mix(land * 0.78, deep, smoothstep(20.0, 140.0, -altitude)), vec3(0.025, 0.09, 0.2), water);
}

// Tile borders, level colours and verdicts. `shade` keeps the relief readable under a colour.
fn annotate(colour: vec3<f32>, shade: f32, place: vec2<f32>, per_pixel: vec2<f32>, tag: u32) -> vec3<f32> {
    let style = tag & 7u;
    let quarters = select(1.0, 2.0, (tag & IN_QUARTERS) != 0u);
    let to_edge = abs(place * quarters - round(place * quarters)) / (quarters * max(per_pixel, vec2(1e-9)));
    let edge = min(to_edge.x, to_edge.y);
    var marked = colour;
    if scene.shows_levels != 0u {
        let hue = 0.5 + 0.45 * cos((f32(tile.id.z) + quarters) * 2.4 + vec3(0.0, 2.1, 4.2));
        marked = mix(marked, hue * hue * shade, 0.6);
    }
    if style > PLAIN {
        // Culled ground is dimmed, so that what is drawn stands out.
        let brightness = select(0.42, 1.1, style == DRAWN || style == DIFFERENCE) * mix(0.35, 1.0, smoothstep(0.2, 1.0, edge));
        marked = mix(marked, scene.palette[style - DRAWN].rgb * shade, 0.72) * brightness;
    } else if scene.shows_borders != 0u {
        marked = mix(vec3(0.7), marked, smoothstep(0.1, 0.8, edge));
    }
    if (tag & PICKED) != 0u {
        marked = mix(vec3(1.5), marked * 1.2 + 0.06, smoothstep(1.5, 2.5, edge));
    }
    return marked;
}

@fragment
fn fragment(in: Ground) -> @location(0) vec4<f32> {
#ifdef WIREFRAME
    return vec4(0.02, 0.02, 0.02, 1.0);
#else
    let place = in.place.xy;
    let per_pixel = fwidth(place);
    var ground = look_up(relief, tile.relief_map, place);
    var colour = vec3(0.0);
    if tile.has_imagery > 0.0 {
        colour = look_up(imagery, tile.imagery_map, place).rgb;
    }
    if maturity(in.tag) < 1.0 {
        ground = mix(look_up(parent_relief, tile.parent_relief_map, place), ground, maturity(in.tag));
        colour = mix(look_up(parent_imagery, tile.parent_imagery_map, place).rgb, colour, maturity(in.tag));
    }
    var water = ground.w;
    if tile.has_imagery > 0.0 {
        // Ice and dry hollows also lie at sea level; only what is dark and blue or green shines.
        water *= smoothstep(0.0, 0.25, (max(colour.b, colour.g * 0.7) - colour.r) / (colour.r + colour.b + 0.002));
        // Forests are darker and snow brighter than a screen can shade well.
        colour *= mix(2.1, 1.15, water) / (1.0 + mix(2.0, 0.4, water) * max(colour.r, colour.g));
    } else {
        colour = tint(ground.z, water);
    }

    // Far off, real slopes are too gentle to see, so they are steepened as on a relief map.
    let distance = length(in.from_eye);
    let up = normalize(in.up);
    // Towards the poles a grid's columns crowd together, and its noise would show as spokes.
    ground.x *= min(mix(6.0, 2.0, scene.grain.x) * length(up.xy), 1.0);
    var slope = ground.xy * scene.exaggeration;
    // Made-up relief would spoil a real map.
    let invention = scene.grain.x * max(scene.grain.y, 1.0 - tile.has_imagery);
    let emphasis = clamp(sqrt(distance / 3e4), 1.0, 10.0) + 2.5 * invention;
    slope *= emphasis / (1.0 + (emphasis - 1.0) * length(slope) * 0.9);
    let nearness = (1.0 - smoothstep(6e5, 3e6, distance)) * smoothstep(0.02, 0.2, length(up.xy));
    if (scene.grain.y + invention) * nearness > 0.0 {
        let fine = grain_at(place, 15u);
        let noise = (1.3 * grain_at(place, 7u) + 0.45 * grain_at(place, 11u) + 0.25 * fine) * nearness;
        let ruggedness = min(0.05 + 16.0 * length(ground.xy) + max(ground.z, 0.0) * 6e-5, 0.75);
        slope += mix(noise.xy * ruggedness, noise.xy * 0.008 + fine.xy * 0.05, water) * invention;
        colour = mix(colour, weathered(colour, noise.z), scene.grain.y * nearness * (1.0 - water));
    }

    let east = normalize(vec3(in.place.zw, 0.0));
    let normal = normalize(up - east * slope.x - cross(up, east) * slope.y);
    let sun = sun_at(up);
    let elevation = dot(up, sun);
    // The fixed light shades relief from one height everywhere, and leaves only a soft roundness to the globe.
    let raking = normalize(up * 0.8 + normalize(scene.sun - up * dot(scene.sun, up) + 1e-6) * 0.9);
    let shading = max(dot(normal, raking), 0.0) / dot(up, raking);
    let sunshine = sunlight(GROUND + max(ground.z, 0.0) * 1e-3, elevation) * smoothstep(-0.03, 0.01, elevation);
    let real = sunshine * max(dot(normal, sun), 0.0) * 1.5 + skylight(elevation) * mix(0.6, 0.28, smoothstep(0.0, 0.35, elevation)) * dot(normal, up) + vec3(0.006, 0.009, 0.016);
    let fixed = (vec3(1.0, 0.98, 0.94) * shading + vec3(0.23, 0.27, 0.34) * dot(normal, up)) * (0.55 + 0.55 * elevation);
    var light = colour * mix(real, fixed, scene.is_fixed);

    let ray = in.from_eye / distance;
    let halfway = normalize(sun - ray);
    let glint = exp((dot(normal, halfway) - 1.0) * 70.0) * (0.1 + 4.0 * pow(1.0 - abs(dot(halfway, ray)), 4.0));
    let mirror = pow(1.0 - abs(dot(normal, ray)), 5.0) * skylight(elevation) * vec3(0.16, 0.22, 0.28) * scene.in_air;
    light += water * (mix(sunshine, vec3(0.42, 0.52, 0.6), scene.is_fixed) * glint + mirror);

    // Thinner air than the sky's keeps far ground readable: haze must never hide what culling left in.
    let stretched = in.from_eye * STRETCH * 1e-3;
    let air = look_through(normalize(stretched), length(stretched), mix(0.34, 0.21, scene.in_air), 2);
    light = light * air.clarity + air.glow;
    let shade = (0.45 + 0.35 * shading + 0.6 * sqrt(dot(colour, vec3(0.3)))) / scene.exposure;
    return develop(annotate(light, shade, place, per_pixel, in.tag), in.position.xy);
#endif
}
