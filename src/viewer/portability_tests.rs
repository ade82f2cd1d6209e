//! Checks that the shaders translate for the platforms that the tests cannot run on.

use std::sync::Arc;

use bevy::{
    prelude::*,
    render::{
        RenderApp,
        render_resource::{PipelineCache, PipelineDescriptor},
    },
    shader::{CachedPipelineId, ShaderCache, ShaderCacheSource, ShaderDefVal},
};
use naga::{
    back::{hlsl, msl},
    valid::{Capabilities, ValidationFlags, Validator},
};

use super::{InitialState, ScreenshotUi, app::run, render::shaders};
use crate::{
    cull::View,
    geodesy::Ellipsoid,
    navigation::HOME,
    stream::{Streamer, TilesetOptions},
    testing::{
        models::{Files, Gltf, folder_of},
        stacks::try_open,
    },
};

const SIZE: [u32; 2] = [32, 32];

fn drawn_app() -> App {
    let folder = folder_of(&Files::from([(
        "block.glb".into(),
        Gltf::block([2e6; 3]).glb(),
    )]));
    let model = format!("{}#at=20,22,0", folder.path().join("block.glb").display());
    let mut streamer = Streamer::new(
        Arc::new(try_open(&[("borders", None), (&model, None)]).unwrap()),
        TilesetOptions::default(),
    )
    .for_drawing();
    streamer.settle(
        &View::from_pose(&Ellipsoid::WGS84, &HOME, 60.0, SIZE),
        |_, _| {},
    );
    let (mut app, canvas) = run::offscreen(
        InitialState::at(HOME, streamer),
        SIZE,
        ScreenshotUi {
            has_credits: false,
            caption: None,
        },
    );
    run::capture_when_ready(&mut app, canvas).unwrap().unwrap();
    app
}

fn our_modules(app: &App) -> Vec<Arc<naga::Module>> {
    let mut composer = ShaderCache::new(
        (),
        default(),
        wgpu::DownlevelFlags::all(),
        |_, source, _| match source {
            ShaderCacheSource::Naga(module) => Ok(module),
            _ => unreachable!(),
        },
    );
    for (id, shader) in app.world().resource::<Assets<Shader>>().iter() {
        composer.set_shader(id, shader.clone());
    }
    let ours = [
        shaders::TERRAIN,
        shaders::SKY,
        shaders::POLYLINES,
        shaders::MODEL,
    ]
    .map(shaders::ShaderFile::handle);
    let mut modules = Vec::new();
    for pipeline in app
        .sub_app(RenderApp)
        .world()
        .resource::<PipelineCache>()
        .pipelines()
    {
        if let PipelineDescriptor::RenderPipelineDescriptor(descriptor) = &pipeline.descriptor
            && ours.contains(&descriptor.vertex.shader)
        {
            let mut definitions = descriptor.vertex.shader_defs.clone();
            definitions.push(ShaderDefVal::UInt(
                "AVAILABLE_STORAGE_BUFFER_BINDINGS".into(),
                8,
            ));
            let id = CachedPipelineId::default();
            modules.push(
                composer
                    .get(id, descriptor.vertex.shader.id(), &definitions)
                    .unwrap(),
            );
        }
    }
    modules
}

#[test]
fn the_shaders_translate_for_metal_and_direct3d() {
    let modules = our_modules(&drawn_app());
    assert!(modules.len() >= 4);
    for module in modules {
        let info = Validator::new(ValidationFlags::all(), Capabilities::default())
            .validate(&module)
            .unwrap();

        let options = msl::Options {
            lang_version: (2, 2),
            ..default()
        };
        let (_, translation) = msl::write_string(&module, &info, &options, &default()).unwrap();
        assert!(
            translation.entry_point_names.len() == 2
                && translation.entry_point_names.iter().all(Result::is_ok)
        );

        let mut text = String::new();
        let reflection = hlsl::Writer::new(&mut text, &default(), &default())
            .write(&module, &info, None)
            .unwrap();
        assert!(
            reflection.entry_point_names.len() == 2
                && reflection.entry_point_names.iter().all(Result::is_ok)
        );
    }
}
