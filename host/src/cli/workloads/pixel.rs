//! The pixel types that `texwarp bench` takes.

use std::fmt;
use std::str::FromStr;

use fastrand::Rng;
use texwarp_core::{Pixels, Shape};

use crate::{ComponentType, Image, Result};

const CHANNELS: [&str; 4] = ["r", "rg", "rgb", "rgba"];
const DEPTHS: [(&str, ComponentType); 4] = [
    ("8", ComponentType::U8),
    ("16", ComponentType::U16),
    ("16f", ComponentType::F16),
    ("32f", ComponentType::F32),
];

/// Named as in OpenGL, such as `rgb8` or `r32f`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pixel {
    /// 1 to 4.
    pub channels: usize,
    /// The type of each.
    pub component: ComponentType,
}

impl Pixel {
    /// The default.
    pub const RGBA8: Self = Self {
        channels: 4,
        component: ComponentType::U8,
    };

    /// From black to white.
    pub(in crate::cli) fn noise(self, side: u32) -> Result<Image> {
        let (shape, mut rng) = (
            Shape::new([side; 2], self.channels, self.component)?,
            Rng::with_seed(1),
        );
        let fill = |_, row: &mut [u8]| match self.component.is_float() {
            false => rng.fill(row),
            true => (row.chunks_exact_mut(self.component.bytes()))
                .for_each(|place| self.component.write(rng.f64(), place)),
        };
        Pixels::from_rows(shape, fill).map(Image)
    }
}

impl fmt::Display for Pixel {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let depth = DEPTHS.iter().find(|depth| depth.1 == self.component);
        write!(
            formatter,
            "{}{}",
            CHANNELS[self.channels - 1],
            depth.map_or("", |depth| depth.0)
        )
    }
}

impl FromStr for Pixel {
    type Err = &'static str;

    /// A number type alone, such as `f32`, stands for RGBA.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let all = (1..=4).flat_map(|channels| {
            DEPTHS.map(|(_, component)| Self {
                channels,
                component,
            })
        });
        let is_named = |own: &Self| {
            own.to_string().eq_ignore_ascii_case(text.trim())
                || (own.channels == 4 && text.parse().ok() == Some(own.component))
        };
        { all }
            .find(is_named)
            .ok_or("expected r, rg, rgb or rgba, and then 8, 16, 16f or 32f")
    }
}
