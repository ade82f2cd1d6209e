//! Which of the costly refinements are drawn.

use std::sync::LazyLock;

use bevy::{
    image::{ImageFilterMode, ImageSamplerDescriptor},
    render::renderer::RenderAdapterInfo,
};

const VARIABLE: &str = "HORIZON_GLOBE_QUALITY";
const ANISOTROPY: u16 = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Quality {
    /// Anti-aliasing and anisotropic filtering.
    Full,
    /// No anti-aliasing or anisotropic filtering, for a software rasteriser.
    Plain,
}

static FORCED: LazyLock<Option<Quality>> =
    LazyLock::new(
        || match std::env::var(VARIABLE).ok()?.trim().to_lowercase().as_str() {
            "full" => Some(Quality::Full),
            "plain" => Some(Quality::Plain),
            _ => {
                crate::io::output::print_to_stderr(format_args!(
                    "warning: {VARIABLE} is neither full nor plain, and is ignored"
                ));
                None
            }
        },
    );

impl Quality {
    pub fn of(adapter: Option<&RenderAdapterInfo>) -> Self {
        let is_software =
            adapter.is_none_or(|adapter| adapter.device_type == wgpu::DeviceType::Cpu);
        FORCED.unwrap_or(if is_software { Self::Plain } else { Self::Full })
    }

    pub fn sampler(self) -> ImageSamplerDescriptor {
        match self {
            Self::Full => ImageSamplerDescriptor {
                anisotropy_clamp: ANISOTROPY,
                ..ImageSamplerDescriptor::linear()
            },
            Self::Plain => ImageSamplerDescriptor {
                mipmap_filter: ImageFilterMode::Nearest,
                ..ImageSamplerDescriptor::linear()
            },
        }
    }

    /// Without anisotropic filtering, a sharper mipmap keeps oblique ground from smearing.
    pub fn mip_bias(self) -> f32 {
        match self {
            Self::Full => 0.0,
            Self::Plain => -1.0,
        }
    }
}
