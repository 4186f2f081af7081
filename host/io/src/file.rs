//! A file as a job reads it, and the result as a job writes it.

use std::cell::Cell;
use std::path::Path;

use super::container::Container;
use super::profile::{Metadata, Tone};
use super::{Contents, cannot, dds, decode, encode, ktx, naming, npy, tiled_tiff};
use texwarp_core::{
    Alpha, BlockLevels, Color, ComponentType, Error, ErrorKind, Notice, PixelLevels, Pixels,
    Result, TextureKind,
};
use texwarp_core::{Layout, Shape, Shrunk, named_enum};

use {super::raster::Raster, super::tif, texwarp_core::NumberType};

/// How a file is to be read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Reading {
    /// `Auto` goes by the file.
    pub color: Color,
    pub alpha: Option<Alpha>,
    /// All stored levels, and not only the first.
    pub levels: bool,
    /// The stored numbers, even if their curve is not one that the filters know.
    pub verbatim: bool,
    /// How often a JPEG is halved as it is decoded, up to 3 times.
    pub halvings: u32,
    /// The indices of a PNG that has a palette, in place of their colours.
    pub indices: bool,
}

/// What a file's header says.
#[derive(Clone, Copy, Debug)]
pub struct Header {
    /// Of the image that decoding gives: upright, with its slices stacked.
    pub shape: Shape,
    /// The most memory that decoding takes, its result included.
    pub decoding_bytes: usize,
    pub can_halve: bool,
    /// What its decoder holds, if it can be read as a [`Stream`](super::stream::Stream).
    pub streaming_bytes: Option<usize>,
    /// The numbers of `shape` are not the stored ones.
    pub is_linearised: bool,
}

pub struct Decoded {
    pub data: PixelLevels,
    pub metadata: Metadata,
    /// The type of the file's numbers.
    pub number: texwarp_core::NumberType,
    pub shrunk: Option<Shrunk>,
    pub may_be_data: bool,
    /// What was dropped.
    pub notices: Vec<Notice>,
}

impl Reading {
    fn linearises(&self, tone: &Tone, metadata: &Metadata) -> bool {
        self.color == Color::Auto
            && !self.verbatim
            && metadata.tags.nodata.is_none()
            && matches!(tone, Tone::Other(_))
    }

    /// What a picture's numbers mean, if they are filtered as they are stored.
    pub fn stored_shape(&self, shape: Shape, metadata: &Metadata) -> Option<Shape> {
        let tone = metadata.tone(&shape);
        let color = [self.color, shape.color]
            .into_iter()
            .find(|&color| color != Color::Auto);
        let shape = Shape {
            color: color.unwrap_or(tone.color()),
            alpha: self.alpha.unwrap_or(shape.alpha),
            ..shape
        };
        (!self.linearises(&tone, metadata)).then_some(shape)
    }

    /// A picture's rows as they are filtered. `metadata` learns the way back.
    pub fn interpret(&self, image: Pixels, metadata: &mut Metadata) -> Result<Pixels> {
        metadata.tags.stays_premultiplied = self.says_premultiplied(image.alpha());
        let alpha = self.alpha.unwrap_or(image.alpha());
        Ok(match self.stored_shape(image.shape, metadata) {
            Some(shape) => image.with_color(shape.color),
            None => metadata.linearise(&image, metadata.tone(&image.shape))?,
        }
        .with_alpha(alpha))
    }

    pub(super) fn says_premultiplied(&self, files: Alpha) -> bool {
        self.alpha == Some(Alpha::Premultiplied) && files != Alpha::Premultiplied
    }

    /// Whether nothing says what its colours are, and they may well be depths or heights.
    pub fn may_be_data(&self, shape: &Shape) -> bool {
        let is_unsaid = [self.color, shape.color] == [Color::Auto; 2] && !self.verbatim;
        is_unsaid && (shape.channels, shape.component()) == (1, ComponentType::U16)
    }

    /// Errors name the file.
    pub fn header(&self, path: &Path) -> Result<Header> {
        files_fault(path, || {
            let file_bytes = path.metadata().map_err(cannot("read it"))?.len() as usize;
            if let Some(container) = Container::found_in(path)? {
                let shape = container.shape(path)?;
                // The whole file, its inflated or unpacked texels, and the result.
                let decoding_bytes = file_bytes + 3 * shape.bytes();
                return Ok(Header {
                    shape,
                    decoding_bytes,
                    can_halve: false,
                    streaming_bytes: None,
                    is_linearised: false,
                });
            }
            let picture = decode::Picture::open(path, self.halvings, self.indices)?;
            let stored = picture.upright_shape();
            let shape = self.filtered_shape(stored, &picture.metadata)?;
            Ok(Header {
                shape,
                decoding_bytes: (file_bytes + picture.decoding_bytes())
                    .max(stored.bytes() + shape.bytes()),
                can_halve: picture.is_jpeg(),
                streaming_bytes: picture.streaming_bytes().filter(|_| {
                    picture.raster.is_image() && picture.metadata.tags.nodata.is_none()
                }),
                is_linearised: shape.component() != stored.component(),
            })
        })
    }

