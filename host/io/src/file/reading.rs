//! How a file is to be read, and what its numbers then mean.

use texwarp_core::{Alpha, Color, ComponentType, Notice, NumberType, Result, Shape};

use crate::color::profile::{Metadata, Tone};
use crate::fate::Losses;
use crate::palette::Palette;

/// What is read of a file that holds more than an image: more channels, or another type.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Keeps {
    /// The image that stands for it.
    #[default]
    Image,
    /// All of it if that image would lack channels.
    Channels,
    /// All of it.
    Pixels,
    /// All of it, even if it is a stack of pictures.
    Stack,
}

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
    /// For a job that copies texels, the extension of its output, which may hold a palette's indices.
    pub indices_for: Option<&'static str>,
    /// The user says that the numbers are measurements, or names one of them as missing.
    pub is_data: bool,
    pub has_nodata: bool,
    /// The caller gives no weight to what a mask marks.
    pub takes_mask: bool,
    pub keeps: Keeps,
    /// An orientation tag is not obeyed.
    pub stays_unturned: bool,
    /// A JPEG's or a TIFF's profile of CMYK is not used.
    pub has_ideal_inks: bool,
}

impl Reading {
    /// Whether a picture is read as indices, and not as their colours.
    pub(crate) fn keeps_indices(&self, palette: &Palette, losses: &mut Losses) -> bool {
        let fits = self
            .indices_for
            .is_some_and(|extension| palette.fits(extension));
        losses.notices.extend(self.lost_indices().filter(|_| !fits));
        fits
    }

    /// Takes the profile of a picture that is made of ink, and gives it if it is to be used.
    pub(crate) fn ink_profile(&self, icc: &mut Option<Vec<u8>>) -> Option<Vec<u8>> {
        icc.take().filter(|_| !self.has_ideal_inks)
    }

    /// For a palette that is looked up, where the job could have copied its indices.
    pub(crate) fn lost_indices(&self) -> Option<Notice> {
        let text = "the palette's indices become colours: from png, tif, gif or bmp to the same, and with no border but --border-value, they stay";
        self.indices_for.map(|_| Notice(text.into()))
    }

    /// The colour and alpha modes that it gives to numbers which are filtered as they are stored.
    pub(super) fn overrule(&self, shape: Shape) -> Shape {
        Shape {
            color: if self.color == Color::Auto {
                shape.color
            } else {
                self.color
            },
            alpha: self.alpha.unwrap_or(shape.alpha),
            ..shape
        }
    }

    /// That of an image as it is filtered. It is linear `f32` if the filters do not know its curve.
    pub(super) fn filtered_shape(&self, image: Shape, metadata: &Metadata) -> Result<Shape> {
        let (mut shape, tone) = (self.overrule(image), metadata.tone(&image));
        let may_linearise = [self.color, image.color] == [Color::Auto; 2]
            && !self.verbatim
            && metadata.tags.nodata.is_none();
        if may_linearise && matches!(tone, Tone::Other) {
            (shape.number, shape.color) = (NumberType::F32, Color::Auto);
        } else if shape.color == Color::Auto {
            shape.color = tone.color();
        }
        shape.resized(shape.size)
    }

    pub(super) fn says_premultiplied(&self, files: Alpha) -> bool {
        self.alpha == Some(Alpha::Premultiplied) && files != Alpha::Premultiplied
    }

    /// Whether nothing says what its colours are, and they may well be depths or heights.
    pub(super) fn may_be_data(&self, shape: &Shape) -> bool {
        let is_unsaid = [self.color, shape.color] == [Color::Auto; 2] && !self.verbatim;
        is_unsaid && (shape.channels, shape.component()) == (1, ComponentType::U16)
    }
}
