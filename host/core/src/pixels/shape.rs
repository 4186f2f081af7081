//! Everything about an image but its pixels.

use texwarp_kernels::filter::format::Format;

use super::{Component, ComponentType};
use crate::Result;
use crate::vocabulary::{named_enum, require};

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
    pub(crate) fn usual(channels: usize, component: ComponentType) -> Self {
        match channels == 2 && component.is_float() {
            true => Self::Separate,
            false => Self::Straight,
        }
    }
}

/// Valid by construction: within the limits, and not empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Shape {
    pub size: [u32; 2],
    pub channels: usize,
    pub component: ComponentType,
    pub color: Color,
    pub alpha: Alpha,
}

pub(crate) fn check_size([width, height]: [u32; 2]) -> Result<()> {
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
    pub fn new(size: [u32; 2], channels: usize, component: ComponentType) -> Result<Self> {
        require!(
            (1..=4).contains(&channels),
            "an image has 1 to 4 channels, not {channels}"
        );
        Self {
            size,
            channels,
            component,
            color: Color::default(),
            alpha: Alpha::usual(channels, component),
        }
        .resized(size)
    }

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
    pub fn verbatim(self) -> Self {
        Self {
            color: Color::Data,
            alpha: Alpha::Separate,
            ..self
        }
    }

    /// What holds this image's filtered values before they are rounded.
    pub fn unrounded(self) -> Self {
        Self {
            component: ComponentType::F32,
            ..self.verbatim()
        }
    }

    pub fn texel_bytes(&self) -> usize {
        self.channels * self.component.bytes()
    }

    pub fn row_bytes(&self) -> usize {
        self.size[0] as usize * self.texel_bytes()
    }

    pub fn bytes(&self) -> usize {
        self.row_bytes() * self.size[1] as usize
    }

    pub fn numbers(&self) -> usize {
        self.texels() * self.channels
    }

    pub fn texels(&self) -> usize {
        self.size[0] as usize * self.size[1] as usize
    }

    pub fn has_alpha(&self) -> bool {
        self.channels.is_multiple_of(2)
    }

    pub fn color_channels(&self) -> usize {
        self.channels - usize::from(self.has_alpha())
    }

    pub fn is_srgb(&self) -> bool {
        self.color == Color::Srgb || (self.color == Color::Auto && !self.component.is_float())
    }

    /// Whether the numbers, once decoded, are amounts of light.
    pub fn is_light(&self) -> bool {
        self.color != Color::Data
    }

    pub fn has_straight_alpha(&self) -> bool {
        self.has_alpha() && self.alpha == Alpha::Straight
    }

    pub fn format(&self) -> Format {
        Format {
            component: self.component.for_kernels(),
            channels: self.channels as u8,
            srgb: self.is_srgb(),
            straight_alpha: self.has_straight_alpha(),
        }
    }

    pub fn expect_component<T: Component>(&self) -> Result<()> {
        require!(
            self.component == T::TYPE,
            "the image holds {}, not {}",
            self.component,
            T::TYPE
        );
        Ok(())
    }
}

/// The accessors of a type with a `shape` field.
macro_rules! shape_accessors {
    () => {
        /// The width in pixels.
        pub fn width(&self) -> u32 {
            self.shape.size[0]
        }

        /// The height in pixels.
        pub fn height(&self) -> u32 {
            self.shape.size[1]
        }

        /// 1 to 4: grey, grey and alpha, RGB or RGBA.
        pub fn channels(&self) -> usize {
            self.shape.channels
        }

        /// The number type of the channels.
        pub fn component_type(&self) -> $crate::ComponentType {
            self.shape.component
        }

        /// How the stored colours relate to light.
        pub fn color(&self) -> $crate::Color {
            self.shape.color
        }

        /// What the alpha channel means, if there is one.
        pub fn alpha(&self) -> $crate::Alpha {
            self.shape.alpha
        }

        /// Says how the stored colours relate to light. No pixel changes.
        #[must_use]
        pub fn with_color(mut self, color: $crate::Color) -> Self {
            self.shape.color = color;
            self
        }

        /// Says what the alpha channel means. No pixel changes.
        #[must_use]
        pub fn with_alpha(mut self, alpha: $crate::Alpha) -> Self {
            self.shape.alpha = alpha;
            self
        }
    };
}
pub(super) use shape_accessors;
