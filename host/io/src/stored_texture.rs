//! What the header of any texture file says, and the way from there to its levels.

use std::borrow::Cow;

use texwarp_core::encoding::Encoding;
use texwarp_core::{
    Alpha, BlockLevels, Color, Layout, PixelLevels, Pixels, Result, Shape, TextureKind, swizzle,
};

use crate::codec::Contents;
use crate::errors::{damaged, unsupported};

pub struct StoredTexture {
    pub encoding: Encoding,
    pub layout: Layout,
    pub color: Color,
    pub alpha: Alpha,
    /// The channels that are kept, as a swizzle.
    pub letters: Vec<u8>,
    /// Whether its axes run left, up and out.
    pub reversed: [bool; 3],
}

impl StoredTexture {
    /// An upright one with every channel. Two are red and green.
    pub fn new(encoding: Encoding, layout: Layout, color: Color) -> Result<Self> {
        let channels = encoding.shape(layout)?.channels;
        Ok(Self {
            encoding,
            layout,
            color,
            alpha: match channels {
                2 => Alpha::Separate,
                _ => Alpha::Straight,
            },
            letters: b"rgba"[..channels].into(),
            reversed: [false; 3],
        })
    }

    /// Of level 0.
    pub fn shape(&self) -> Result<Shape> {
        Ok(Shape {
            channels: self.letters.len(),
            color: self.color,
            alpha: self.alpha,
            ..self.encoding.shape(self.layout)?
        })
    }

    /// `stored` gives just the bytes of each level in turn, slice after slice.
    pub fn contents<'a>(
        &self,
        count: usize,
        stored: &mut dyn FnMut(usize) -> Result<Cow<'a, [u8]>>,
    ) -> Result<Contents> {
        let (encoding, layout) = (self.encoding, self.layout);
        if let Encoding::Blocks(coding) = encoding
            && coding.format().is_some()
            && b"rgba"[..coding.channels()].starts_with(&self.letters)
            && self.reversed == [false; 3]
        {
            let levels = (0..count).map(|number| Ok(stored(number)?.into_owned()));
            return Ok(Contents::Blocks(BlockLevels {
                coding,
                layout,
                shape: self.shape()?,
                levels: levels.collect::<Result<_>>()?,
            }));
        }
        let levels = (0..count).map(|number| {
            let (level, bytes) = (layout.level(number), stored(number)?);
            let slice = |z| &bytes[z * encoding.slice_bytes(level) as usize..];
            let image = swizzle(Cow::Owned(encoding.decode(level, &slice)?), &self.letters)?;
            self.upright(image.into_owned(), level)
        });
        let texture = PixelLevels::new(layout.kind, layout.slices, levels.collect::<Result<_>>()?)?;
        Ok(Contents::Texels(
            texture.with_color(self.color).with_alpha(self.alpha),
        ))
    }

    /// For levels that follow each other with no gaps, the largest first.
    pub fn contents_in_order(&self, count: usize, mut data: &[u8]) -> Result<Contents> {
        self.contents(count, &mut |number| {
            take(
                &mut data,
                self.encoding.level_bytes(self.layout.level(number)),
            )
            .map(Cow::Borrowed)
        })
    }

    /// Makes the axes run right, down and in.
    fn upright(&self, image: Pixels, level: Layout) -> Result<Pixels> {
        let [left, up, out] = self.reversed;
        let out = out && level.kind == TextureKind::D3;
        if !(left || up || out) {
            return Ok(image);
        }
        let (height, texel_bytes) = (level.size[1], image.shape.texel_bytes());
        let flip = |reversed, index, count| if reversed { count - 1 - index } else { index };
        Pixels::from_rows(image.shape, |stacked_y, row| {
            let z = flip(out, stacked_y / height, level.slices);
            let y = flip(up, stacked_y % height, height);
            row.copy_from_slice(image.view().row(z * height + y));
            if left {
                row.reverse();
                row.chunks_exact_mut(texel_bytes).for_each(<[u8]>::reverse);
            }
        })
    }
}

/// From the counts in a KTX header, where 0 stands for an axis that the texture lacks.
pub fn layout([width, height, depth]: [u32; 3], layers: u32, faces: u32) -> Result<Layout> {
    let (kind, slices) = match (depth, layers, faces) {
        (0, 0, 1) if height == 0 => (TextureKind::D1, 1),
        (0, 0, 1) => (TextureKind::D2, 1),
        (0, 0, 6) => (TextureKind::Cube, 6),
        (0, _, 1 | 6) => (TextureKind::Array, layers.saturating_mul(faces)),
        (_, 0 | 1, 1) => (TextureKind::D3, depth),
        (_, _, 1) => return Err(unsupported("an array of volumes", "store each in a file")),
        _ => {
            return Err(damaged(format_args!(
                "it has {faces} faces of depth {depth}"
            )));
        }
    };
    Layout::new(kind, [width, height.max(1)], slices)
}

/// Splits so many bytes off the start of what is left of a file.
pub fn take<'a>(rest: &mut &'a [u8], length: u64) -> Result<&'a [u8]> {
    let left = rest.len();
    (usize::try_from(length).ok())
        .and_then(|length| rest.split_off(..length))
        .ok_or_else(|| {
            damaged(format_args!(
                "a part takes {length} bytes, and there are {left}"
            ))
        })
}

/// Splits little-endian words off.
pub fn take_words<const N: usize>(rest: &mut &[u8]) -> Result<[u32; N]> {
    let words = take(rest, 4 * N as u64)?.as_chunks().0;
    Ok(std::array::from_fn(|i| u32::from_le_bytes(words[i])))
}
