//! Which texels a fetch reads, and their weights.
//!
//! Within a level this is the appendix on texture fetching of NVIDIA's CUDA C++ Programming Guide.
//! The guide defines no choice or blend of levels, and no anisotropy. For those this follows the
//! example in OpenGL's `EXT_texture_filter_anisotropic`, and the result is not the hardware's.

use crate::driver::Handle;
use std::collections::HashMap;

/// A weight has 8 fraction bits.
const WEIGHT_STEPS: f32 = 256.0;

pub type Textures = HashMap<Handle, Texture>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Element {
    U8,
    U16,
    F16,
    F32,
}

impl Element {
    pub fn bytes(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::U16 | Self::F16 => 2,
            Self::F32 => 4,
        }
    }

    /// Integers are promoted to floats from 0 to 1.
    pub fn read(self, bytes: &[u8]) -> f32 {
        let short = || u16::from_le_bytes([bytes[0], bytes[1]]);
        match self {
            Self::U8 => f32::from(bytes[0]) / 255.0,
            Self::U16 => f32::from(short()) / 65535.0,
            Self::F16 => crate::rounding::f16_to_f32(short()),
            Self::F32 => f32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]),
        }
    }
}

/// A CUDA array: rows without gaps, in device memory.
#[derive(Clone, Copy)]
pub struct Array {
    pub address: u64,
    pub size: [usize; 2],
    pub element: Element,
    pub channels: usize,
}

impl Array {
    pub fn texel_bytes(&self) -> usize {
        self.channels * self.element.bytes()
    }

    pub fn pitch(&self) -> usize {
        self.size[0] * self.texel_bytes()
    }
}

/// In the order of `CUaddress_mode`.
#[derive(Clone, Copy)]
pub enum Addressing {
    Wrap,
    Clamp,
    Mirror,
    Border,
}

impl Addressing {
    /// `None` is the border.
    fn texel(self, index: i64, size: usize) -> Option<u64> {
        let size = size as i64;
        let index = match self {
            Self::Wrap => index.rem_euclid(size),
            Self::Clamp => index.clamp(0, size - 1),
            Self::Mirror => {
                let within_pair = index.rem_euclid(2 * size);
                within_pair.min(2 * size - 1 - within_pair)
            }
            Self::Border => index,
        };
        (0..size).contains(&index).then_some(index as u64)
    }
}

/// A texture object, at normalised coordinates.
pub struct Texture {
    pub levels: Vec<Array>,
    pub addressing: [Addressing; 2],
    pub border: [f32; 4],
    /// Whether it filters between texels, and between levels.
    pub is_linear: bool,
    pub blends_levels: bool,
    pub max_anisotropy: u32,
    pub level_bias: f32,
    pub level_range: [f32; 2],
    /// Whether the emulator has said that a result of it is not the hardware's.
    pub has_been_noted: bool,
}

/// How a fetch chooses its levels.
#[derive(Clone, Copy)]
pub enum Detail {
    Base,
    Level(f32),
    /// The coordinates' derivatives, by x and by y.
    Gradients([[f32; 2]; 2]),
}

/// A texel's address, or `None` for the border, and its weight.
pub type Tap = (Option<u64>, f32);

impl Texture {
    /// Adds the taps of one fetch. Gives what in it the programming guide leaves open, if anything.
    pub fn taps(&self, at: [f32; 2], detail: Detail, taps: &mut Vec<Tap>) -> Option<&'static str> {
        match detail {
            Detail::Base => {
                self.within_level(0, at, 1.0, taps);
                None
            }
            Detail::Level(lod) => self
                .at_detail(lod, at, 1.0, taps)
                .then_some("a fetch between two levels"),
            Detail::Gradients(steps) => {
                let [width, height] = self.levels[0].size.map(|side| side as f32);
                let [by_x, by_y] = steps.map(|[s, t]| (s * width).hypot(t * height));
                let (major, minor) = (by_x.max(by_y), by_x.min(by_y));
                let along = steps[usize::from(by_y > by_x)];
                let probes = ((major / minor).ceil() as u32).clamp(1, self.max_anisotropy);
                for probe in 1..=probes {
                    let offset = probe as f32 / (probes + 1) as f32 - 0.5;
                    let at = [0, 1].map(|axis| at[axis] + offset * along[axis]);
                    let lod = (major / probes as f32).log2();
                    self.at_detail(lod, at, 1.0 / probes as f32, taps);
                }
                Some(match self.max_anisotropy {
                    1 => "the level that gradients choose",
                    _ => "anisotropic filtering",
                })
            }
        }
    }

    /// Gives whether the level of detail lies between two levels.
    fn at_detail(&self, lod: f32, at: [f32; 2], weight: f32, taps: &mut Vec<Tap>) -> bool {
        let ([least, most], top) = (self.level_range, (self.levels.len() - 1) as f32);
        let lod = (lod + self.level_bias)
            .max(least)
            .min(most)
            .max(0.0)
            .min(top);
        let share = match self.blends_levels {
            true => in_fixed_point(lod.fract()),
            false => lod.fract().round(),
        };
        for (level, share) in [(lod as usize, 1.0 - share), (lod as usize + 1, share)] {
            if share > 0.0 {
                self.within_level(level, at, weight * share, taps);
            }
        }
        lod.fract() > 0.0
    }

    fn within_level(&self, level: usize, at: [f32; 2], weight: f32, taps: &mut Vec<Tap>) {
        let array = &self.levels[level];
        let [columns, rows] = [0, 1].map(|axis| {
            let position = at[axis] * array.size[axis] as f32;
            let (first, share) = match self.is_linear {
                true => {
                    let centred = position - 0.5;
                    (centred.floor(), in_fixed_point(centred - centred.floor()))
                }
                false => (position.floor(), 0.0),
            };
            let texel = |step: i64| {
                let index = (first as i64).saturating_add(step);
                self.addressing[axis].texel(index, array.size[axis])
            };
            [(texel(0), 1.0 - share), (texel(1), share)]
        });
        for (y, down) in rows {
            for (x, across) in columns.into_iter().filter(|column| column.1 * down > 0.0) {
                let offset = |(x, y)| x * array.texel_bytes() as u64 + y * array.pitch() as u64;
                let address = x.zip(y).map(|place| array.address + offset(place));
                taps.push((address, weight * across * down));
            }
        }
    }
}

fn in_fixed_point(share: f32) -> f32 {
    (share * WEIGHT_STEPS).round() / WEIGHT_STEPS
}
