// The air, the sun and the stars, wherever no ground was drawn.
#import bevy_pbr::mesh_view_bindings::view
#import horizon_globe::scene::{scene, look_through, develop, STRETCH, GROUND}

struct Corner {
    @builtin(position) position: vec4<f32>,
    @location(0) ray: vec3<f32>,
}

@vertex
fn vertex(@location(0) position: vec3<f32>) -> Corner {
    let in_view = vec4(position.x / view.clip_from_view[0][0], position.y / view.clip_from_view[1][1], -1.0, 0.0);
    return Corner(vec4(position.xy, 0.0, 1.0), (view.world_from_view * in_view).xyz);
}

fn random(cell: vec3<f32>) -> vec3<f32> {
    var bits = bitcast<vec3<u32>>(vec3<i32>(cell)) * vec3(0x9e3779b1u, 0x85ebca77u, 0xc2b2ae3du);
    bits = (bits.x ^ (bits.y >> 3u) ^ (bits.z >> 7u)) * vec3(0x27d4eb2fu, 0x165667b1u, 0x2c1b3c6du) + bits.yzx;
    bits = (bits ^ (bits >> vec3(15u))) * 0x846ca68bu;
    return vec3<f32>(bits >> vec3(8u)) / 16777216.0;
}

// Made-up stars, at most one to each cell of a lattice round the eye.
fn stars(ray: vec3<f32>, pixel: f32) -> vec3<f32> {
    let turn = vec2(cos(scene.star_turn), sin(scene.star_turn));
    let place = vec3(dot(ray.xy, turn), ray.y * turn.x - ray.x * turn.y, ray.z) * 70.0;
    let cell = floor(place);
    let luck = random(cell);
    let off = length(normalize(cell + 0.25 + 0.5 * luck) - place / 70.0) / pixel;
    let rank = fract(luck.x * 173.0 + luck.y * 59.0);
    let brightness = 0.007 * step(0.7, rank) + 0.5 * pow(rank, 70.0);
    return mix(vec3(1.0, 0.85, 0.7), vec3(0.75, 0.85, 1.0), luck.z) * brightness * exp(-1.6 * off * off);
}

@fragment
fn fragment(corner: Corner) -> @location(0) vec4<f32> {
    let ray = normalize(corner.ray);
    let direction = normalize(ray * STRETCH);
    let to_lowest = -dot(scene.eye, direction);
    let lowest = scene.eye + direction * to_lowest;
    let inside = GROUND * GROUND - dot(lowest, lowest);
    // From low down, a ray under the horizon still gets the horizon's colour: a seabed or a hollow can leave it bare.
    let hits_ground = to_lowest > 0.0 && inside > 0.0;
    var path = direction;
    var distance = 1e9;
    if hits_ground {
        let radius = length(scene.eye);
        let up = scene.eye / radius;
        let level = min(GROUND / radius, 1.0);
        path = normalize(direction - up * dot(direction, up) + 1e-9) * level - up * sqrt(1.0 - level * level);
        if radius > GROUND + 100.0 {
            path = direction;
            distance = to_lowest - sqrt(inside);
        }
    }
    let air = look_through(path, distance, 1.0, 5);
    var light = air.glow;
    if !hits_ground {
        let pixel = 2.0 / (view.clip_from_view[1][1] * view.viewport.w);
        let off_sun = length(ray - scene.sun);
        let sun = 40.0 * (1.0 - smoothstep(0.0047, 0.0047 + pixel, off_sun)) + 0.6 * exp(-off_sun * 70.0);
        let darkness = exp(-60.0 * air.glow.b * scene.exposure) / scene.exposure;
        light += air.clarity * (stars(ray, pixel) * darkness + sun * (1.0 - scene.is_fixed));
    }
    return develop(light, corner.position.xy);
}
