//! Picture files to pixels.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use image::codecs::{gif::GifDecoder, png::PngDecoder, webp::WebPDecoder};
use image::metadata::Orientation;
use image::{
    AnimationDecoder, DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader, Limits,
};

use super::file::Shrunk;
use super::jpeg::Jpeg;
use super::profile::{self, Metadata};
use super::{Notice, cannot, damaged};
use crate::pixels::Shape;
use crate::{ComponentType, Error, ErrorKind, Image, Result};

/// Beyond this size, a file must be long enough to hold its picture. Deflate's best ratio, on one bit
/// that stands for an RGBA colour, is a third of the greatest.
const ALWAYS_PLAUSIBLE_BYTES: usize = 256 << 20;
const GREATEST_RATIO: u64 = 100_000;

/// A file whose header has been read.
pub struct Picture {
    codec: Codec,
    format: ImageFormat,
    /// As it is decoded, before it is turned upright.
    pub shape: Shape,
    orientation: Orientation,
    halvings: u32,
    pub metadata: Metadata,
    drops_profile: bool,
}

enum Codec {
    Jpeg(Box<Jpeg>),
    Other(Box<dyn ImageDecoder>),
}

fn open(path: &Path) -> Result<BufReader<File>> {
    Ok(BufReader::with_capacity(
        64 << 10,
        File::open(path).map_err(cannot("read it"))?,
    ))
}

impl Picture {
    /// Only a JPEG takes `halvings`.
    pub fn open(path: &Path, halvings: u32) -> Result<Self> {
        let mut reader = ImageReader::new(open(path)?)
            .with_guessed_format()
            .map_err(cannot("read it"))?;
        // TGA alone has no signature. For the others, the name gives the better message.
        let format = reader.format().or(ImageFormat::from_path(path).ok());
        let format = format.ok_or_else(|| {
            Error::new(
                ErrorKind::Format,
                "not a supported image: its format is not recognised",
            )
        })?;
        reader.set_format(format);
        reader.no_limits();

        let (mut codec, gamma) = match format {
            ImageFormat::Jpeg => (
                Codec::Jpeg(Box::new(Jpeg::open(reader.into_inner(), halvings)?)),
                None,
            ),
            ImageFormat::Png => {
                let png = PngDecoder::new(reader.into_inner()).map_err(refused)?;
                let gamma = png.gamma_value().ok().flatten();
                (Codec::Other(Box::new(png)), gamma)
            }
            _ => (
                Codec::Other(Box::new(reader.into_decoder().map_err(refused)?)),
                None,
            ),
        };
        let (shape, orientation, icc, uses_profile) = match &mut codec {
            Codec::Jpeg(jpeg) => (
                jpeg.shape()?,
                jpeg.orientation(),
                jpeg.icc(),
                jpeg.is_cmyk(),
            ),
            Codec::Other(decoder) => {
                let shape = shape_of(decoder)?;
                let mut limits = Limits::no_limits();
                limits.max_alloc = Some(4 * shape.bytes() as u64 + (64 << 20));
                decoder.set_limits(limits).map_err(refused)?;
                (
                    shape,
                    decoder.orientation().unwrap_or(Orientation::NoTransforms),
                    decoder.icc_profile().ok().flatten(),
                    false,
                )
            }
        };
        let file_bytes = path.metadata().map_err(cannot("read it"))?.len();
        if shape.bytes() > ALWAYS_PLAUSIBLE_BYTES
            && shape.bytes() as u64 / GREATEST_RATIO > file_bytes
            && format != ImageFormat::WebP
        {
            return Err(damaged(format_args!(
                "{file_bytes} bytes cannot hold {}x{} pixels",
                shape.size[0], shape.size[1]
            )));
        }
        let has_profile = icc.is_some();
        let icc = icc.filter(|icc| profile::describes(icc, shape.color_channels()));
        let (drops_profile, halvings) = (
            has_profile && icc.is_none() && !uses_profile,
            if format == ImageFormat::Jpeg {
                halvings
            } else {
                0
            },
        );
        Ok(Self {
            codec,
            format,
            shape,
            orientation,
            halvings,
            metadata: Metadata::new(icc, gamma),
            drops_profile,
        })
    }

