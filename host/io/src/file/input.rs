//! A file that is open. Whatever its format, it has a shape, and gives pixels or rows of that shape.

use std::path::Path;

use image::metadata::Orientation;
use texwarp_core::{
    Alpha, BlockLevels, Notice, NumberType, PixelLevels, Pixels, Result, Shape, Shrunk, TextureKind,
};

use super::formats::{open_picture, texture_contents, texture_header};
use super::reading::{Keeps, Reading};
use super::source::Source;
use crate::codec::{Codec, Contents, MaskDecoder, Opened, check_room};
use crate::color::profile::{self, Metadata};
use crate::container::Container;
use crate::errors::{damaged, files_fault};
use crate::numbers::zeros;
use crate::tags::Shown;
use crate::{narrow, npy, upright};

/// Rows are linearised about this many bytes at a time.
const CHUNK_BYTES: usize = 4 << 20;

/// What a file says beside its pixels.
#[derive(Clone)]
pub struct Description {
    pub metadata: Metadata,
    /// Of one picture or of several below each other, as they are filtered.
    pub shape: Shape,
    /// The type of the file's numbers.
    pub number: NumberType,
    /// The sides of a .npy file's array, if that is no image.
    pub array_sides: Vec<usize>,
    /// Its decoder can halve it, and how it has.
    pub can_halve: bool,
    pub shrunk: Option<Shrunk>,
    /// Nothing says what its colours are, and they may well be depths or heights.
    pub may_be_data: bool,
    /// Decoding adds it to the tags.
    pub has_mask: bool,
    /// What was dropped.
    pub notices: Vec<Notice>,
}

impl Description {
    /// Of numbers that come with nothing but their metadata.
    pub fn new(shape: Shape, metadata: Metadata, notices: Vec<Notice>) -> Self {
        Self {
            metadata,
            shape,
            number: shape.number,
            has_mask: false,
            array_sides: Vec::new(),
            can_halve: false,
            shrunk: None,
            may_be_data: false,
            notices,
        }
    }

    /// How many pictures lie below each other. An empty stack has one of zeros.
    pub fn pictures(&self) -> u32 {
        self.stack().map_or(1, |count| count.max(1) as u32)
    }

    /// The length of its first axis, if it is a stack of pictures.
    pub fn stack(&self) -> Option<usize> {
        (self.array_sides.len() == 4).then(|| self.array_sides[0])
    }
}

pub struct Decoded {
    pub data: PixelLevels,
    pub description: Description,
}

/// A file whose header has been read. Errors name it.
pub struct Input<'a> {
    /// Of what it gives: upright, with its slices stacked, and as it is filtered.
    pub shape: Shape,
    pub description: Description,
    /// The most memory that [`Input::decode`] takes, its result included.
    pub decoding_bytes: usize,
    /// What its decoder holds, if it can [give rows](Input::read_rows).
    pub streaming_bytes: Option<usize>,
    source: Source<'a>,
    reading: Reading,
    body: Body,
}

enum Body {
    /// A texture file, which is read whole.
    Texture(Container),
    Picture(Picture),
}

struct Picture {
    codec: Codec,
    mask: Option<MaskDecoder>,
    orientation: Orientation,
    /// What the codec gives.
    stored: Shape,
    /// What is kept of that.
    kept: Shape,
    /// What a codec of rows will hold. Room for it is checked at the first rows, once their buffers have taken theirs.
    unchecked_bytes: Option<usize>,
}

