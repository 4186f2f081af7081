//! The ways to draw one tile of lookups. All give the bytes of the general one.

mod bytes;
pub mod general;
mod interpolation;
mod lookahead;
mod patch;
mod places;
mod probe_queue;
pub mod probes;
mod reach;
mod tile;
pub mod unshrunk;

pub use self::patch::Room;
pub use self::reach::Reach;
pub use self::tile::Tile;
