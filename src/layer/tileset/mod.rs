//! Sources that are pyramids of tiles: in folders, in archives or on servers.
//!
//! A [`Store`](store::Store) gives bytes by the address under which they are kept, and an index, where there is one,
//! says exactly which exist. Opening finds the [`Numbering`](numbering::Numbering) that puts addresses on the Earth.

mod audit;
mod candidates;
mod explore;
pub mod folder;
mod footprint;
mod listing;
pub mod mbtiles;
mod mesh_audit;
mod mesh_tiles;
mod meshes;
mod numbering;
mod open;
mod opening;
mod own_grid;
mod picture_reader;
mod picture_tiles;
mod picture_window;
mod pictures;
pub mod pmtiles;
mod probe;
mod store;
mod tiles;

pub use open::Draft;
pub use opening::Opening;
pub use picture_reader::PictureReader;
