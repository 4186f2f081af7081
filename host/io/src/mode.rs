//! Any picture as bytes in given channels, so that the files of a mixed folder make one stack.

use std::sync::LazyLock;

use texwarp_core::{Alpha, Color, Notice, NumberType, Pixels, Result, Shape, named_enum};
use texwarp_kernels::filter::srgb::{LINEAR_OF_CODE, TABLE_WHITE, to_linear};

use crate::convert::convert;
use crate::tags::Tags;

/// The nearest code to each entry that [`LINEAR_OF_CODE`] could have.
static CODE_OF_LINEAR: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let mut codes = Vec::with_capacity(1 << 16);
    for code in 0..=u8::MAX {
        let end = to_linear((f32::from(code) + 0.5) / 255.0) * TABLE_WHITE;
        codes.resize((end as usize + 1).min(1 << 16), code);
    }
    codes
});

named_enum! {
    /// The channels of a picture of bytes, by Pillow's names.
    #[derive(Default)]
    Mode as "mode" {
        /// Red, green and blue.
        #[default]
        Rgb = "RGB",
        /// Those, and straight alpha.
        Rgba = "RGBA",
        /// Luma.
        L = "L",
    }
}

impl Mode {
    pub fn channels(self) -> usize {
        match self {
            Self::L => 1,
            Self::Rgb => 3,
            Self::Rgba => 4,
        }
    }

    /// As a file of bytes would hold it. Where alpha is dropped, `background` shows through.
    pub fn convert(self, image: Pixels, background: [f32; 4]) -> Result<Pixels> {
        let image = to_bytes(image)?;
        let in_light = image.shape.is_srgb();
        self.over(image, background, in_light)
    }

    /// Of bytes, which are blended as codes unless `in_light`.
    fn over(self, image: Pixels, background: [f32; 4], in_light: bool) -> Result<Pixels> {
        let (own, view) = (image.shape, image.view());
        if self == Self::Rgba || !own.has_straight_alpha() {
            return self.of_bytes(image);
        }
        let light = |code: u8| match in_light {
            true => u32::from(LINEAR_OF_CODE[usize::from(code)]),
            false => u32::from(code) * 257,
        };
        let (codes, backdrop) = (
            &*CODE_OF_LINEAR,
            background.map(|own| light((own * background[3] * 255.0).round() as u8)),
        );
        let over = |color: [u8; 3], alpha: u8| match u32::from(alpha) {
            255 => color,
            alpha => std::array::from_fn(|c| {
                let mean = (light(color[c]) * alpha + backdrop[c] * (255 - alpha) + 127) / 255;
                if in_light {
                    codes[mean as usize]
                } else {
                    ((mean + 128) / 257) as u8
                }
            }),
        };
        self.of_bytes(Pixels::from_rows(
            own.with_channels(3),
            |y, row| match own.channels {
                2 => map(view.row(y), row, |[grey, alpha]| over([grey; 3], alpha)),
                _ => map(view.row(y), row, |[red, green, blue, alpha]| {
                    over([red, green, blue], alpha)
                }),
            },
        )?)
    }

    /// As Pillow opens and converts it: deeper colours are cut to their high bytes, and deeper grey is clipped. Alpha is
    /// dropped, unless there is a `background` for its `alpha_composite`.
    pub fn convert_as_pillow(
        self,
        image: Pixels,
        tags: &Tags,
        background: Option<[f32; 4]>,
        notices: &mut Vec<Notice>,
    ) -> Result<Pixels> {
        let (own, view) = (image.shape, image.view());
        let finish = |bytes| match background {
            Some(background) => self.over(bytes, background, false),
            None => self.of_bytes(bytes),
        };
        let divisor = match (own.number, own.channels) {
            (NumberType::U16 | NumberType::F32, 1) => 1.0,
            (NumberType::U16, 2) if tags.has_color_key => 1.0,
            (NumberType::U16, _) => 256.0,
            _ => return finish(to_bytes(image)?),
        };
        if divisor == 1.0 {
            let text = "grey of more than 8 bits is clipped to 0..255 and not scaled, as Pillow does: without match it is scaled";
            notices.push(Notice(text.into()));
        }
        finish(Pixels::from_rows(
            own.with_number(NumberType::U8),
            |y, row| {
                for (byte, stored) in row
                    .iter_mut()
                    .zip(view.row(y).chunks_exact(own.number.bytes()))
                {
                    *byte = (own.number.read(stored) / divisor) as u8;
                }
            },
        )?)
    }

    /// Alpha is dropped, or else added.
    fn of_bytes(self, image: Pixels) -> Result<Pixels> {
        let (own, view) = (image.shape, image.view());
        if own.channels == self.channels() {
            return Ok(image);
        }
        let shape = Shape {
            channels: self.channels(),
            alpha: if own.has_alpha() {
                own.alpha
            } else {
                Alpha::Straight
            },
            color: if own.is_srgb() {
                Color::Auto
            } else {
                Color::Data
            },
            ..own
        };
        Pixels::from_rows(shape, |y, row| match (own.channels, self) {
            (1, Self::Rgb) => map(view.row(y), row, |[grey]| [grey; 3]),
            (1, _) => map(view.row(y), row, |[grey]| [grey, grey, grey, u8::MAX]),
            (2, Self::L) => map(view.row(y), row, |[grey, _]| [grey]),
            (2, Self::Rgb) => map(view.row(y), row, |[grey, _]| [grey; 3]),
            (2, _) => map(view.row(y), row, |[grey, alpha]| [grey, grey, grey, alpha]),
            (3, Self::L) => map(view.row(y), row, luma),
            (3, _) => map(view.row(y), row, |[red, green, blue]| {
                [red, green, blue, u8::MAX]
            }),
            (_, Self::L) => map(view.row(y), row, |[red, green, blue, _]| {
                luma([red, green, blue])
            }),
            _ => map(view.row(y), row, |[red, green, blue, _]| [red, green, blue]),
        })
    }
}

/// With any alpha straight, and linear floats as sRGB.
fn to_bytes(image: Pixels) -> Result<Pixels> {
    let mut shape = image.shape.with_number(NumberType::U8);
    if shape.alpha == Alpha::Premultiplied {
        shape.alpha = Alpha::Straight;
    }
    match shape == image.shape {
        true => Ok(image),
        false => convert(&image, shape, [0.0; 4]),
    }
}

fn map<const FROM: usize, const TO: usize>(
    from: &[u8],
    to: &mut [u8],
    texel: impl Fn([u8; FROM]) -> [u8; TO],
) {
    for (from, to) in from.as_chunks().0.iter().zip(to.as_chunks_mut().0) {
        *to = texel(*from);
    }
}

/// By the weights of ITU-R BT.601, in 16 fraction bits.
fn luma(color: [u8; 3]) -> [u8; 1] {
    let [red, green, blue] = color.map(u32::from);
    [((19595 * red + 38470 * green + 7471 * blue + (1 << 15)) >> 16) as u8]
}
