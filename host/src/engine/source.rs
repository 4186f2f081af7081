//! What an operation reads.

use std::ops::Deref;

use image::{DynamicImage, ImageBuffer, Pixel};
use texwarp_core::{Component, Layout, PixelView, Pixels, Result, Shape, TextureKind, require};

use super::executor::{Array, Input};
use super::texture::Texture;
use crate::data::{ArrayView, Image, ImageView};

/// The input of an operation: an `&Image`, an `ImageView`, a `&Texture`, or an `&ImageBuffer` or
/// `&DynamicImage` of the `image` crate. No pixel is copied.
#[derive(Clone, Debug)]
pub struct Source<'a>(pub(super) Result<ArraySource<'a>>);

/// The input of [`Engine::run_into`](crate::Engine::run_into): an [`ArrayView`], an [`ImageView`], an
/// `&Image` or a `&Texture`.
#[derive(Clone, Copy, Debug)]
pub struct ArraySource<'a>(pub(crate) Origin<'a>);

#[derive(Clone, Copy, Debug)]
pub(crate) enum Origin<'a> {
    Array(ArrayView<'a>),
    Texture(&'a Texture),
}

impl<'a> ArraySource<'a> {
    /// Each image on its own.
    #[doc(hidden)]
    pub fn images(self) -> impl ExactSizeIterator<Item = Self> {
        (0..self.count()).map(move |index| match self.0 {
            Origin::Array(array) => array.image(index).into(),
            Origin::Texture(_) => self,
        })
    }

    /// Of its images.
    #[doc(hidden)]
    #[inline]
    pub fn count(&self) -> usize {
        match &self.0 {
            Origin::Array(array) => array.stack.images,
            Origin::Texture(_) => 1,
        }
    }

    /// The shape and the layout of each of its images.
    #[inline]
    pub(crate) fn shape(&self) -> Result<(Shape, Layout)> {
        match &self.0 {
            Origin::Texture(texture) => Ok((texture.shape(), texture.layout)),
            Origin::Array(view) => {
                // The limits are those of one plane.
                let shape = view.stack().first.shape;
                shape.check_channels()?;
                shape
                    .as_filtered()
                    .with_channels(shape.channels.min(4))
                    .resized(shape.size)?;
                match view.is_cube {
                    true => {
                        let [side, rows] = shape.size;
                        require!(
                            rows == 6 * side,
                            "{rows} rows are not six faces of {side}x{side}"
                        );
                        Ok((shape, Layout::new(TextureKind::Cube, [side; 2], 6)?))
                    }
                    false => Ok((shape, Layout::flat(shape.size))),
                }
            }
        }
    }

    #[inline]
    pub(super) fn input(&self, image: usize) -> Input<'a> {
        match &self.0 {
            Origin::Texture(texture) => Input::Texture(texture),
            Origin::Array(view) => Input::Array(Array {
                mask: view.mask.map(|mask| mask.image(image)),
                ..view.stack().image(image).into()
            }),
        }
    }
}

impl<'a> From<ArrayView<'a>> for ArraySource<'a> {
    #[inline]
    fn from(array: ArrayView<'a>) -> Self {
        Self(Origin::Array(array))
    }
}

impl<'a> From<ImageView<'a>> for ArraySource<'a> {
    fn from(view: ImageView<'a>) -> Self {
        ArrayView::from(view).into()
    }
}

impl<'a> From<&'a Image> for ArraySource<'a> {
    fn from(image: &'a Image) -> Self {
        image.view().into()
    }
}

impl<'a> From<&'a Texture> for ArraySource<'a> {
    fn from(texture: &'a Texture) -> Self {
        Self(Origin::Texture(texture))
    }
}

impl<'a> From<ImageView<'a>> for Source<'a> {
    fn from(view: ImageView<'a>) -> Self {
        Self(Ok(view.into()))
    }
}

impl<'a> From<&'a Image> for Source<'a> {
    fn from(image: &'a Image) -> Self {
        Self(Ok(image.into()))
    }
}

impl<'a> From<&'a Texture> for Source<'a> {
    fn from(texture: &'a Texture) -> Self {
        Self(Ok(texture.into()))
    }
}

#[doc(hidden)]
impl<'a> From<PixelView<'a>> for Source<'a> {
    fn from(view: PixelView<'a>) -> Self {
        Self(Ok(ArrayView::of_pixels(view).into()))
    }
}

#[doc(hidden)]
impl<'a> From<&'a Pixels> for Source<'a> {
    fn from(pixels: &'a Pixels) -> Self {
        pixels.view().into()
    }
}

impl<'a, P: Pixel<Subpixel: Component>, C: Deref<Target = [P::Subpixel]>>
    From<&'a ImageBuffer<P, C>> for Source<'a>
{
    fn from(image: &'a ImageBuffer<P, C>) -> Self {
        Self(ImageView::try_from(image).map(ArraySource::from))
    }
}

impl<'a> From<&'a DynamicImage> for Source<'a> {
    fn from(image: &'a DynamicImage) -> Self {
        Self(ImageView::try_from(image).map(ArraySource::from))
    }
}
