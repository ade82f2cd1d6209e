// What the shaders know of one tile.
#define_import_path horizon_globe::tile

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
    // These two transforms address the upper half of their textures.
    horizon_transform: vec4<f32>,
    parent_horizon_transform: vec4<f32>,
    // The position of `centre` in the noise.
    noise_origin: vec3<f32>,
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
@group(#{MATERIAL_BIND_GROUP}) @binding(6) var noise_texture: texture_3d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(7) var repeating: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(8) var horizon_map: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(9) var parent_horizon_map: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(10) var viewshed_texture: texture_2d<f32>;

const PI: f32 = 3.14159265;
const KILOMETRES: f32 = 1e-3;
// Keeps a divisor from being zero.
const TINY: f32 = 1e-6;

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
