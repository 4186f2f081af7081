//! The one description of pixels: everything about them but where they lie.

use texwarp_kernels::filter::format::Format;

use super::component::ComponentType;
use super::number::NumberType;
use crate::{Result, named_enum, require};

/// Up to here an `f32` counts texels exactly.
const LONGEST_SIDE: u32 = 1 << 24;
const MOST_BYTES: u64 = 16 << 30;

named_enum! {
    /// How stored colours relate to light.
    #[derive(Default)]
    Color as "colour mode" {
        /// Integers are sRGB, and floats linear.
        #[default]
        Auto = "auto",
        /// Colours are sRGB-encoded, and are filtered in linear light.
        Srgb = "srgb",
        /// The stored numbers are filtered as they are.
        Data = "data",
    }
}

named_enum! {
    /// What the last of two or four channels means. It is never sRGB-encoded. Unless it is said, it
    /// is straight, but for the second of two floats.
    #[derive(Default)]
    Alpha as "alpha mode" {
        /// Opacity. Colours are multiplied by it while they are filtered.
        #[default]
        Straight = "straight",
        /// Opacity that the colours are already multiplied by.
        Premultiplied = "premultiplied",
        /// A channel like any other.
        Separate = "separate",
    }
}

impl Alpha {
    /// That of numbers which do not say. A pair of floats is a vector, far more often than a picture.
    #[doc(hidden)]
    #[inline]
    pub fn usual(channels: usize, number: NumberType) -> Self {
        match channels == 2 && number.is_float() {
            true => Self::Separate,
            false => Self::Straight,
        }
    }
}

/// Any number type and any number of channels. The kernels take at most four of a type that has
/// a [`ComponentType`], which is what [`Shape::is_image`] asks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shape {
    pub size: [u32; 2],
    pub channels: usize,
    pub number: NumberType,
    pub color: Color,
    pub alpha: Alpha,
}

#[inline]
pub fn check_size([width, height]: [u32; 2]) -> Result<()> {
    require!(
        width > 0 && height > 0,
        "the size {width}x{height} is empty: each side must be at least 1"
    );
    require!(
        width.max(height) <= LONGEST_SIDE,
        "the size {width}x{height} is too large: a side may be at most {LONGEST_SIDE}"
    );
    Ok(())
}

impl Shape {
    /// That of an image, within the limits.
    pub fn new(size: [u32; 2], channels: usize, component: ComponentType) -> Result<Self> {
        require!(
            (1..=4).contains(&channels),
            "an image has 1 to 4 channels, not {channels}"
        );
        Self::of_array(size, channels, component.into()).resized(size)
    }

    /// That of numbers which say nothing of their meaning. It may be empty, or beyond the limits.
    #[inline]
    pub fn of_array(size: [u32; 2], channels: usize, number: NumberType) -> Self {
        Self {
            size,
            channels,
            number,
            color: Color::default(),
            alpha: Alpha::usual(channels, number),
        }
    }

    /// Unlike [`Shape::resized`], it checks no limit.
    #[inline]
    pub fn with_size(self, size: [u32; 2]) -> Self {
        Self { size, ..self }
    }

    #[inline]
    pub fn transposed(self) -> Self {
        self.with_size([self.size[1], self.size[0]])
    }

    #[inline]
    pub fn with_channels(self, channels: usize) -> Self {
        Self { channels, ..self }
    }

    #[inline]
    pub fn with_number(self, number: NumberType) -> Self {
        Self { number, ..self }
    }

    #[inline]
    pub fn check_channels(&self) -> Result<()> {
        require!(self.channels > 0, "an image has at least 1 channel, not 0");
        Ok(())
    }

    /// Whether the kernels read such pixels as they are.
    pub fn is_image(&self) -> bool {
        self.channels <= 4 && self.number == self.component().into()
    }

    /// The shape that it has in a back end's planes. Labels keep their type.
    #[inline]
    pub fn as_filtered(self) -> Self {
        let filtered = self.number.filtered_as();
        self.with_number(filtered.map_or(self.number, NumberType::from))
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.size.contains(&0) || self.channels == 0
    }

