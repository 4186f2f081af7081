//! Gradients. One stage lists the taps of some lookups, whatever their filter. Others, which know no filter, scatter to
//! those taps or differentiate them.

mod listing;
mod matrix;
mod peaks;
mod scatter;
mod slopes;
mod spread;
mod stripes;
mod tile;

pub use scatter::run as scatter;
pub use slopes::run as differentiate;
pub use spread::run as spread;
