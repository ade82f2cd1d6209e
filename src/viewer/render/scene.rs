//! The uniforms that every tile and the sky share, kept in one buffer so that no material changes from frame to frame.

use bevy::{
    ecs::system::{SystemParamItem, lifetimeless::SRes},
    math::{DQuat, DVec3},
    prelude::*,
    render::{
        Extract, RenderApp, RenderStartup,
        render_resource::{binding_types::uniform_buffer, *},
        renderer::{RenderAdapterInfo, RenderDevice, RenderQueue},
    },
};

use super::{
    quality::Quality,
    viewshed::{MAX_VIEWSHEDS, ViewshedTexture},
};
use crate::{
    geodesy::{Ellipsoid, Geodetic, Pose},
    layer::Derived,
    navigation::DebugDrawing,
    quadtree::Verdict,
    terrain::STEPS_PER_METRE,
    time::Moment,
    viewer::{Globe, GlobeCamera, GlobeSystems, clock::GlobeClock, palette, tools::lab::Lab},
};

const BINDING: u32 = 100;

/// `Scene` in `scene.wgsl`, which explains the fields.
#[derive(Resource, ShaderType, Clone, Default)]
struct SceneUniform {
    eye: Vec3,
    exaggeration: f32,
    sun: Vec3,
    is_fixed: f32,
    in_air: f32,
    exposure: f32,
    eye_steps: IVec3,
    eye_rest: Vec3,
    pixel_scale: f32,
    star_turn: f32,
    mip_bias: f32,
    shows_borders: u32,
    shows_levels: u32,
    palette: [Vec4; 5],
    viewshed_transforms: [Vec4; MAX_VIEWSHEDS],
    derived: Vec3,
    height_ramp: [Vec4; palette::HEIGHT_RAMP.len()],
    slope_classes: [Vec4; palette::SLOPE_CLASSES.len()],
}

#[derive(Resource)]
pub struct SceneBuffer(UniformBuffer<SceneUniform>);

/// A material with the scene's buffer added to its bindings.
#[derive(Asset, TypePath, Clone)]
pub struct WithScene<M: TypePath + Send + Sync>(pub M);

impl<M: AsBindGroup + TypePath + Send + Sync> AsBindGroup for WithScene<M> {
    type Data = M::Data;
    type Param = (M::Param, SRes<SceneBuffer>);

    fn label() -> &'static str {
        M::label()
    }

    fn bind_group_data(&self) -> Self::Data {
        self.0.bind_group_data()
    }

    fn unprepared_bind_group(
        &self,
        layout: &BindGroupLayout,
        device: &RenderDevice,
        (own, scene): &mut SystemParamItem<'_, '_, Self::Param>,
        force_no_bindless: bool,
    ) -> Result<UnpreparedBindGroup, AsBindGroupError> {
        let mut group = self
            .0
            .unprepared_bind_group(layout, device, own, force_no_bindless)?;
        let buffer = scene.0.buffer().ok_or(AsBindGroupError::RetryNextUpdate)?;
        group
            .bindings
            .push((BINDING, OwnedBindingResource::Buffer(buffer.clone())));
        Ok(group)
    }

    fn bind_group_layout_entries(
        device: &RenderDevice,
        force_no_bindless: bool,
    ) -> Vec<BindGroupLayoutEntry> {
        let mut entries = M::bind_group_layout_entries(device, force_no_bindless);
        entries.push(
            uniform_buffer::<SceneUniform>(false).build(BINDING, ShaderStages::VERTEX_FRAGMENT),
        );
        entries
    }
}

pub fn plugin(app: &mut App) {
    app.init_resource::<SceneUniform>()
        .init_resource::<ViewshedTexture>()
        .add_systems(Update, describe_scene.in_set(GlobeSystems::Place));
    if let Some(render_app) = app.get_sub_app_mut(RenderApp) {
        render_app
            .add_systems(RenderStartup, |mut commands: Commands| {
                commands.insert_resource(SceneBuffer(default()))
            })
            .add_systems(
                ExtractSchedule,
                |scene: Extract<Res<SceneUniform>>, buffer: Option<ResMut<SceneBuffer>>| {
                    buffer
                        .into_iter()
                        .for_each(|mut buffer| buffer.0.set(scene.clone()));
                },
            )
            .add_systems(
                bevy::render::Render,
                upload.before(bevy::render::RenderSystems::PrepareAssets),
            );
    }
}

fn upload(mut buffer: ResMut<SceneBuffer>, device: Res<RenderDevice>, queue: Res<RenderQueue>) {
    buffer.0.write_buffer(&device, &queue);
}

