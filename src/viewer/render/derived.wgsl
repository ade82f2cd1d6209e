// Colours that are made from the terrain: tinted heights, slope classes and contour lines.
#define_import_path horizon_globe::derived
#import horizon_globe::scene::scene

const HEIGHT_STOPS: u32 = 8u;
const SLOPE_CLASSES: u32 = 7u;
// Light adds to them, so they start darker than in the legend.
const ALBEDO: f32 = 0.62;
// Degrees over which one class gives way to the next.
const CLASS_EDGE: f32 = 0.5;

const CONTOUR_COLOUR = vec3(0.035, 0.015, 0.005);
// The finest interval is a power of ten near this share of the distance, and at least a metre.
const INTERVAL_PER_DISTANCE: f32 = 1.0 / 110.0;
const LOG2_OF_TEN: f32 = 3.321928;
// Pixels either side of a line; and the pixels between lines at which they are too crowded to show, and far enough apart.
const LINE_WIDTH: f32 = 1.0;
const CROWDING = vec2(2.5, 6.0);
const MINOR_OPACITY: f32 = 0.6;
// Level ground that lies exactly on a contour is not one.
const MIN_RISE: f32 = 1e-3;

fn height_colour(altitude: f32) -> vec3<f32> {
    var colour = scene.height_ramp[0].rgb;
    for (var stop = 1u; stop < HEIGHT_STOPS; stop++) {
        let below = scene.height_ramp[stop - 1u].w;
        let above = scene.height_ramp[stop];
        colour = mix(colour, above.rgb, saturate((altitude - below) / (above.w - below)));
    }
    return colour * ALBEDO;
}

fn slope_colour(slope: vec2<f32>) -> vec3<f32> {
    let angle = degrees(atan(length(slope)));
    var colour = scene.slope_classes[0].rgb;
    for (var index = 1u; index < SLOPE_CLASSES; index++) {
        let steeper = scene.slope_classes[index];
        colour = mix(colour, steeper.rgb, smoothstep(-CLASS_EDGE, CLASS_EDGE, angle - steeper.w));
    }
    return colour * ALBEDO;
}

// How much of a pixel the lines of one interval cover. `rise` is the metres that the ground rises across a pixel.
fn lines(altitude: f32, rise: f32, interval: f32) -> f32 {
    let to_line = abs(altitude - round(altitude / interval) * interval) / rise;
    return saturate(LINE_WIDTH - to_line) * smoothstep(CROWDING.x, CROWDING.y, interval / rise);
}

// As the ground recedes, the finest lines fade, and every tenth takes their place.
fn contours(altitude: f32, rise: f32, distance: f32) -> f32 {
    if rise < MIN_RISE {
        return 0.0;
    }
    let power = max(log2(distance * INTERVAL_PER_DISTANCE) / LOG2_OF_TEN, 0.0);
    let interval = round(exp2(floor(power) * LOG2_OF_TEN));
    let fading = fract(power);
    let finest = lines(altitude, rise, interval) * MINOR_OPACITY * (1.0 - fading);
    let minor = lines(altitude, rise, interval * 10.0) * mix(1.0, MINOR_OPACITY, fading);
    return max(max(finest, minor), lines(altitude, rise, interval * 100.0));
}

// The sea keeps its own colour.
fn with_derived(colour: vec3<f32>, water: f32, slope: vec2<f32>, altitude: f32, rise: f32, distance: f32) -> vec3<f32> {
    let opacity = scene.derived * (1.0 - water);
    var marked = mix(colour, height_colour(altitude), opacity.x);
    marked = mix(marked, slope_colour(slope), opacity.y);
    return mix(marked, CONTOUR_COLOUR, opacity.z * contours(altitude, rise, distance));
}
