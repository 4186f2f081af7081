//! Pyramids, and the adjustments of their levels.

use glam::DVec3;
use half::f16;
use texwarp_kernels::filter::halving::keeps_hidden_colors;
use texwarp_kernels::filter::level::{level_count, level_size};

use super::Window;
use crate::{ComponentType, Outside, PixelView, Result, Shape, require};

pub struct MipsPlan {
    /// The source as it is filtered.
    pub meaning: Shape,
    pub window: Window,
    pub outside: Outside,
    pub cutoff: Option<Cutoff>,
    pub normal_map: bool,
    /// Texels that cannot be seen take the colours of the nearest that can.
    pub bleeds: bool,
    /// Its results begin with level 0, whose normals and hidden colours it adjusts too.
    pub has_base: bool,
}

impl MipsPlan {
    pub fn shapes(&self) -> impl Iterator<Item = Shape> + use<> {
        let base = self.meaning;
        (1..level_count(base.size)).map(move |level| base.with_size(level_size(base.size, level)))
    }

    /// Whether the levels are adjusted on the host, between being filtered and being rounded.
    pub fn needs_finish(&self) -> bool {
        self.cutoff.is_some() || self.normal_map
    }

    pub fn is_plain_box(&self) -> bool {
        self.window == Window::Area && !self.needs_finish()
    }

    /// Whether the box pyramid's kernels make its levels whole, with any colours that they hide.
    pub fn needs_only_halving(&self) -> bool {
        let format = self.meaning.format();
        self.is_plain_box() && (!format.straight_alpha || keeps_hidden_colors(format))
    }
}

/// An alpha test, as the two neighbouring stored numbers that it tells apart.
#[derive(Clone, Copy)]
pub struct Cutoff {
    pub passing: f32,
    pub failing: f32,
    pub opaque: f32,
}

impl Cutoff {
    pub fn new(cutoff: f32, source: &Shape) -> Result<Self> {
        require!(
            cutoff > 0.0 && cutoff <= 1.0,
            "the alpha cutoff is above 0 and at most 1, not {cutoff}"
        );
        require!(
            source.channels != 3,
            "the image has no alpha channel whose coverage could be kept"
        );
        let opaque = source.component().white() as f32;
        let (passing, failing) = match source.component() {
            ComponentType::F32 => (cutoff, cutoff.next_down()),
            ComponentType::F16 => {
                let nearest = f16::from_f32(cutoff);
                let bits = nearest.to_bits() + u16::from(nearest.to_f32() < cutoff);
                (f16::from_bits(bits).into(), f16::from_bits(bits - 1).into())
            }
            _ => ((cutoff * opaque).ceil(), (cutoff * opaque).ceil() - 1.0),
        };
        Ok(Self {
            passing,
            failing,
            opaque,
        })
    }

    /// The share of an image that passes.
    pub fn coverage(self, image: PixelView) -> f64 {
        let passing = image
            .pixels()
            .filter(|numbers| numbers[image.channels() - 1] >= self.passing.into());
        passing.count() as f64 / image.shape.texels() as f64
    }
}

/// How a normal map's numbers stand for the components of a vector.
#[derive(Clone, Copy)]
pub struct NormalCoding {
    /// The stored number of 0.
    pub zero: f64,
    /// How far from it 1 is stored.
    pub unit: f64,
}

impl NormalCoding {
    /// Whether these numbers may be a unit vector that was rounded to this type.
    pub fn is_unit(self, numbers: [f64; 4], component: ComponentType) -> bool {
        let rounding = match component {
            ComponentType::F32 => f32::EPSILON.into(),
            ComponentType::F16 => f16::EPSILON.to_f64() / 2.0,
            _ => 0.5,
        };
        let length = (DVec3::from_slice(&numbers) - self.zero).length();
        (length - self.unit).abs() <= rounding * 3f64.sqrt()
    }

    pub fn of(base: PixelView) -> Self {
        let half = base.component_type().white() / 2.0;
        let [shifted, signed] = [[half, half], [0.0, 1.0]].map(|[zero, unit]| Self { zero, unit });
        let misfit = |coding: Self| -> f64 {
            let length = |numbers: [f64; 4]| {
                ((DVec3::from_slice(&numbers) - coding.zero) / coding.unit).length()
            };
            base.pixels()
                .map(|numbers| (length(numbers) - 1.0).abs())
                .filter(|misfit| misfit.is_finite())
                .sum()
        };
        if base.component_type().is_float() && misfit(signed) < misfit(shifted) {
            signed
        } else {
            shifted
        }
    }
}
