//! The committed PTX: generating it, and telling whether it is current.

mod build;
mod check;
mod compiler;
mod debian;
mod hashes;
#[path = "../../../kernels/src/catalog/ptx_text.rs"]
pub mod kernel_text;
mod modules;
mod text;

pub use build::{build, lint};
pub use check::check;
pub use compiler::Compiler;
pub use modules::Modules;
