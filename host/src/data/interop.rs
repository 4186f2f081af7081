//! The types of the `image` crate.

use std::ops::Deref;

use image::{DynamicImage, ImageBuffer, Pixel};
use texwarp_core::{Component, ComponentType, Error, Result};

use super::image::{Image, ImageView};

/// Fails for an empty image.
impl<'a, P: Pixel<Subpixel: Component>, C: Deref<Target = [P::Subpixel]>>
    TryFrom<&'a ImageBuffer<P, C>> for ImageView<'a>
{
    type Error = Error;

    fn try_from(image: &'a ImageBuffer<P, C>) -> Result<Self> {
        Self::new(
            image.width(),
            image.height(),
            P::CHANNEL_COUNT.into(),
            image.as_raw(),
        )
    }
}

/// Fails for an empty image.
impl<'a> TryFrom<&'a DynamicImage> for ImageView<'a> {
    type Error = Error;

    fn try_from(image: &'a DynamicImage) -> Result<Self> {
        macro_rules! borrow {
            ($($variant:ident),*) => {
                match image {
                    $(DynamicImage::$variant(pixels) => pixels.try_into(),)*
                    _ => Err(Error::invalid(format_args!("images of {:?} are not supported", image.color()))),
                }
            };
        }
        borrow!(
            ImageLuma8,
            ImageLumaA8,
            ImageRgb8,
            ImageRgba8,
            ImageLuma16,
            ImageLumaA16,
            ImageRgb16,
            ImageRgba16,
            ImageRgb32F,
            ImageRgba32F
        )
    }
}

/// Takes the pixels over without a copy. Fails unless the channels and their type are those of `P`.
impl<P: Pixel<Subpixel: Component>> TryFrom<Image> for ImageBuffer<P, Vec<P::Subpixel>> {
    type Error = Error;

    fn try_from(image: Image) -> Result<Self> {
        let (width, height, channels) = (image.width(), image.height(), image.channels());
        let buffer = Self::from_raw(width, height, image.into_vec()?)
            .filter(|_| channels == usize::from(P::CHANNEL_COUNT));
        buffer.ok_or_else(|| {
            Error::invalid(format_args!(
                "the image has {channels} channels, not {}",
                P::CHANNEL_COUNT
            ))
        })
    }
}

/// Takes the pixels over without a copy. Fails for `f16`, and for grey `f32`.
impl TryFrom<Image> for DynamicImage {
    type Error = Error;

    fn try_from(image: Image) -> Result<Self> {
        use ComponentType::{F32, U8, U16};
        match (image.component_type(), image.channels()) {
            (U8, 1) => image.try_into().map(Self::ImageLuma8),
            (U8, 2) => image.try_into().map(Self::ImageLumaA8),
            (U8, 3) => image.try_into().map(Self::ImageRgb8),
            (U8, 4) => image.try_into().map(Self::ImageRgba8),
            (U16, 1) => image.try_into().map(Self::ImageLuma16),
            (U16, 2) => image.try_into().map(Self::ImageLumaA16),
            (U16, 3) => image.try_into().map(Self::ImageRgb16),
            (U16, 4) => image.try_into().map(Self::ImageRgba16),
            (F32, 3) => image.try_into().map(Self::ImageRgb32F),
            (F32, 4) => image.try_into().map(Self::ImageRgba32F),
            (component, channels) => Err(Error::invalid(format_args!(
                "a DynamicImage cannot hold {channels} channels of {component}"
            ))),
        }
    }
}

/// Takes the pixels over without a copy. Fails for an empty image.
impl TryFrom<DynamicImage> for Image {
    type Error = Error;

    fn try_from(image: DynamicImage) -> Result<Self> {
        let (width, height, channels) = (
            image.width(),
            image.height(),
            image.color().channel_count().into(),
        );
        macro_rules! adopt {
            ($($variant:ident),*) => {
                match image {
                    $(DynamicImage::$variant(pixels) => Self::from_vec(width, height, channels, pixels.into_raw()),)*
                    other => Self::from_vec(width, height, 4, other.into_rgba32f().into_raw()),
                }
            };
        }
        adopt!(
            ImageLuma8,
            ImageLumaA8,
            ImageRgb8,
            ImageRgba8,
            ImageLuma16,
            ImageLumaA16,
            ImageRgb16,
            ImageRgba16,
            ImageRgb32F
        )
    }
}
