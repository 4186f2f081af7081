//! Callers' arrays: stacks of images of any number type and strides, on the host or on a GPU.

mod layout;
mod number;
mod strided;
mod view;

pub use layout::{ArrayLayout, ArrayShape};
pub use number::{Number, NumberType};
pub(crate) use strided::{Stack, Strided};
pub use view::{ArrayView, ArrayViewMut};
