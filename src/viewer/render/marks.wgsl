// Marks on the ground: the cull lab's, and the viewshed.
#define_import_path horizon_globe::marks
#import horizon_globe::scene::scene
#import horizon_globe::tile::{tile, viewshed_texture, clamped, TINY, STYLE, PLAIN, DRAWN, DIFFERENCE, PICKED, IN_QUARTERS}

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

fn mark_shade(colour: vec3<f32>, hill_shade: f32) -> f32 {
    return dot(MARK_SHADE, vec3(1.0, hill_shade, sqrt(dot(colour, LIGHTNESS)))) / scene.exposure;
}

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

const SEEN = vec3(0.95, 0.72, 0.05);
const SEEN_OPACITY: f32 = 0.55;
const UNSEEN = vec3(0.42, 0.45, 0.62);

fn with_viewshed(colour: vec3<f32>, shade: f32, place: vec2<f32>) -> vec3<f32> {
    let in_tiles = vec2<f32>(tile.id.xy) + place * vec2(tile.columns, 1.0);
    let from_corner = in_tiles * (180.0 / f32(1u << tile.id.z)) - vec2(180.0 + scene.viewshed_transform.x, 90.0 - scene.viewshed_transform.y);
    let at = vec2(from_corner.x - 360.0 * floor(from_corner.x / 360.0), from_corner.y) * scene.viewshed_transform.zw;
    if scene.viewshed_transform.z == 0.0 || any(saturate(at) != at) {
        return colour;
    }
    // Whether it is visible, and whether it is within the radius.
    let texel = textureSampleLevel(viewshed_texture, clamped, at, 0.0).rg;
    return mix(colour * mix(vec3(1.0), UNSEEN, texel.g - texel.r), SEEN * shade, SEEN_OPACITY * texel.r);
}
