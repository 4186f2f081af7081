//! Pixels in host memory, and what they mean.

mod buffer;
mod component;
mod image;
mod interop;
mod shape;
mod swizzle;
mod values;
mod view;

pub(crate) use buffer::Buffer;
pub use component::{Component, ComponentType};
pub use image::Image;
pub use shape::{Alpha, Color};
pub(crate) use shape::{Shape, check_size};
pub(crate) use swizzle::{swizzle, widening};
pub use view::ImageView;
