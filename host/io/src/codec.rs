//! What each format's reader gives.

use image::metadata::Orientation;
use texwarp_core::{
    BlockLevels, Buffer, Color, Notice, PixelLevels, Pixels, Result, Shape, interrupt, require,
};

use crate::color::profile::Metadata;
use crate::fate::Losses;
use crate::palette::Palette;

/// Fails unless a codec has room for so many bytes and for its own state. It would abort the process without them.
pub fn check_room(bytes: usize) -> Result<()> {
    /// Deflating a TIFF's strips, for one, grows the heap by about 2.5 MiB.
    const STATE_BYTES: usize = 4 << 20;
    Buffer::check_room(bytes.saturating_add(STATE_BYTES))
}

/// What a format makes of a file's header.
pub struct Opened {
    /// As the pixels are stored, before they are turned upright.
    pub shape: Shape,
    /// How many of the first channels make a picture.
    pub shown: usize,
    pub codec: Codec,
    pub metadata: Metadata,
    pub orientation: Orientation,
    pub mask: Option<MaskDecoder>,
    /// What its decoder holds, beside the pixels that it gives.
    pub held_bytes: usize,
    /// The size of the whole picture, if the decoder can halve it.
    pub whole_size: Option<[u32; 2]>,
    /// No shorter file can hold its picture.
    pub fewest_file_bytes: u64,
    pub losses: Losses,
}

impl Opened {
    pub fn new(shape: Shape, codec: Codec, metadata: Metadata) -> Self {
        /// Beyond this size, a file must be long enough to hold its picture. Deflate's best ratio, on
        /// one bit that stands for an RGBA colour, is a third of the greatest.
        const ALWAYS_PLAUSIBLE_BYTES: usize = 256 << 20;
        const GREATEST_RATIO: u64 = 100_000;

        let bytes = shape.row_bytes().saturating_mul(shape.size[1] as usize);
        Self {
            shape,
            shown: shape.channels,
            held_bytes: match codec {
                Codec::Rows(_) => 8 * shape.row_bytes(),
                Codec::Whole(_) => bytes.saturating_mul(2),
            },
            codec,
            metadata,
            orientation: Orientation::NoTransforms,
            mask: None,
            whole_size: None,
            fewest_file_bytes: match bytes > ALWAYS_PLAUSIBLE_BYTES {
                true => bytes as u64 / GREATEST_RATIO,
                false => 0,
            },
            losses: Losses::default(),
        }
    }

    /// Its codec gives indices into this palette.
    pub fn holds_indices(&mut self, palette: Palette) {
        (self.shape.channels, self.shape.color, self.shown) = (1, Color::Data, 1);
        self.metadata.tags.palette = Some(palette);
    }

    /// Its numbers end at `white`, and are not stretched to the range of their type.
    pub fn keeps_few_bits(&mut self, white: f64) {
        self.shape.color = Color::Data;
        let number = self.shape.number;
        self.losses.note(format!("the input's numbers of at most {white} are measurements, so they stay as they are in {number}"));
    }
}

/// Gives a `bool` for each pixel, which is true where that is missing.
pub type MaskDecoder = Box<dyn FnOnce() -> Result<Pixels>>;

/// Decodes rows in order, into the machine's byte order.
pub trait RowDecoder {
    fn read(&mut self, row: &mut [u8]) -> Result<()>;
}

/// Fills zeroed bytes with all rows, and adds what it finds amiss.
type WholeDecoder = Box<dyn FnOnce(&mut [u8], &mut Vec<Notice>) -> Result<()>>;

pub enum Codec {
    Rows(Box<dyn RowDecoder>),
    /// `None` once it has run.
    Whole(Option<WholeDecoder>),
}

impl Codec {
    pub fn whole(decode: impl FnOnce(&mut [u8], &mut Vec<Notice>) -> Result<()> + 'static) -> Self {
        Self::Whole(Some(Box::new(decode)))
    }

    /// Fills `bytes` with the next rows of `length` bytes. One that decodes whole is asked for all.
    pub fn read(
        &mut self,
        bytes: &mut [u8],
        length: usize,
        notices: &mut Vec<Notice>,
    ) -> Result<()> {
        match self {
            Self::Rows(rows) => bytes.chunks_exact_mut(length).try_for_each(|row| {
                interrupt::check();
                rows.read(row)
            }),
            Self::Whole(decode) => {
                decode.take().expect("a picture is decoded once")(bytes, notices)
            }
        }
    }
}

/// What a texture file holds.
pub enum Contents {
    Texels(PixelLevels),
    Blocks(BlockLevels),
}

impl Contents {
    pub fn expanded(self) -> Result<PixelLevels> {
        match self {
            Self::Texels(data) => Ok(data),
            Self::Blocks(data) => data.decode(),
        }
    }
}

/// It bounds what a damaged header can claim. All formats share it, so what one gives another can hold.
pub const MOST_CHANNELS: usize = 1024;

pub fn check_channels(&Shape { channels, .. }: &Shape) -> Result<()> {
    require!(
        (1..=MOST_CHANNELS).contains(&channels),
        "a file's image has 1 to {MOST_CHANNELS} channels, not {channels}"
    );
    Ok(())
}
