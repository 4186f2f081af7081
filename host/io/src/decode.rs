//! Picture files to pixels.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use image::codecs::webp::WebPDecoder;
use image::metadata::Orientation;
use image::{ImageDecoder, ImageError, ImageFormat, ImageReader, Limits};

use super::cmyk::Inks;
use super::container::{self, Format};
use super::jpeg::Jpeg;
use super::profile::{self, Metadata};
use super::raster::{Raster, Rows};
use super::{cannot, damaged, heif, openexr, png_file, tif, unsupported};
use texwarp_core::{ComponentType, Error, Notice, Pixels, Result};
use texwarp_core::{Shape, Shrunk};

/// Beyond this size, a file must be long enough to hold its picture. Deflate's best ratio, on one bit
/// that stands for an RGBA colour, is a third of the greatest.
const ALWAYS_PLAUSIBLE_BYTES: usize = 256 << 20;
const GREATEST_RATIO: u64 = 100_000;

pub(super) const UNFIT_PROFILE: &str =
    "the input's colour profile is damaged or does not fit its channels, so it is dropped";

/// What a format makes of a file's header.
pub(super) struct Opened {
    pub raster: Raster,
    pub codec: Codec,
    pub metadata: Metadata,
    pub orientation: Orientation,
    /// It has further frames or pages.
    pub has_more: bool,
    /// How many rows its decoder holds, if it decodes them as they are read.
    pub held_rows: Option<u32>,
    pub notices: Vec<Notice>,
}

impl Opened {
    pub fn new(raster: Raster, codec: Codec, metadata: Metadata) -> Self {
        Self {
            raster,
            codec,
            metadata,
            orientation: Orientation::NoTransforms,
            has_more: false,
            held_rows: None,
            notices: Vec::new(),
        }
    }
}

pub(super) enum Codec {
    /// With what turns its inks to sRGB, if it has those.
    Jpeg(Box<Jpeg>, Option<Inks>),
    Rows(Box<dyn Rows>),
    Other(Box<dyn ImageDecoder>),
}

/// A file whose header has been read.
pub struct Picture {
    codec: Codec,
    pub raster: Raster,
    /// Of its image as it is decoded, before it is turned upright.
    pub shape: Shape,
    orientation: Orientation,
    halvings: u32,
    held_rows: Option<u32>,
    pub metadata: Metadata,
    /// What is dropped, however it is read.
    pub notices: Vec<Notice>,
}

fn open(path: &Path) -> Result<BufReader<File>> {
    Ok(BufReader::with_capacity(
        64 << 10,
        File::open(path).map_err(cannot("read it"))?,
    ))
}

fn open_jpeg(path: &Path, halvings: u32) -> Result<Opened> {
    let jpeg = Box::new(Jpeg::open(open(path)?, halvings)?);
    let (raster, icc) = (Raster::of(&jpeg.shape()?), jpeg.icc());
    let inks = jpeg
        .is_cmyk()
        .then(|| Inks::new(icc.as_deref(), ComponentType::U8));
    let is_unfit = icc.is_some() && inks.as_ref().is_some_and(|inks| !inks.has_profile());
    let mut metadata = Metadata::new(icc.filter(|_| inks.is_none()), None, None);
    Ok(Opened {
        orientation: jpeg.describe(&mut metadata.tags),
        notices: Vec::from_iter(is_unfit.then(|| Notice(UNFIT_PROFILE.into()))),
        ..Opened::new(raster, Codec::Jpeg(jpeg, inks), metadata)
    })
}

/// Through the `image` crate's trait.
fn open_other(mut decoder: Box<dyn ImageDecoder>) -> Result<Opened> {
    let shape = shape_of(&decoder)?;
    let mut metadata = Metadata::new(decoder.icc_profile().ok().flatten(), None, None);
    let orientation = metadata.tags.describe(
        decoder.exif_metadata().ok().flatten(),
        decoder.xmp_metadata().ok().flatten(),
    );
    metadata.tags.is_bilevel = decoder.original_color_type() == image::ExtendedColorType::L1;
    let mut limits = Limits::no_limits();
    limits.max_alloc = Some(24 * shape.bytes() as u64 + (64 << 20));
    decoder.set_limits(limits).map_err(refused)?;
    Ok(Opened {
        orientation,
        ..Opened::new(Raster::of(&shape), Codec::Other(decoder), metadata)
    })
}

#[cfg(feature = "jxl")]
fn open_jxl(path: &Path) -> Result<Opened> {
    let decoder = jxl_oxide::integration::JxlDecoder::new(open(path)?).map_err(refused)?;
    let header = jxl_oxide::JxlImage::builder().build_uninit();
    // The decoder turns the picture by the codestream's orientation, which EXIF only repeats.
    Ok(Opened {
        orientation: Orientation::NoTransforms,
        has_more: is_animated_jxl(header, path),
        ..open_other(Box::new(decoder))?
    })
}

