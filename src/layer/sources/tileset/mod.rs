//! Sources that are tile pyramids: in folders, in archives or on servers.
//!
//! A `store` gives a tile's bytes by its address. `discover` finds the numbering that maps addresses to the Earth,
//! and the result is read as an `image` or a `mesh` source. `audit` checks every tile.

pub mod audit;
pub mod discover;
pub mod image;
pub mod mesh;
pub mod store;
pub mod tiles;

pub use discover::open::UnverifiedTileset;
pub use discover::options::TilesetOpenOptions;
pub use image::decoder::ImageDecoder;