impl Picture {
    /// Fills whole rows of `kept` with the next.
    fn read(&mut self, bytes: &mut [u8], notices: &mut Vec<Notice>) -> Result<()> {
        self.unchecked_bytes.take().map_or(Ok(()), check_room)?;
        let (stored, kept) = (self.stored, self.kept);
        if (stored.number, stored.channels) == (kept.number, kept.channels) {
            return self.codec.read(bytes, stored.row_bytes(), notices);
        }
        let count = match self.codec {
            Codec::Rows(_) => 1,
            Codec::Whole(_) => stored.size[1] as usize,
        };
        let mut rows = zeros(count * stored.row_bytes())?;
        for narrowed in bytes.chunks_exact_mut(count * kept.row_bytes()) {
            self.codec.read(&mut rows, stored.row_bytes(), notices)?;
            narrow::pixels(&stored, &rows, &kept, narrowed);
        }
        Ok(())
    }

    /// So many next rows, upright and with the numbers and the meaning of `shape`.
    fn filtered(
        &mut self,
        rows: u32,
        shape: &Shape,
        description: &mut Description,
    ) -> Result<Pixels> {
        let size = [self.kept.size[0], rows];
        let kept = Shape { size, ..self.kept };
        let pixels = Pixels::filled(kept, |bytes| self.read(bytes, &mut description.notices))?;
        let mut pixels = upright::turn(self.orientation, pixels)?;
        if shape.number != pixels.shape.number {
            pixels = description.metadata.linearise(&pixels)?;
        }
        Ok(pixels.with_color(shape.color).with_alpha(shape.alpha))
    }
}

impl<'a> Input<'a> {
    pub fn open(source: Source<'a>, reading: Reading) -> Result<Self> {
        files_fault(source.name, || {
            let file_bytes = source.length()?;
            let opened = match Container::found_in(source)? {
                Some(Container::Npy) => return Self::of_array(source, reading),
                Some(container) => {
                    return Self::of_texture(source, reading, container, file_bytes as usize);
                }
                None => open_picture(source, &reading)?,
            };
            let image = narrow::shape(opened.shape, opened.shown)?;
            if file_bytes < opened.fewest_file_bytes {
                let [width, height] = opened.whole_size.unwrap_or(image.size);
                return Err(damaged(format_args!(
                    "{file_bytes} bytes cannot hold {width}x{height} pixels"
                )));
            }
            let stored = opened.shape;
            let lacks_channels = image.channels < stored.channels;
            let keeps_all = match reading.keeps {
                Keeps::Image => false,
                Keeps::Channels => lacks_channels,
                Keeps::Pixels | Keeps::Stack => lacks_channels || image.number != stored.number,
            };
            let shown = Shown {
                channels: image.channels,
                color: stored.color,
                alpha: stored.alpha,
            };
            Self::of_picture(
                source,
                reading,
                opened,
                keeps_all.then_some(shown),
                file_bytes as usize,
            )
        })
    }

    fn of_array(source: Source<'a>, reading: Reading) -> Result<Self> {
        let array = npy::Array::open(source)?;
        let (sides, is_stack) = (array.shape.clone(), array.shape.len() == 4);
        let keeps_all = |picture: &Shape| match reading.keeps {
            Keeps::Stack if is_stack => true,
            Keeps::Pixels | Keeps::Stack => !is_stack && !picture.is_image(),
            Keeps::Channels => !is_stack && picture.channels > 4,
            Keeps::Image => false,
        };
        let Some(picture) = array.picture().filter(keeps_all) else {
            return Self::of_picture(source, reading, array.into_image()?, None, 0);
        };
        let mut input = Self::of_picture(
            source,
            reading,
            array.into_pixels(picture)?,
            Some(Shown::FIRST_BAND),
            0,
        )?;
        input.description.array_sides = sides;
        input.streaming_bytes = input.streaming_bytes.filter(|_| !is_stack);
        Ok(input)
    }

    fn of_texture(
        source: Source<'a>,
        reading: Reading,
        container: Container,
        file_bytes: usize,
    ) -> Result<Self> {
        let (shape, losses) = texture_header(source, container)?;
        let mut metadata = Metadata::default();
        metadata.tags.unread = losses.unread;
        Ok(Self {
            shape,
            description: Description::new(shape, metadata, losses.notices),
            // The whole file, its inflated or unpacked texels, and the result.
            decoding_bytes: file_bytes + 3 * shape.bytes(),
            streaming_bytes: None,
            source,
            reading,
            body: Body::Texture(container),
        })
    }