#[cfg(feature = "jxl")]
fn is_animated_jxl(mut header: jxl_oxide::UninitializedJxlImage, path: &Path) -> bool {
    let is_fed =
        container::start_of(path, 1 << 16).is_ok_and(|start| header.feed_bytes(&start).is_ok());
    is_fed
        && matches!(header.try_init(), Ok(jxl_oxide::InitializeResult::Initialized(image)) if image.image_header().metadata.animation.is_some())
}

#[cfg(not(feature = "jxl"))]
fn open_jxl(_: &Path) -> Result<Opened> {
    Err(unsupported(
        "JPEG XL",
        "build texwarp with its feature `jxl`",
    ))
}

fn has_more_frames(format: ImageFormat, path: &Path) -> Option<bool> {
    match format {
        ImageFormat::Gif => {
            let mut options = gif::DecodeOptions::new();
            options.skip_frame_decoding(true);
            let mut gif = options.read_info(open(path).ok()?).ok()?;
            gif.read_next_frame().ok()?;
            Some(gif.next_frame_info().ok()?.is_some())
        }
        ImageFormat::WebP => Some(WebPDecoder::new(open(path).ok()?).ok()?.has_animation()),
        _ => None,
    }
}

impl Picture {
    /// Only a JPEG takes `halvings`, and only a PNG with a palette gives its `indices`.
    pub fn open(path: &Path, halvings: u32, indices: bool) -> Result<Self> {
        let format = container::picture_format(path)?;
        let Opened {
            raster,
            codec,
            mut metadata,
            orientation,
            has_more,
            held_rows,
            mut notices,
        } = match format {
            Format::Heif => heif::open(path)?,
            Format::JpegXl => open_jxl(path)?,
            Format::Known(ImageFormat::Jpeg) => open_jpeg(path, halvings)?,
            Format::Known(ImageFormat::Png) => png_file::open(open(path)?, indices)?,
            Format::Known(ImageFormat::Tiff) => tif::open(open(path)?)?,
            Format::Known(ImageFormat::OpenExr) => openexr::open(open(path)?)?,
            Format::Known(format) => {
                let mut reader = ImageReader::with_format(open(path)?, format);
                reader.no_limits();
                let opened = open_other(Box::new(reader.into_decoder().map_err(refused)?))?;
                Opened {
                    has_more: has_more_frames(format, path) == Some(true),
                    ..opened
                }
            }
        };
        let shape = raster.shape()?;
        let bytes = raster.row_bytes().saturating_mul(raster.size[1] as usize);
        let ([width, height], fewest_bytes) = match (&codec, format) {
            (Codec::Jpeg(jpeg, _), _) => (jpeg.whole_size(), jpeg.fewest_file_bytes()),
            (_, Format::Known(format))
                if format != ImageFormat::WebP && bytes > ALWAYS_PLAUSIBLE_BYTES =>
            {
                (shape.size, bytes as u64 / GREATEST_RATIO)
            }
            _ => (shape.size, 0),
        };
        let file_bytes = path.metadata().map_err(cannot("read it"))?.len();
        if file_bytes < fewest_bytes {
            return Err(damaged(format_args!(
                "{file_bytes} bytes cannot hold {width}x{height} pixels"
            )));
        }
        if has_more {
            notices.insert(
                0,
                Notice("the input has more frames or pages, and only the first is used".into()),
            );
        }
        let colors = if metadata.tags.palette.is_some() {
            3
        } else {
            shape.color_channels()
        };
        if metadata
            .icc
            .take_if(|icc| !profile::describes(icc, colors))
            .is_some()
        {
            notices.push(Notice(UNFIT_PROFILE.into()));
        }
        let mut picture = Self {
            codec,
            raster,
            shape,
            orientation,
            halvings,
            held_rows,
            metadata,
            notices,
        };
        if picture.turn().0 {
            picture
                .metadata
                .tags
                .resolution
                .iter_mut()
                .for_each(|both| both.reverse());
        }
        Ok(picture)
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

    pub fn upright_shape(&self) -> Shape {
        Shape {
            size: self.upright(self.shape.size),
            ..self.shape
        }
    }

    pub fn is_jpeg(&self) -> bool {
        matches!(self.codec, Codec::Jpeg(..))
    }

    pub fn decoding_bytes(&self) -> usize {
        let (bytes, turning) = (
            self.shape.bytes(),
            usize::from(self.orientation != Orientation::NoTransforms),
        );
        match &self.codec {
            Codec::Jpeg(jpeg, _) => bytes + jpeg.coefficient_bytes().max(turning * bytes),
            _ if self.held_rows.is_some() => {
                (1 + turning) * bytes + self.streaming_bytes().unwrap_or(0)
            }
            // These decode into buffers of their own first.
            _ => bytes + 2 * bytes.max(self.raster.row_bytes() * self.raster.size[1] as usize),
        }
    }

    pub fn shrunk(&self) -> Option<Shrunk> {
        match &self.codec {
            Codec::Jpeg(jpeg, _) if self.halvings > 0 => Some(Shrunk {
                whole_size: self.upright(jpeg.whole_size()),
                by: 1 << self.halvings,
                reversed: self.turn().1,
            }),
            _ => None,
        }
    }

    /// What its decoder holds, if it gives upright rows as they are asked for.
    pub fn streaming_bytes(&self) -> Option<usize> {
        let rows = self
            .held_rows
            .filter(|_| self.orientation == Orientation::NoTransforms)?;
        Some(rows as usize * self.raster.row_bytes())
    }

    /// The rows of its raster as they are stored, unless it is an image that is decoded whole.
    pub fn rows(&mut self) -> Option<&mut dyn Rows> {
        match &mut self.codec {
            Codec::Rows(rows) => Some(&mut **rows),
            _ => None,
        }
    }

    /// The bytes of its upright raster, which is no image.
    pub fn read_raster(&mut self) -> Result<Vec<u8>> {
        let (raster, turn) = (self.raster, self.turn());
        let mut bytes =
            super::raster::zeros(raster.row_bytes().saturating_mul(raster.size[1] as usize))?;
        let rows = self
            .rows()
            .expect("only formats that give rows hold more than images");
        bytes
            .chunks_exact_mut(raster.row_bytes())
            .try_for_each(|row| rows.read(row))?;
        if self.orientation != Orientation::NoTransforms {
            let stored = bytes.clone();
            turn_upright(&stored, raster.size, turn, &mut bytes);
        }
        Ok(bytes)
    }

    /// What its image lacks of its raster.
    pub fn image_losses(&self) -> impl Iterator<Item = Notice> + use<> {
        let Raster {
            channels,
            shown,
            number,
            ..
        } = self.raster;
        let losses = [
            (shown < channels).then(|| format!("only {shown} of the input's {channels} channels are used: a tif, exr or npy of one level keeps all")),
            (number != self.shape.component().into()).then(|| format!("the input's {number} is read as f32: a tif or npy of one level keeps its type")),
        ];
        losses.into_iter().flatten().map(Notice)
    }

    /// The upright image, with what the file says and what was dropped.
    pub fn read(mut self) -> Result<(Pixels, Metadata, Vec<Notice>)> {
        let (turn, size) = (self.turn(), self.upright(self.shape.size));
        self.notices.extend(self.image_losses());
        let mut image = match self.codec {
            Codec::Jpeg(jpeg, inks) => jpeg.read(inks.as_ref(), &mut self.notices)?,
            Codec::Rows(mut rows) => {
                let image = self.raster.read_image(&mut *rows)?;
                rows.finish(&mut self.metadata.tags);
                image
            }
            Codec::Other(decoder) => Pixels::filled(self.shape, |bytes| {
                decoder.read_image_boxed(bytes).map_err(refused)
            })?,
        };
        if self.orientation != Orientation::NoTransforms {
            image = Pixels::filled(Shape { size, ..self.shape }, |bytes| {
                turn_upright(image.as_bytes(), self.shape.size, turn, bytes);
                Ok(())
            })?;
        }
        Ok((image, self.metadata, self.notices))
    }
}

/// Copies the pixels of a picture of this `size` as [`Picture::turn`] says.
fn turn_upright(
    stored: &[u8],
    size: [u32; 2],
    (is_swapped, reversed): (bool, [bool; 2]),
    upright: &mut [u8],
) {
    /// A square of this side stays in the cache either way round.
    const BLOCK: usize = 32;
    let [width, height] = size.map(|side| side as usize);
    let (bytes, [across, down]) = (
        stored.len() / width / height,
        if is_swapped {
            [height, width]
        } else {
            [width, height]
        },
    );
    for (top, left) in (0..down)
        .step_by(BLOCK)
        .flat_map(|top| (0..across).step_by(BLOCK).map(move |left| (top, left)))
    {
        for y in top..down.min(top + BLOCK) {
            for x in left..across.min(left + BLOCK) {
                let (u, v) = (
                    if reversed[0] { across - 1 - x } else { x },
                    if reversed[1] { down - 1 - y } else { y },
                );
                let from = if is_swapped {
                    u * width + v
                } else {
                    v * width + u
                };
                let (from, to) = (
                    &stored[from * bytes..],
                    &mut upright[(y * across + x) * bytes..],
                );
                match bytes {
                    3 => to[..3].copy_from_slice(&from[..3]),
                    _ => to[..bytes].copy_from_slice(&from[..bytes]),
                }
            }
        }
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
    match &error {
        ImageError::Unsupported(_) => unsupported(
            "this variant of the format",
            "convert the file to PNG or TIFF",
        ),
        // The outer messages name the crate's own types.
        cause => damaged(
            std::iter::successors(Some(cause as &dyn std::error::Error), |cause| {
                cause.source()
            })
            .last()
            .unwrap_or(cause),
        ),
    }
    .caused_by(error)
}
