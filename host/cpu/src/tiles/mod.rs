//! The ways to draw one tile of lookups. All give the bytes of the general one.

mod bytes;
pub mod general;
mod interpolation;
mod lookahead;
mod patch;
mod places;
pub mod probes;
mod reach;
mod tap_queue;
mod tile;
pub mod unshrunk;

pub use self::patch::Room;
pub use self::reach::Reach;
pub use self::tile::Tile;