    /// With `shown`, the pixels are kept as they are stored. Otherwise they become an image.
    fn of_picture(
        source: Source<'a>,
        reading: Reading,
        opened: Opened,
        shown: Option<Shown>,
        file_bytes: usize,
    ) -> Result<Self> {
        let (stored, orientation) = match reading.stays_unturned {
            true => (opened.shape, Orientation::NoTransforms),
            false => (opened.shape, opened.orientation),
        };
        let (mut metadata, mut losses) = (opened.metadata, opened.losses);
        let is_upright = orientation == Orientation::NoTransforms;
        let position = metadata.tags.position.take_if(|_| !is_upright);
        losses.drops_if(
            position.is_some(),
            "position on the Earth, which is that of its pixels before they are turned,",
        );
        losses.drops_if(
            opened.mask.is_some() && !reading.takes_mask,
            "mask of missing pixels, which this operation cannot use,",
        );
        let (mask, mut notices) = (opened.mask.filter(|_| reading.takes_mask), losses.notices);
        metadata.tags.unread = losses.unread;
        let mut kept = Shape {
            channels: opened.shown,
            ..stored
        };
        if metadata.icc.is_some() && !metadata.fits(&kept) {
            metadata.icc = None;
            notices.push(profile::unfit());
        }
        if upright::swaps_axes(orientation) {
            metadata.tags.swap_axes();
        }
        let mut shape;
        if shown.is_some() {
            // Alpha that is not the last channel is filtered as any other.
            let alpha = if kept == stored {
                stored.alpha
            } else {
                Alpha::Separate
            };
            (kept, shape) = (stored, reading.overrule(Shape { alpha, ..stored }));
        } else {
            kept = narrow::shape(stored, opened.shown)?;
            shape = reading.filtered_shape(kept, &metadata)?;
            metadata.linearised = (shape.number != kept.number).then(|| kept.component());
            notices.extend(narrow::losses(&stored, &kept));
            let tags = &mut metadata.tags;
            tags.nodata = tags
                .nodata
                .map(|nodata| narrow::number(nodata, stored.number));
            tags.stays_premultiplied = reading.says_premultiplied(kept.alpha);
        }
        (shape.size, metadata.tags.shown) = (upright::size(orientation, stored.size), shown);
        let halved = opened.whole_size.filter(|_| reading.halvings > 0);
        let description = Description {
            shrunk: halved.map(|whole_size| Shrunk {
                whole_size: upright::size(orientation, whole_size),
                by: 1 << reading.halvings,
                reversed: upright::reversed_axes(orientation),
            }),
            may_be_data: shown.is_none() && reading.may_be_data(&shape),
            number: stored.number,
            has_mask: mask.is_some(),
            can_halve: opened.whole_size.is_some(),
            ..Description::new(shape, metadata, notices)
        };
        let turning = if is_upright { 0 } else { kept.bytes() };
        let linearising = if shape.number == kept.number {
            0
        } else {
            shape.bytes()
        };
        let is_narrowed_whole =
            kept.texel_bytes() != stored.texel_bytes() && matches!(opened.codec, Codec::Whole(_));
        let held = opened
            .held_bytes
            .saturating_add(stored.bytes() * usize::from(is_narrowed_whole));
        let beside = file_bytes
            .saturating_add(held.max(turning))
            .max(linearising);
        let streams = is_upright && mask.is_none() && matches!(opened.codec, Codec::Rows(_));
        let streaming_bytes = streams.then_some(opened.held_bytes);
        Ok(Self {
            shape,
            description,
            decoding_bytes: beside
                .saturating_add(kept.bytes() + 2 * kept.texels() * usize::from(mask.is_some())),
            streaming_bytes,
            source,
            reading,
            body: Body::Picture(Picture {
                codec: opened.codec,
                mask,
                orientation,
                stored,
                kept,
                unchecked_bytes: streaming_bytes,
            }),
        })
    }

