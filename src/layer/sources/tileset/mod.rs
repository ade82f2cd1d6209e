//! Sources that are pyramids of tiles: in folders, in archives or on servers.
//!
//! A [`Store`](store::access::Store) gives bytes by the address under which they are kept, and an index, where there is one,
//! says exactly which exist. Opening finds the [`Numbering`](discover::numbering::Numbering) that puts addresses on the Earth.

pub mod audit;
pub mod discover;
pub mod image;
pub mod mesh;
pub mod store;
mod tiles;

pub use discover::open::Draft;
pub use discover::options::Opening;
pub use image::decoder::PictureReader;
