// One tile: raised from the ellipsoid, lit from its relief texture, and seen through the air.
#import bevy_pbr::{mesh_functions, mesh_view_bindings::view}
#import horizon_globe::scene::{scene, develop, STRETCH}
#import horizon_globe::tile::{tile, PI, KILOMETRES, STYLE_BITS, STYLE, HIDDEN, MATURE, MATURITY_SHIFT, IN_QUARTERS}
#import horizon_globe::surface::{Spot, surface_at}
#import horizon_globe::land_cover::with_detail
#import horizon_globe::derived::with_derived
#import horizon_globe::light::{shade_at, hill_shade, lit, through_air}
#import horizon_globe::marks::{annotate, mark_shade, with_viewshed}

// Vertex flags, as in terrain/mesh/tile_mesh.rs.
const QUADRANT: u32 = 3u;
const OUTER_SKIRT: u32 = 4u;
const INNER_SKIRT: u32 = 8u;

// A skirt's length is the tile's error, plus this multiple of it per unit of exaggeration, up to a limit in metres.
const SKIRT_PER_EXAGGERATION: f32 = 4.0;
const LONGEST_SKIRT: f32 = 5e5;
// Lines are drawn at this share of the ground's distance, so that it does not hide them.
const WIREFRAME_DISTANCE: f32 = 0.998;
const WIREFRAME_COLOUR = vec4(0.02, 0.02, 0.02, 1.0);
const OUTSIDE_VIEWPORT = vec4(2.0, 2.0, 0.5, 1.0);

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
    // The position in the noise, in metres along the Earth's axes.
    @location(5) in_noise: vec3<f32>,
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
    let position = select(view.clip_from_world * vec4(from_eye, 1.0), OUTSIDE_VIEWPORT, style == HIDDEN);
    let place = vec4(in.shape.xy, -sin(lon), cos(lon));
    let in_noise = tile.noise_origin + in.position + up * true_height;
    return Ground(position, from_eye, up, place, (tag & ~STYLE) | style, altitude, in_noise);
}

fn spot_of(in: Ground) -> Spot {
    let up = normalize(in.up);
    let east = normalize(vec3(in.place.zw, 0.0));
    // A grazing view stretches a pixel's footprint one way. This is the geometric mean of its length and width.
    let footprint = sqrt(length(cross(dpdx(in.from_eye), dpdy(in.from_eye))));
    return Spot(in.place.xy, maturity(in.tag), east, cross(up, east), up, in.in_noise, length(in.from_eye), footprint);
}

@fragment
fn fragment(in: Ground) -> @location(0) vec4<f32> {
#ifdef WIREFRAME
    return WIREFRAME_COLOUR;
#else
    let spot = spot_of(in);
    let per_pixel = fwidth(spot.place);
    let rise = length(vec2(dpdx(in.altitude), dpdy(in.altitude)));
    let plain = surface_at(spot);
    let shade = shade_at(spot, plain);
    var surface = with_detail(plain, spot);
    if any(scene.derived > vec3(0.0)) {
        surface.colour = with_derived(surface.colour, plain.water, plain.slope, in.altitude, rise, spot.distance);
    }
    let normal = normalize(spot.up - spot.east * surface.slope.x - spot.north * surface.slope.y);
    let light = through_air(lit(surface, shade, normal, spot.up, in.from_eye / spot.distance), in.from_eye);
    let under_marks = mark_shade(surface.colour, hill_shade(normal, spot.up));
    let marked = with_viewshed(light, under_marks, spot.place);
    return develop(annotate(marked, under_marks, spot.place, per_pixel, in.tag), in.position.xy);
#endif
}
