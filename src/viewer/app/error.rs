//! The errors of opening a window and of rendering.

use std::path::PathBuf;

const NO_WINDOW: &str =
    "Run it on a desktop, or use the stats or screenshot command, which need no display";

#[derive(Debug, thiserror::Error)]
pub enum ViewerError {
    #[error(
        "no GPU was found. Install a Vulkan, Metal or DirectX 12 driver. On Debian and Ubuntu, the packages \
         mesa-vulkan-drivers and libvulkan1 work even without a GPU. The stats command needs none"
    )]
    NoGpu,
    #[error("there is no display: neither DISPLAY nor WAYLAND_DISPLAY is set. {NO_WINDOW}")]
    NoDisplay,
    #[error(
        "cannot open a window ({0}). Check DISPLAY or WAYLAND_DISPLAY; under X11, Debian and Ubuntu need \
         libxcursor1, libxi6, libxrandr2 and libxkbcommon-x11-0. {NO_WINDOW}"
    )]
    CannotOpenWindow(String),
    #[error("the renderer failed; see the messages above, and try updating the GPU driver")]
    RendererFailed,
    #[error("the renderer produced no image; try a smaller --size, or update the GPU driver")]
    NoImage,
    #[error("cannot read the image back: {0}")]
    ReadBack(#[from] bevy::image::IntoDynamicImageError),
    #[error("cannot write {}: {cause}", path.display())]
    Write {
        path: PathBuf,
        cause: std::io::Error,
    },
}
