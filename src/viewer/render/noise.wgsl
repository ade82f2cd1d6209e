// 3D noise that is fixed to the Earth, in five scales. Each has three octaves, and fades out as it shrinks to a
// pixel.
#define_import_path horizon_globe::noise
#import horizon_globe::tile::{noise_texture, repeating}
#import horizon_globe::surface::Spot

// As in noise.rs.
const SIDE: f32 = 64.0;
const PERIOD: f32 = 65536.0;
const ZERO: f32 = 128.0;
const UNIT: f32 = 40.0;
// Beyond this mipmap only the noise's repetition would show.
const LAST_MIPMAP: f32 = 3.3;
// Its finest bumps are over two texels wide, so a finer mipmap than usual does not shimmer.
const SHARPENING: f32 = 0.5;

// The period of each scale in metres. Its largest bumps are a sixth of that.
const RANGES: f32 = PERIOD;
const HILLS: f32 = PERIOD / 8.0;
const CRAGS: f32 = PERIOD / 64.0;
const TREES: f32 = PERIOD / 512.0;
const STONES: f32 = PERIOD / 8192.0;
// Fluted noise ignores this share of the altitude.
const FLUTING: f32 = 0.75;

struct Noise {
    // East and north. Both this and the height are in standard deviations.
    slope: vec2<f32>,
    height: f32,
}

fn texel_at(point: vec3<f32>, footprint: f32, period: f32) -> vec4<f32> {
    let mipmap = log2(footprint * SIDE / period) - SHARPENING;
    if mipmap > LAST_MIPMAP {
        return vec4(0.0);
    }
    let texel = (textureSampleLevel(noise_texture, repeating, point / period, mipmap) * 255.0 - ZERO) / UNIT;
    return texel * saturate(LAST_MIPMAP - mipmap);
}

fn noise_at(spot: Spot, period: f32) -> Noise {
    let texel = texel_at(spot.in_noise, spot.footprint, period);
    return Noise(vec2(dot(texel.xyz, spot.east), dot(texel.xyz, spot.north)), texel.w);
}

// One-dimensional noise: its slope, then its height.
fn noise_along(metres: f32, footprint: f32, period: f32) -> vec2<f32> {
    return texel_at(vec3(metres, 0.0, 0.0), footprint, period).xw;
}

// The same noise drawn out up and down, so that on a steep face it makes ribs and gullies.
fn fluted_at(spot: Spot, altitude: f32, period: f32) -> Noise {
    var flattened = spot;
    flattened.in_noise -= spot.up * (altitude * FLUTING);
    return noise_at(flattened, period);
}
