//! What lies outside an image.

use std::ops::Range;

use texwarp_kernels::filter::texel::Texel;
use texwarp_kernels::filter::{address, srgb};
use texwarp_kernels::lanes::Word;

use crate::{Alpha, Color, Result, Shape, named_enum, require};

named_enum! {
    /// What lies outside an image, along one axis.
    Wrap as "wrap mode" {
        /// The border colour.
        Border = "border",
        /// The nearest texel.
        Clamp = "clamp",
        /// The image again.
        Repeat = "repeat",
        /// The image again, with every other copy reflected. Edge texels appear twice.
        Mirror = "mirror",
        /// One reflection before the image, and the nearest texel beyond both.
        MirrorOnce = "mirror-once",
        /// As `Mirror`, but edge texels appear once: OpenCV's `BORDER_REFLECT_101`.
        Reflect101 = "reflect-101",
    }
}

impl Wrap {
    /// A range that holds the texels which these indices stand for, on an axis of `size`. Only under
    /// `Repeat` may it leave the axis.
    #[doc(hidden)]
    pub fn texels_of(self, Range { start, end }: Range<i32>, size: u32) -> Range<i32> {
        let size = size as i32;
        match self {
            Self::Border | Self::Clamp => start.clamp(0, size - 1)..end.clamp(1, size),
            Self::Repeat if end - start < size => start..end,
            Self::Repeat => 0..size,
            _ => start.min(2 * size - 1 - end).max(0)..end.max(1 - start).min(size),
        }
    }

    /// The distance after which an axis of `size` texels repeats, if it does.
    #[doc(hidden)]
    pub fn period(self, size: u32) -> Option<u32> {
        match self {
            Self::Repeat => Some(size),
            Self::Mirror => Some(2 * size),
            Self::Reflect101 => Some(2 * (size - 1).max(1)),
            Self::Border | Self::Clamp | Self::MirrorOnce => None,
        }
    }

    #[doc(hidden)]
    pub fn for_kernels(self) -> address::Wrap {
        match self {
            Self::Border => address::Wrap::Border,
            Self::Clamp => address::Wrap::Clamp,
            Self::Repeat => address::Wrap::Repeat,
            Self::Mirror => address::Wrap::Mirror,
            Self::MirrorOnce => address::Wrap::MirrorOnce,
            Self::Reflect101 => address::Wrap::Reflect101,
        }
    }
}

/// The settings of [`edge_setters`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Edges {
    pub wrap: Option<[Wrap; 2]>,
    pub border: [f64; 4],
    pub units: BorderUnits,
}

/// What the numbers of a border are.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum BorderUnits {
    /// Red, green, blue and alpha as the image would store them, with white at 1.
    #[default]
    OfWhite,
    /// The same in sRGB, whatever the image stores.
    Srgb,
    /// So many stored numbers: one for all channels, or one for each.
    Stored(usize),
}

impl Edges {
    pub fn set_border(&mut self, color: [f64; 4]) {
        (self.border, self.units) = (color, BorderUnits::OfWhite);
    }

    pub fn set_border_value(&mut self, numbers: &[f64]) {
        self.border = std::array::from_fn(|c| numbers.get(c).copied().unwrap_or(0.0));
        self.units = BorderUnits::Stored(numbers.len());
    }

    /// The default border is transparent, and is missing where numbers may be.
    pub fn has_default_border(&self) -> bool {
        self.border == [0.0; 4] && !matches!(self.units, BorderUnits::Stored(_))
    }

    pub fn transposed(self) -> Self {
        Self {
            wrap: self.wrap.map(|[x, y]| [y, x]),
            ..self
        }
    }

    /// The border of this source, as [`BorderUnits::OfWhite`]. Integers that are no codes have their white at 1.
    pub fn color(&self, source: &Shape) -> Result<[f64; 4]> {
        let (number, channels, mut color) = (source.number, source.channels, self.border);
        let count = match self.units {
            BorderUnits::OfWhite => return Ok(color),
            BorderUnits::Srgb => {
                let is_linear = number.is_float() && source.color == Color::Auto && channels <= 4;
                let is_premultiplied = source.has_alpha() && source.alpha == Alpha::Premultiplied;
                let weight = if is_premultiplied { color[3] } else { 1.0 };
                for value in &mut color[..3] {
                    let light = f64::from(srgb::to_linear(*value as f32));
                    // The curve's rounding must not move white.
                    *value = weight
                        * if is_linear && *value < 1.0 {
                            light
                        } else {
                            *value
                        };
                }
                return Ok(color);
            }
            BorderUnits::Stored(count) => count,
        };
        require!(
            count == 1 || (count == channels && count <= 4),
            "the border value is one number, or one for each of up to 4 channels, not {count} for {channels}"
        );
        for &value in &color[..count] {
            let is_exact = number.is_float() || value.abs() < (1u64 << 53) as f64;
            require!(
                is_exact
                    && number.holds(value)
                    && number.round(value).is_finite() == value.is_finite(),
                "the border value is {value}, which {number} cannot hold"
            );
        }
        let white = if number.is_code() {
            number.white()
        } else {
            1.0
        };
        Ok(Outside::color_of(
            &color.map(|value| value / white)[..count],
        ))
    }

