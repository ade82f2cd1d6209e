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
// Ground that several viewsheds hold takes this colour.
const SEEN_TWICE = vec3(0.95, 0.30, 0.04);
const UNSEEN = vec3(0.42, 0.45, 0.62);
// The slots of the viewsheds' texture, one under another, as in viewshed.rs.
const SLOTS: u32 = 4u;
const HALF_TEXEL: f32 = 0.5 / 1024.0;

fn with_viewshed(colour: vec3<f32>, shade: f32, place: vec2<f32>) -> vec3<f32> {
    let in_tiles = vec2<f32>(tile.id.xy) + place * vec2(tile.columns, 1.0);
    var seen_by = 0.0;
    var in_range = 0.0;
    for (var slot = 0u; slot < SLOTS; slot++) {
        let transform = scene.viewshed_transforms[slot];
        if transform.z == 0.0 {
            continue;
        }
        let from_corner = in_tiles * (180.0 / f32(1u << tile.id.z)) - vec2(180.0 + transform.x, 90.0 - transform.y);
        let at = vec2(from_corner.x - 360.0 * floor(from_corner.x / 360.0), from_corner.y) * transform.zw;
        if all(saturate(at) == at) {
            let down = (f32(slot) + clamp(at.y, HALF_TEXEL, 1.0 - HALF_TEXEL)) / f32(SLOTS);
            // Whether it is visible, and whether it is within the radius.
            let texel = textureSampleLevel(viewshed_texture, clamped, vec2(at.x, down), 0.0).rg;
            seen_by += texel.r;
            in_range = max(in_range, texel.g);
        }
    }
    let seen = saturate(seen_by);
    let tint = mix(SEEN, SEEN_TWICE, saturate(seen_by - 1.0));
    return mix(colour * mix(vec3(1.0), UNSEEN, saturate(in_range - seen)), tint * shade, SEEN_OPACITY * seen);
}
