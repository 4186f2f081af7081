//! What an operation reads.

use std::ops::Deref;

use image::{DynamicImage, ImageBuffer, Pixel};

use crate::{Component, PixelView, Pixels, Result, Texture};
use texwarp_core::{Layout, Shape};

/// The input of an operation: an `&Image`, an `ImageView`, a `&Texture`, or an `&ImageBuffer` or
/// `&DynamicImage` of the `image` crate. No pixel is copied.
#[derive(Clone, Debug)]
pub struct Source<'a>(pub(crate) Result<Input<'a>>);

/// A source that is not empty.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Input<'a> {
    Pixels(PixelView<'a>),
    Texture(&'a Texture),
}

impl Input<'_> {
    pub fn shape(&self) -> Shape {
        match self {
            Self::Pixels(view) => view.shape,
            Self::Texture(texture) => texture.shape(),
        }
    }

    pub fn layout(&self) -> Layout {
        match self {
            Self::Pixels(view) => Layout::flat(view.shape.size),
            Self::Texture(texture) => texture.layout,
        }
    }

    /// Equal for sources that are the same memory with the same meaning.
    pub fn identity(&self) -> (usize, u32, Shape) {
        match *self {
            Self::Pixels(view) => view.identity(),
            Self::Texture(texture) => (std::ptr::from_ref(texture).addr(), 0, texture.shape()),
        }
    }
}

impl<'a> From<crate::ImageView<'a>> for Source<'a> {
    fn from(view: crate::ImageView<'a>) -> Self {
        view.0.into()
    }
}
impl<'a> From<&'a crate::Image> for Source<'a> {
    fn from(view: &'a crate::Image) -> Self {
        view.0.view().into()
    }
}
impl<'a> From<PixelView<'a>> for Source<'a> {
    fn from(view: PixelView<'a>) -> Self {
        Self(Ok(Input::Pixels(view)))
    }
}

impl<'a> From<&'a Pixels> for Source<'a> {
    fn from(image: &'a Pixels) -> Self {
        image.view().into()
    }
}

impl<'a> From<&'a Texture> for Source<'a> {
    fn from(texture: &'a Texture) -> Self {
        Self(Ok(Input::Texture(texture)))
    }
}

impl<'a, P: Pixel<Subpixel: Component>, C: Deref<Target = [P::Subpixel]>>
    From<&'a ImageBuffer<P, C>> for Source<'a>
{
    fn from(image: &'a ImageBuffer<P, C>) -> Self {
        Self(crate::ImageView::try_from(image).map(|view| Input::Pixels(view.0)))
    }
}

impl<'a> From<&'a DynamicImage> for Source<'a> {
    fn from(image: &'a DynamicImage) -> Self {
        Self(crate::ImageView::try_from(image).map(|view| Input::Pixels(view.0)))
    }
}