    /// Whether the numbers of its shape are linear light, and not the stored ones.
    pub fn is_linearised(&self) -> bool {
        matches!(&self.body, Body::Picture(picture) if picture.kept.number != self.shape.number)
    }

    /// Fills whole rows with the next. It must have `streaming_bytes`.
    pub fn read_rows(&mut self, bytes: &mut [u8]) -> Result<()> {
        let (is_linearised, length) = (self.is_linearised(), self.shape.row_bytes());
        files_fault(self.source.name, || {
            let (Body::Picture(picture), Some(_)) = (&mut self.body, self.streaming_bytes) else {
                return Err(damaged("it changed as it was read"));
            };
            if !is_linearised {
                return picture.read(bytes, &mut self.description.notices);
            }
            for chunk in bytes.chunks_mut(CHUNK_BYTES.next_multiple_of(length)) {
                let count = (chunk.len() / length) as u32;
                let rows = picture.filtered(count, &self.shape, &mut self.description)?;
                chunk.copy_from_slice(rows.as_bytes());
            }
            Ok(())
        })
    }

    pub fn decode(mut self) -> Result<Decoded> {
        let (reading, description) = (self.reading, &mut self.description);
        let data = files_fault(self.source.name, || match &mut self.body {
            Body::Picture(picture) => {
                if self.streaming_bytes.is_none() {
                    check_room(self.decoding_bytes)?;
                }
                let mask = picture
                    .mask
                    .take()
                    .map(|decode| upright::turn(picture.orientation, decode()?));
                description.metadata.tags.masks = mask.into_iter().collect::<Result<_>>()?;
                Ok(PixelLevels {
                    kind: TextureKind::D2,
                    slices: 1,
                    levels: vec![picture.filtered(
                        picture.stored.size[1],
                        &self.shape,
                        description,
                    )?],
                })
            }
            Body::Texture(container) => {
                // A header that claims more than its file can hold is the reader's to refuse.
                const GREATEST_EXPANSION: u64 = 36;
                let length = self.source.length().unwrap_or(0);
                check_room(
                    self.decoding_bytes
                        .min((GREATEST_EXPANSION * length) as usize),
                )?;
                let most_levels = if reading.levels { usize::MAX } else { 1 };
                let data = texture_contents(self.source, *container, most_levels)?.expanded()?;
                let stored = data.levels[0].shape;
                let shape = reading.overrule(data.levels[0].shape);
                description.metadata.tags.stays_premultiplied =
                    reading.says_premultiplied(stored.alpha);
                (
                    description.shape,
                    description.number,
                    description.may_be_data,
                ) = (shape, shape.number, reading.may_be_data(&shape));
                Ok(data.with_color(shape.color).with_alpha(shape.alpha))
            }
        })?;
        Ok(Decoded {
            data,
            description: self.description,
        })
    }
}

impl Reading {
    /// Errors name the file.
    pub fn decode(&self, path: &Path) -> Result<Decoded> {
        Input::open(path.into(), *self)?.decode()
    }

    /// `None` for a file that has no blocks.
    pub fn blocks(&self, path: &Path) -> Result<Option<BlockLevels>> {
        files_fault(path, || {
            let container =
                Container::found_in(path.into())?.filter(|&found| found != Container::Npy);
            let contents =
                container.map(|container| texture_contents(path.into(), container, usize::MAX));
            let Some(Contents::Blocks(data)) = contents.transpose()? else {
                return Ok(None);
            };
            let shape = self.overrule(data.shape);
            Ok(Some(data.with_color(shape.color).with_alpha(shape.alpha)))
        })
    }
}
