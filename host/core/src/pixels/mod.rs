//! Pixels. A [`Shape`] describes them all: [`Pixels`] owns some on the host, [`PixelView`] borrows
//! rows of them, and [`Strided`] says where they lie in any memory.

mod buffer;
mod component;
mod number;
mod owned;
mod region;
mod shape;
mod strided;
mod swizzle;
mod values;
mod view;

pub use buffer::Buffer;
pub use component::{Component, ComponentType};
pub use number::{Number, NumberType};
pub use owned::Pixels;
pub use region::{Band, Region};
pub use shape::{Alpha, Color, Shape, check_size};
pub use strided::{Stack, Strided};
pub use swizzle::{swizzle, widening};
pub use view::PixelView;
