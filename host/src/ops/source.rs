//! What an operation reads.

use crate::pixels::Shape;
use crate::{Image, ImageView, Texture};

/// The input of an operation: an `&Image`, an `ImageView` or a `&Texture`.
#[derive(Clone, Copy, Debug)]
pub struct Source<'a>(pub(crate) SourceKind<'a>);

#[derive(Clone, Copy, Debug)]
pub(crate) enum SourceKind<'a> {
    Pixels(ImageView<'a>),
    Texture(&'a Texture),
}

impl Source<'_> {
    pub(crate) fn shape(&self) -> Shape {
        match self.0 {
            SourceKind::Pixels(view) => view.shape,
            SourceKind::Texture(texture) => texture.shape(),
        }
    }

    /// Equal for sources that are the same memory with the same meaning.
    pub(crate) fn identity(&self) -> (usize, u32, Shape) {
        match self.0 {
            SourceKind::Pixels(view) => (view.bytes.as_ptr().addr(), view.pitch, view.shape),
            SourceKind::Texture(texture) => {
                (std::ptr::from_ref(texture).addr(), 0, texture.shape())
            }
        }
    }
}

impl<'a> From<ImageView<'a>> for Source<'a> {
    fn from(view: ImageView<'a>) -> Self {
        Self(SourceKind::Pixels(view))
    }
}

impl<'a> From<&'a Image> for Source<'a> {
    fn from(image: &'a Image) -> Self {
        image.view().into()
    }
}

impl<'a> From<&'a Texture> for Source<'a> {
    fn from(texture: &'a Texture) -> Self {
        Self(SourceKind::Texture(texture))
    }
}