    /// That of the image which [`Reading::interpret`] gives.
    pub fn filtered_shape(&self, stored: Shape, metadata: &Metadata) -> Result<Shape> {
        let light = Shape {
            number: NumberType::F32,
            color: Color::Auto,
            alpha: self.alpha.unwrap_or(stored.alpha),
            ..stored
        };
        self.stored_shape(stored, metadata)
            .unwrap_or(light)
            .resized(stored.size)
    }

    /// Errors name the file.
    pub fn decode(&self, path: &Path) -> Result<Decoded> {
        let mut decoded = files_fault(path, || {
            let (whole, most_levels) = (
                || std::fs::read(path).map_err(cannot("read it")),
                if self.levels { usize::MAX } else { 1 },
            );
            let data = match Container::found_in(path)? {
                Some(Container::Dds) => dds::read(&whole()?, most_levels)?.expanded()?,
                Some(Container::Ktx2) => ktx::read(&whole()?, most_levels)?.expanded()?,
                Some(Container::Npy) => {
                    PixelLevels::new(TextureKind::D2, 1, vec![npy::read_image(path)?])?
                }
                None => return self.decode_picture(path),
            };
            let mut metadata = Metadata::default();
            metadata.tags.stays_premultiplied = self.says_premultiplied(data.levels[0].alpha());
            Ok(Decoded {
                may_be_data: self.may_be_data(&data.levels[0].shape),
                number: data.levels[0].component_type().into(),
                data,
                metadata,
                shrunk: None,
                notices: Vec::new(),
            })
        })?;
        if self.color != Color::Auto {
            decoded.data = decoded.data.with_color(self.color);
        }
        decoded.data = self
            .alpha
            .into_iter()
            .fold(decoded.data, PixelLevels::with_alpha);
        Ok(decoded)
    }

    /// `None` for a file that has no blocks.
    pub fn blocks(&self, path: &Path) -> Result<Option<BlockLevels>> {
        let contents = files_fault(path, || {
            let whole = || std::fs::read(path).map_err(cannot("read it"));
            match Container::found_in(path)? {
                Some(Container::Dds) => dds::read(&whole()?, usize::MAX).map(Some),
                Some(Container::Ktx2) => ktx::read(&whole()?, usize::MAX).map(Some),
                _ => Ok(None),
            }
        })?;
        let Some(Contents::Blocks(data)) = contents else {
            return Ok(None);
        };
        let data = if self.color == Color::Auto {
            data
        } else {
            data.with_color(self.color)
        };
        Ok(Some(
            self.alpha.into_iter().fold(data, BlockLevels::with_alpha),
        ))
    }

    fn decode_picture(&self, path: &Path) -> Result<Decoded> {
        let picture = decode::Picture::open(path, self.halvings, self.indices)?;
        let (shrunk, number) = (picture.shrunk(), picture.raster.number);
        let (image, mut metadata, notices) = picture.read()?;
        let image = self.interpret(image, &mut metadata)?;
        Ok(Decoded {
            may_be_data: self.may_be_data(&image.shape),
            number,
            data: PixelLevels::new(TextureKind::D2, 1, vec![image])?,
            metadata,
            shrunk,
            notices,
        })
    }
}

/// What a codec unwinds with, to report a fault of its file.
pub(super) struct Fault(pub String);

thread_local!(static DECODERS: Cell<u32> = const { Cell::new(0) });

/// Whether a panic of this thread would become a file's error.
pub fn is_decoding() -> bool {
    DECODERS.get() > 0
}

/// Names the file in an error. A size out of range, or a codec's panic, is its fault and not the caller's.
pub fn files_fault<T>(path: &Path, read: impl FnOnce() -> Result<T>) -> Result<T> {
    DECODERS.set(DECODERS.get() + 1);
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(read));
    DECODERS.set(DECODERS.get() - 1);
    naming(path, |_| match outcome {
        Ok(Err(error)) if error.kind() == ErrorKind::InvalidInput => {
            Err(Error::new(ErrorKind::Format, error))
        }
        Ok(outcome) => outcome,
        Err(cause) => Err(super::damaged(
            cause
                .downcast_ref()
                .map_or("its decoder gave up", |Fault(text)| text),
        )),
    })
}

named_enum! {
    /// How hard a format that loses nothing is compressed.
    #[derive(Default)]
    Compression as "compression" {
        /// Not at all.
        None = "none",
        /// With little effort.
        Fast = "fast",
        /// As other programs do.
        #[default]
        Normal = "normal",
        /// A little smaller, and several times slower.
        Best = "best",
    }
}

/// How a result is to be written.
#[derive(Clone, Copy, Debug, Default)]
pub struct Writing {
    /// One of [`Writing::EXTENSIONS`], which overrules the path's own.
    pub format: Option<&'static str>,
    /// 1 to 100, for a lossy format.
    pub quality: Option<u8>,
    pub compression: Compression,
    /// What shows through where a format has no alpha.
    pub background: [f32; 4],
}