    /// The type that its numbers are filtered as. Labels are only copied, in words of this type.
    #[inline]
    pub fn component(&self) -> ComponentType {
        let word = match self.number.bytes() {
            1 => ComponentType::U8,
            _ => ComponentType::U16,
        };
        self.number.filtered_as().unwrap_or(word)
    }

    #[inline]
    pub fn resized(self, size: [u32; 2]) -> Result<Self> {
        check_size(size)?;
        let bytes = u64::from(size[0]) * u64::from(size[1]) * self.texel_bytes() as u64;
        require!(
            bytes <= MOST_BYTES.min(isize::MAX as u64),
            "an image of {}x{} would take {:.1} GiB, and the limit is {} GiB",
            size[0],
            size[1],
            bytes as f64 / f64::from(1 << 30),
            MOST_BYTES >> 30
        );
        Ok(Self { size, ..self })
    }

    /// The same numbers, taken as they are.
    #[inline]
    pub fn verbatim(self) -> Self {
        Self {
            color: Color::Data,
            alpha: Alpha::Separate,
            ..self
        }
    }

    /// What holds this image's filtered values before they are rounded.
    pub fn unrounded(self) -> Self {
        self.verbatim().with_number(NumberType::F32)
    }

    #[inline]
    pub fn texel_bytes(&self) -> usize {
        self.channels * self.number.bytes()
    }

    #[inline]
    pub fn row_bytes(&self) -> usize {
        self.size[0] as usize * self.texel_bytes()
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        self.row_bytes() * self.size[1] as usize
    }

    #[inline]
    pub fn numbers(&self) -> usize {
        self.texels() * self.channels
    }

    #[inline]
    pub fn texels(&self) -> usize {
        self.size[0] as usize * self.size[1] as usize
    }

    #[inline]
    pub fn has_alpha(&self) -> bool {
        self.channels.is_multiple_of(2)
    }

    pub fn color_channels(&self) -> usize {
        self.channels - usize::from(self.has_alpha())
    }

    #[inline]
    pub fn is_srgb(&self) -> bool {
        self.color == Color::Srgb || (self.color == Color::Auto && self.number.is_code())
    }

    /// Whether the numbers, once decoded, are amounts of light.
    pub fn is_light(&self) -> bool {
        self.color != Color::Data
    }

    #[inline]
    pub fn has_straight_alpha(&self) -> bool {
        self.has_alpha() && self.alpha == Alpha::Straight
    }

    /// For pixels that are in a back end's planes.
    #[inline]
    pub fn format(&self) -> Format {
        Format {
            component: self.component().for_kernels(),
            channels: (self.texel_bytes() / self.component().bytes()) as u8,
            srgb: self.is_srgb(),
            straight_alpha: self.has_straight_alpha(),
        }
    }
}

/// The accessors of a type whose shape is in the given field.
#[macro_export]
macro_rules! shape_accessors {
    ($($field:tt).+) => {
        /// The width in pixels.
        pub fn width(&self) -> u32 {
            self.$($field).+.size[0]
        }

        /// The height in pixels.
        pub fn height(&self) -> u32 {
            self.$($field).+.size[1]
        }

        /// 1 to 4: grey, grey and alpha, RGB or RGBA.
        pub fn channels(&self) -> usize {
            self.$($field).+.channels
        }

        /// The number type of the channels.
        pub fn component_type(&self) -> $crate::ComponentType {
            self.$($field).+.component()
        }

        /// How the stored colours relate to light.
        pub fn color(&self) -> $crate::Color {
            self.$($field).+.color
        }

        /// What the alpha channel means, if there is one.
        pub fn alpha(&self) -> $crate::Alpha {
            self.$($field).+.alpha
        }

        /// Says how the stored colours relate to light. No pixel changes.
        #[must_use]
        pub fn with_color(mut self, color: $crate::Color) -> Self {
            self.$($field).+.color = color;
            self
        }

        /// Says what the alpha channel means. No pixel changes.
        #[must_use]
        pub fn with_alpha(mut self, alpha: $crate::Alpha) -> Self {
            self.$($field).+.alpha = alpha;
            self
        }
    };
}