    pub fn resolve(&self, source: &Shape, default_wrap: Wrap) -> Result<Outside> {
        let wrap = self.wrap.unwrap_or([default_wrap; 2]);
        Outside::new(wrap, self.color(source)?, source)
    }
}

/// The setters of a builder with an `edges` field.
#[macro_export]
macro_rules! edge_setters {
    () => {
        /// Sets the wrap mode of both axes.
        pub fn wrap(self, wrap: $crate::Wrap) -> Self {
            self.wrap_axes(wrap, wrap)
        }

        /// Sets the wrap mode of each axis.
        pub fn wrap_axes(mut self, x: $crate::Wrap, y: $crate::Wrap) -> Self {
            self.edges.wrap = Some([x, y]);
            self
        }

        /// Sets the border colour, which is transparent black by default: red, green, blue and alpha
        /// as the image would store them, with white at 1. A grey image takes their luma.
        pub fn border(mut self, border: [f32; 4]) -> Self {
            self.edges.set_border(border.map(f64::from));
            self
        }

        /// Sets the border in stored numbers, such as a label of 255: one for all channels, or one for each.
        pub fn border_value(mut self, numbers: &[f64]) -> Self {
            self.edges.set_border_value(numbers);
            self
        }
    };
}

/// What surrounds one image.
#[derive(Clone, Copy, Debug)]
pub struct Outside {
    pub wrap: [Wrap; 2],
    /// The numbers that the image would store for the border.
    pub border: [f64; 4],
}

impl Outside {
    /// For filters that stay within the image.
    pub const UNREAD: Self = Self {
        wrap: [Wrap::Clamp; 2],
        border: [0.0; 4],
    };

    fn new(wrap: [Wrap; 2], border: [f64; 4], source: &Shape) -> Result<Self> {
        let (number, component) = (source.number, source.component());
        require!(
            !number.is_code() || border.iter().all(|value| (0.0..=1.0).contains(value)),
            "the border of a {component} image has values from 0 to 1, with white at 1, not {:?}: a border value takes stored numbers",
            border.map(|value| value as f32)
        );
        let white = if number.is_code() {
            number.white()
        } else {
            1.0
        };
        let numbers = Self::channels_of(border, source.channels);
        let stored = |c: usize| number.round(numbers[c] * white);
        let border = std::array::from_fn(|c| if c < source.channels { stored(c) } else { 0.0 });
        Ok(Self { wrap, border })
    }

    /// A colour as the channels of an image that has this many.
    pub fn channels_of(color: [f64; 4], channels: usize) -> [f64; 4] {
        let [red, green, blue, alpha] = color;
        if channels > 2 {
            [red, green, blue, alpha]
        } else if red == green && green == blue {
            [red, alpha, 0.0, 0.0]
        } else {
            // ITU-R BT.709.
            let luma = 0.2126 * red + 0.7152 * green + 0.0722 * blue;
            [luma, alpha, 0.0, 0.0]
        }
    }

    /// The reverse of [`Outside::channels_of`].
    pub fn color_of(numbers: &[f64]) -> [f64; 4] {
        let last = numbers[numbers.len() - 1];
        match *numbers {
            [red, green, blue, ..] => [red, green, blue, last],
            _ => [numbers[0], numbers[0], numbers[0], last],
        }
    }

    /// The bytes of a texel that holds the border, and then zeros.
    pub fn stored_border(&self, source: &Shape) -> [u8; 16] {
        let mut texel = [0; 16];
        for (bytes, number) in texel.chunks_mut(source.number.bytes()).zip(self.border) {
            source.number.write(number, bytes);
        }
        texel
    }

    /// The border as the kernels would read it from a texel.
    pub fn decoded_border(&self, source: &Shape) -> Texel<f32> {
        let words: [i32; 4] = bytemuck::cast(self.stored_border(source));
        source.format().decode::<f32>(words.map(Word))
    }
}