impl Writing {
    /// Of every format that is read and written, in lower case.
    pub const EXTENSIONS: &[&str] = &[
        "png", "jpg", "jpeg", "webp", "tif", "tiff", "bmp", "tga", "gif", "pnm", "ppm", "pgm",
        "pbm", "pam", "exr", "hdr", "dds", "ktx2", "npy",
    ];

    pub fn extension_of(path: &Path) -> Option<&'static str> {
        let extension = path.extension()?;
        if ["jfif", "jpe"]
            .iter()
            .any(|name| extension.eq_ignore_ascii_case(name))
        {
            return Some("jpg");
        }
        Self::EXTENSIONS
            .iter()
            .copied()
            .find(|name| extension.eq_ignore_ascii_case(name))
    }

    /// Errors name the file, which appears whole or not at all.
    pub fn image(&self, image: &Pixels, metadata: &Metadata, path: &Path) -> Result<Vec<Notice>> {
        self.write(
            Layout::flat(image.shape.size),
            std::slice::from_ref(image),
            false,
            metadata,
            path,
        )
    }

    /// As [`Writing::image`], to a DDS, a KTX2 or a tiled TIFF file.
    pub fn texture(
        &self,
        data: &PixelLevels,
        metadata: &Metadata,
        path: &Path,
    ) -> Result<Vec<Notice>> {
        if !matches!(
            self.format.or(Self::extension_of(path)),
            Some("dds" | "ktx2" | "tif" | "tiff")
        ) {
            return Err(Error::invalid(
                "its extension names no texture format: use dds, ktx2 or tif",
            )
            .in_file(path));
        }
        self.write(data.layout(), &data.levels, true, metadata, path)
    }

    /// As [`Writing::image`], to a DDS or KTX2 file.
    pub fn blocks(&self, data: &texwarp_core::BlockLevels, path: &Path) -> Result<()> {
        naming(path, |path| {
            match self.format.or(Self::extension_of(path)) {
                Some("dds") => dds::write_blocks(path, data),
                Some("ktx2") => ktx::write_blocks(path, data),
                _ => Err(Error::invalid(
                    "compressed blocks need the extension dds or ktx2",
                )),
            }
        })
    }

    fn write(
        &self,
        layout: Layout,
        levels: &[Pixels],
        is_texture: bool,
        metadata: &Metadata,
        path: &Path,
    ) -> Result<Vec<Notice>> {
        naming(path, |path| {
            let unknown = || {
                Error::invalid(format_args!(
                    "its extension names no format: use one of {}",
                    Self::EXTENSIONS.join(", ")
                ))
            };
            let extension = self
                .format
                .or(Self::extension_of(path))
                .ok_or_else(unknown)?;
            // These two hold linear light, whatever curve the source had.
            let restored = if matches!(extension, "exr" | "hdr") {
                None
            } else {
                metadata.restore(levels)?
            };
            let levels = restored.as_deref().unwrap_or(levels);
            let notices = match extension {
                "dds" => [
                    dds::write(path, layout, levels)?,
                    Vec::from_iter(metadata.lost_in(extension)),
                ]
                .concat(),
                "ktx2" => [
                    ktx::write(path, layout, levels)?,
                    Vec::from_iter(metadata.lost_in(extension)),
                ]
                .concat(),
                "npy" => npy::write_image(path, &levels[0])
                    .map(|()| Vec::from_iter(metadata.lost_in(extension)))?,
                "tif" | "tiff" if is_texture => {
                    tiled_tiff::write(path, layout, levels, metadata, self.compression)?
                }
                _ => encode::write(&levels[0], extension, self, metadata, path)?,
            };
            Ok(notices
                .into_iter()
                .chain(metadata.tags.lost_in(extension))
                .collect())
        })
    }

    /// As [`Writing::image`], of what is no image, to a TIFF or an EXR file.
    pub fn raster(
        &self,
        raster: Raster,
        bytes: &[u8],
        metadata: &Metadata,
        path: &Path,
    ) -> Result<Vec<Notice>> {
        let (tags, extension) = (
            &metadata.tags,
            self.format.or(Self::extension_of(path)).unwrap_or("tif"),
        );
        let mut notices: Vec<_> = tags.lost_in(extension).collect();
        naming(path, |path| {
            if extension != "exr" {
                return tif::Page {
                    raster,
                    icc: metadata.icc.as_deref(),
                    tags,
                    compression: self.compression,
                    may_predict: true,
                }
                .write(path, bytes, None);
            }
            if !matches!(
                raster.number,
                NumberType::F16 | NumberType::F32 | NumberType::U32
            ) {
                notices.push(Notice(format!(
                    "EXR cannot hold {}, so it is written as f32",
                    raster.number
                )));
            }
            notices.extend(metadata.lost_in(extension));
            super::atomic::write(
                path,
                &super::openexr::encode(&raster, bytes, tags, self.compression)?,
            )
        })?;
        Ok(notices)
    }
}