/// The fixed light's direction. It comes from the left: the upper left of a map, or over the shoulder in a level
/// view. It turns with the camera, so relief never looks inverted.
fn fixed_light(pose: &Pose) -> DVec3 {
    /// Radians to the left when looking down, and how many more when looking level.
    const FROM_ABOVE: f64 = 1.0;
    const MORE_WHEN_LEVEL: f64 = 0.85;
    const ELEVATION: f64 = 0.764;
    let level = Pose::new(pose.position, pose.heading, 0.0).frame(&Ellipsoid::WGS84);
    let bearing = FROM_ABOVE + MORE_WHEN_LEVEL * pose.pitch.to_radians().cos().powi(4);
    let along = DQuat::from_axis_angle(level.up, bearing) * level.forward;
    along * ELEVATION.cos() + level.up * ELEVATION.sin()
}

/// The eye in the atmosphere's space: kilometres, with the ellipsoid stretched to a sphere.
fn eye_in_air(position: Geodetic) -> Vec3 {
    /// The eye's minimum height in metres. Below sea level, the air is treated as at sea level.
    const LOWEST: f64 = 2.0;
    let earth = Ellipsoid::WGS84;
    let eye = earth.to_ecef(position.at_height(position.height.max(LOWEST)));
    (eye.0 / earth.radii() * earth.radii().x / 1000.0).as_vec3()
}

/// Raises the exposure at dusk, when the eye is inside the atmosphere.
fn exposure(sun_elevation_sine: f64, in_air: f64) -> f32 {
    /// The sines of the sun's elevation between which the exposure adapts, then its gain.
    const DAY: f64 = 0.36;
    const NIGHT: f64 = -0.1;
    const GAIN: f64 = 2.2;
    let dusk = ((DAY - sun_elevation_sine) / (DAY - NIGHT)).clamp(0.0, 1.0);
    (1.0 + GAIN * dusk * dusk * in_air) as f32
}

/// An Earth-centred point in integer steps, which a shader can subtract exactly, and the remainder in metres.
pub fn in_steps(point: DVec3) -> (IVec3, Vec3) {
    /// The steps are clamped to this many metres from the centre, so that differences cannot overflow.
    const FURTHEST_STEP: f64 = 7e6;
    let steps = (point.clamp_length_max(FURTHEST_STEP) * STEPS_PER_METRE).round();
    (
        steps.as_ivec3(),
        (point - steps / STEPS_PER_METRE).as_vec3(),
    )
}

fn star_turn(time: Moment) -> f32 {
    const SIDEREAL_DAY: i64 = 86_164;
    -(time.0.rem_euclid(SIDEREAL_DAY) as f32) / SIDEREAL_DAY as f32 * std::f32::consts::TAU
}

fn linear(colour: palette::Rgb) -> Vec4 {
    palette::for_bevy(colour).to_linear().to_vec4()
}

fn describe_scene(
    mut scene: ResMut<SceneUniform>,
    globe: Res<Globe>,
    lab: Res<Lab>,
    clock: Res<GlobeClock>,
    viewshed_texture: Res<ViewshedTexture>,
    camera: Single<(&GlobeCamera, &Camera)>,
    adapter: Option<Res<RenderAdapterInfo>>,
) {
    /// The height in metres over which `in_air` falls to 1/e.
    const AIR_DEPTH: f64 = 60_000.0;

    let (camera, lens) = *camera;
    let position = camera.pose.position;
    let eye = Ellipsoid::WGS84.to_ecef(position).0;
    let (eye_steps, eye_rest) = in_steps(eye);
    let sunlight = clock.sunlight();
    let towards_sun = sunlight.map_or_else(|| fixed_light(&camera.pose), Moment::sun);
    let in_air = (-position.height.max(0.0) / AIR_DEPTH).exp();
    let [drawn, frustum, horizon, terrain] = Verdict::ALL.map(palette::of);
    *scene = SceneUniform {
        eye: eye_in_air(position),
        exaggeration: globe.exaggeration() as f32,
        sun: towards_sun.as_vec3(),
        is_fixed: f32::from(sunlight.is_none()),
        in_air: in_air as f32,
        exposure: exposure(towards_sun.dot(position.local_frame().up), in_air),
        eye_steps,
        eye_rest,
        pixel_scale: lens.target_scaling_factor().unwrap_or(1.0),
        star_turn: sunlight.map_or(0.0, star_turn),
        mip_bias: Quality::of(adapter.as_deref()).mip_bias(),
        shows_borders: lab.aids.contains(&DebugDrawing::Borders).into(),
        shows_levels: lab.aids.contains(&DebugDrawing::Levels).into(),
        palette: [drawn, frustum, horizon, terrain, palette::DIFFERENCE].map(linear),
        viewshed_transforms: viewshed_texture.maps,
        derived: Derived::ALL
            .map(|kind| globe.streamer.stack().opacity_of(kind))
            .into(),
        height_ramp: palette::HEIGHT_RAMP.map(colour_stop),
        slope_classes: palette::SLOPE_CLASSES.map(colour_stop),
    };
}

fn colour_stop((value, colour): (f32, palette::Rgb)) -> Vec4 {
    linear(colour).with_w(value)
}