    /// Whether turning it upright swaps its axes, and which of them then run backwards.
    fn turn(&self) -> (bool, [bool; 2]) {
        let exif = self.orientation.to_exif();
        (
            exif >= 5,
            [matches!(exif, 2 | 3 | 6 | 7), matches!(exif, 3 | 4 | 7 | 8)],
        )
    }

    fn upright(&self, [width, height]: [u32; 2]) -> [u32; 2] {
        if self.turn().0 {
            [height, width]
        } else {
            [width, height]
        }
    }

    #[cfg(feature = "jobs")]
    pub fn upright_shape(&self) -> Shape {
        Shape {
            size: self.upright(self.shape.size),
            ..self.shape
        }
    }

    #[cfg(feature = "jobs")]
    pub fn is_jpeg(&self) -> bool {
        self.format == ImageFormat::Jpeg
    }

    #[cfg(feature = "jobs")]
    pub fn decoding_bytes(&self) -> usize {
        let (bytes, turning) = (self.shape.bytes(), usize::from(self.turn().0));
        match &self.codec {
            Codec::Jpeg(jpeg) => bytes + jpeg.coefficient_bytes().max(turning * bytes),
            _ if self.format == ImageFormat::Png => (1 + turning) * bytes,
            // These decode into buffers of their own first.
            _ => 3 * bytes,
        }
    }

    pub fn shrunk(&self) -> Option<Shrunk> {
        match &self.codec {
            Codec::Jpeg(jpeg) if self.halvings > 0 => Some(Shrunk {
                whole_size: self.upright(jpeg.whole_size()),
                by: 1 << self.halvings,
                reversed: self.turn().1,
            }),
            _ => None,
        }
    }

    pub fn notices(&self, path: &Path) -> Vec<Notice> {
        let has_more = || match self.format {
            ImageFormat::Gif => GifDecoder::new(open(path).ok()?)
                .ok()?
                .into_frames()
                .nth(1)
                .map(|frame| frame.is_ok()),
            ImageFormat::Png => PngDecoder::new(open(path).ok()?).ok()?.is_apng().ok(),
            ImageFormat::WebP => Some(WebPDecoder::new(open(path).ok()?).ok()?.has_animation()),
            ImageFormat::Tiff => Some(
                tiff::decoder::Decoder::new(open(path).ok()?)
                    .ok()?
                    .more_images(),
            ),
            _ => None,
        };
        let notices = [
            (
                has_more() == Some(true),
                "the input has more frames or pages, and only the first is used",
            ),
            (
                self.drops_profile,
                "the input's colour profile does not fit its decoded channels, so it is dropped",
            ),
        ];
        notices
            .iter()
            .filter(|(applies, _)| *applies)
            .map(|(_, text)| Notice((*text).into()))
            .collect()
    }

    pub fn read(self) -> Result<Image> {
        let image = match self.codec {
            Codec::Jpeg(jpeg) => jpeg.read()?,
            Codec::Other(decoder) => Image::filled(self.shape, |bytes| {
                decoder.read_image_boxed(bytes).map_err(refused)
            })?,
        };
        if self.orientation == Orientation::NoTransforms {
            return Ok(image);
        }
        let mut image = DynamicImage::try_from(image)?;
        image.apply_orientation(self.orientation);
        Image::try_from(image)
    }
}

fn shape_of(decoder: &impl ImageDecoder) -> Result<Shape> {
    let ((width, height), color) = (decoder.dimensions(), decoder.color_type());
    let component = match color.bytes_per_pixel() / color.channel_count() {
        1 => ComponentType::U8,
        2 => ComponentType::U16,
        _ => ComponentType::F32,
    };
    Shape::new([width, height], color.channel_count().into(), component)
}

fn refused(error: ImageError) -> Error {
    match error {
        ImageError::Unsupported(cause) => Error::new(
            ErrorKind::Format,
            format_args!("not a supported image: {cause}"),
        ),
        cause => damaged(cause),
    }
}
