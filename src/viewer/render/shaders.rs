//! The shaders' sources, which are compiled into the program.

use bevy::{asset::uuid::Uuid, prelude::*};

/// Any number will do, as long as no other asset has it.
const FIRST_ID: u128 = 0x0c1d5b3e_6a53_4f0e_9a54_3f6f0f6d7a00;

#[derive(Clone, Copy)]
pub struct ShaderFile {
    number: u8,
    name: &'static str,
    text: &'static str,
}

macro_rules! source {
    ($number:literal, $name:literal) => {
        ShaderFile {
            number: $number,
            name: $name,
            text: include_str!($name),
        }
    };
}

pub const TERRAIN: ShaderFile = source!(0, "terrain.wgsl");
pub const SKY: ShaderFile = source!(1, "sky.wgsl");
pub const POLYLINES: ShaderFile = source!(10, "polylines.wgsl");
pub const MODEL: ShaderFile = source!(11, "model.wgsl");
pub const ALL: [ShaderFile; 12] = [
    MODEL,
    TERRAIN,
    SKY,
    POLYLINES,
    source!(2, "scene.wgsl"),
    source!(3, "tile.wgsl"),
    source!(4, "surface.wgsl"),
    source!(5, "noise.wgsl"),
    source!(6, "land_cover.wgsl"),
    source!(7, "derived.wgsl"),
    source!(8, "light.wgsl"),
    source!(9, "marks.wgsl"),
];

impl ShaderFile {
    pub fn handle(self) -> Handle<Shader> {
        Uuid::from_u128(FIRST_ID + u128::from(self.number)).into()
    }

    pub fn shader(self) -> Shader {
        Shader::from_wgsl(self.text, self.name)
    }
}

pub fn plugin(app: &mut App) {
    let mut shaders = app.world_mut().resource_mut::<Assets<Shader>>();
    for source in ALL {
        shaders.insert(&source.handle(), source.shader()).ok();
    }
}
