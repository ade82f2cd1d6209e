// Screen-width lines, and the flat faces of elevated shapes. Neither is lit.
#import bevy_pbr::{mesh_functions, mesh_view_bindings::view}
#import horizon_globe::scene::{scene, STRETCH}

// As in terrain/mesh/polyline_mesh.rs.
const STEPS_PER_METRE: f32 = 128.0;
const QUADRANT: u32 = 3u;
const AT_END: u32 = 4u;
const ON_LEFT: u32 = 8u;
const ON_GROUND: u32 = 16u;
const OF_FACE: u32 = 32u;
const WIDTH_SHIFT: u32 = 8u;
const WIDTH_STEPS_PER_PIXEL: f32 = 16.0;
// As in tiles.rs.
const STYLE_BITS: u32 = 4u;
const STYLE: u32 = 15u;

// A line is pulled towards the eye, or the terrain beside it would hide half its width. Between its points, and while
// a tile morphs, the terrain may be this many pixels higher again.
const GROUND_PIXELS: f32 = 2.5;
const PULL_PER_PIXEL: f32 = 2.0;
// The sine of the flattest viewing angle that the pull compensates for.
const FLATTEST: f32 = 0.25;
// Pixels over which an edge fades out.
const FEATHER: f32 = 0.5;
const GAMMA: f32 = 2.2;
const OUTSIDE_VIEWPORT = vec4(2.0, 2.0, 0.5, 1.0);

struct Vertex {
    @builtin(instance_index) instance: u32,
    @location(0) stride: vec3<f32>,
    @location(1) foot: vec4<i32>,
    @location(2) heights: vec2<f32>,
    @location(3) colour: vec4<f32>,
}

struct Stroke {
    @builtin(position) position: vec4<f32>,
    @location(0) @interpolate(flat) colour: vec4<f32>,
    // Pixels along the segment from its start, and across it.
    @location(1) @interpolate(linear) offset: vec2<f32>,
    // Its length, and half its width.
    @location(2) @interpolate(flat) size: vec2<f32>,
}

// One end of a segment, in clip space.
fn end_of(in: Vertex, share: f32, radius: f32, flags: u32) -> vec4<f32> {
    let stride = in.stride * share;
    let up = normalize((vec3<f32>(in.foot.xyz) + stride * STEPS_PER_METRE) * STRETCH * STRETCH);
    let foot = vec3<f32>(in.foot.xyz - scene.eye_steps) / STEPS_PER_METRE - scene.eye_rest + stride;
    let from_eye = foot + up * (mix(in.heights.x, in.heights.y, share) * scene.exaggeration);
    let focal = view.clip_from_view[1][1] * view.viewport.w / 2.0;
    let steepness = max(abs(dot(normalize(from_eye), up)), FLATTEST);
    let buried = select(radius, (radius + GROUND_PIXELS * scene.pixel_scale) / steepness, (flags & ON_GROUND) != 0u);
    let pull = min(PULL_PER_PIXEL * buried / focal, 0.5);
    return view.clip_from_world * vec4(from_eye * (1.0 - pull), 1.0);
}

// Moves an end that is behind the near plane up to it.
fn in_front(end: vec4<f32>, other: vec4<f32>, near: f32) -> vec4<f32> {
    if end.w >= near {
        return end;
    }
    return vec4(mix(end.xyz, other.xyz, (near - end.w) / (other.w - end.w)), near);
}

@vertex
fn vertex(in: Vertex) -> Stroke {
    let flags = u32(in.foot.w);
    let colour = vec4(pow(in.colour.rgb, vec3(GAMMA)), in.colour.a);
    let radius = f32(flags >> WIDTH_SHIFT) / WIDTH_STEPS_PER_PIXEL * scene.pixel_scale / 2.0;
    let start = end_of(in, 0.0, radius, flags);
    if (flags & OF_FACE) != 0u {
        return Stroke(start, colour, vec2(0.0), vec2(1.0));
    }
    let end = end_of(in, 1.0, radius, flags);
    let near = 2.0 * view.clip_from_view[3][2];
    let style = (mesh_functions::get_tag(in.instance) >> (STYLE_BITS * (flags & QUADRANT))) & STYLE;
    if max(start.w, end.w) < near || ((flags & ON_GROUND) != 0u && style == 0u) {
        return Stroke(OUTSIDE_VIEWPORT, colour, vec2(0.0), vec2(0.0));
    }

    let first = in_front(start, end, near);
    let last = in_front(end, start, near);
    let to_pixels = view.viewport.zw / 2.0;
    let run = (last.xy / last.w - first.xy / first.w) * to_pixels;
    let span = length(run);
    let ahead = select(vec2(1.0, 0.0), run / span, span > 0.0);
    // Round caps close the gaps at bends, but would show as beads on a translucent line.
    let cap = select(0.0, radius + FEATHER, colour.a == 1.0);
    let is_last = (flags & AT_END) != 0u;
    let along = select(-cap, cap, is_last);
    let across = select(-1.0, 1.0, (flags & ON_LEFT) != 0u) * (radius + FEATHER);
    let own = select(first, last, is_last);
    let shift = (ahead * along + vec2(-ahead.y, ahead.x) * across) / to_pixels * own.w;
    return Stroke(own + vec4(shift, 0.0, 0.0), colour, vec2(along + select(0.0, span, is_last), across), vec2(span, radius));
}

@fragment
fn fragment(in: Stroke) -> @location(0) vec4<f32> {
    let beyond = max(max(-in.offset.x, in.offset.x - in.size.x), 0.0);
    let coverage = saturate(in.size.y + FEATHER - length(vec2(beyond, in.offset.y)));
    return vec4(in.colour.rgb, in.colour.a * coverage);
}
