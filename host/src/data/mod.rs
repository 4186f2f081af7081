//! The public types of pixels: thin faces over the one description in `texwarp_core`. A face keeps
//! the promises of its type, such as an image's one to four channels, and adds its files.

mod array;
mod array_layout;
mod difference;
mod image;
mod interop;
mod samples;
mod sum_table;
mod texture_data;

pub(crate) use array::normalization;
pub use array::{ArrayView, ArrayViewMut};
pub use array_layout::{ArrayLayout, ArrayShape};
pub use difference::Difference;
pub use image::{Image, ImageView};
pub use samples::Samples;
pub use sum_table::{Sum, SumTable};
pub use texture_data::{CompressedData, TextureData};
