//! The ways to draw one tile of lookups. All give the bytes of the general one.

pub mod assembly;
pub mod general;
mod interpolation;
mod lookahead;
mod patch;
mod places;
mod probe_queue;
mod probes;
mod reach;
mod runs;
mod tile;
pub mod unshrunk;
mod windowed;

pub use self::patch::Room;
pub use self::reach::Reach;
pub use self::tile::{Tile, Tiles, gathered_lookup, map_lookup, rows_beside};
