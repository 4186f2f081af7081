//! The majority filter, for a resize, a warp or a remap.

use texwarp_kernels::filter::lookups::Map;
use texwarp_kernels::filter::majority::{Labels, MOST_CELLS, Order, Steps};
use texwarp_kernels::filter::state::{Options, SamplerState};
use texwarp_kernels::filter::warp::TILE_SIDE;
use texwarp_kernels::launch::vote::{Footprints, VoteJob};

use super::{Axis, Pattern, Plane, ResizeSpec, Rows, Slopes};
use crate::{NumberType, Outside, Result, Shape, Wrap, require};

/// What a plane of labels does not say of them. Each of its texels is one class: a picture's pixel, one number, or
/// else the two halves of a number of 64 bits.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Classes {
    pub is_signed: bool,
    pub nodata: Option<f64>,
}

impl Classes {
    /// Of a source with numbers of this type.
    pub fn new(number: NumberType, nodata: Option<f64>) -> Result<Self> {
        require!(
            !number.is_float(),
            "the majority filter takes labels, which are integers, not {number}: convert them first"
        );
        Ok(Self {
            is_signed: number.letter() == 'i',
            nodata,
        })
    }

    /// About what one core takes to find them for so many pixels, which cover so many texels.
    pub fn nanoseconds(pixels: usize, texels: usize) -> f64 {
        10.0 * pixels as f64 + 0.5 * texels as f64
    }

    /// The numbers of a texel that is missing, in a plane of this shape.
    pub fn missing(&self, plane: &Shape) -> Option<[f64; 4]> {
        let nodata = self.nodata?;
        let bits = if self.is_signed {
            nodata as i64 as u64
        } else {
            nodata as u64
        };
        Some(match (plane.number, plane.channels) {
            (NumberType::U32, 2) => [bits as u32, (bits >> 32) as u32, 0, 0].map(f64::from),
            _ => std::array::from_fn(|c| if c < plane.channels { nodata } else { 0.0 }),
        })
    }
}

/// What each output covers.
#[derive(Clone, Copy)]
pub enum Coverage<'a> {
    Resize(&'a ResizeSpec, &'a [Axis; 2]),
    /// That of a warp or of a map.
    Lookups(Pattern<'a>),
}

impl Coverage<'_> {
    /// The texels that a GPU's thread reads for a pixel, in a pass for each class, where its footprint has many.
    pub fn reads(&self) -> u64 {
        const CLASSES: f64 = 16.0;
        let texels = match self {
            Self::Resize(_, axes) => (axes[0].step() + 2.0) * (axes[1].step() + 2.0),
            Self::Lookups(Pattern::Warp(plan)) if plan.on_device.is_none() => {
                let longest =
                    Slopes::new(plan.to_source, plan.output.size).map(|slopes| slopes.major());
                (2.0 * longest.unwrap_or(MOST_CELLS).min(MOST_CELLS / 2.0) + 2.0).powi(2)
            }
            // Their scale is not known. Where it is large, the output is small.
            Self::Lookups(_) => 256.0,
        };
        (CLASSES * texels) as u64
    }
}

pub struct VoteRequest<'a> {
    pub source: &'a Plane<'a>,
    pub classes: Classes,
    pub outside: Outside,
    pub coverage: Coverage<'a>,
    pub output: &'a Rows<'a>,
}

impl VoteRequest<'_> {
    /// The output's.
    pub fn size(&self) -> [u32; 2] {
        match self.coverage {
            Coverage::Resize(_, axes) => axes.map(|axis| axis.outputs),
            Coverage::Lookups(pattern) => pattern.size(),
        }
    }

    /// The first pixel of each tile, row by row.
    pub fn tiles(&self) -> impl Iterator<Item = [u32; 2]> + use<> {
        let [across, down] = self.size().map(|side| side.div_ceil(TILE_SIDE));
        (0..across * down).map(move |tile| [tile % across * TILE_SIDE, tile / across * TILE_SIDE])
    }

    pub fn for_kernels(&self) -> VoteJob {
        let (shape, (mut map, mut steps)) = (&self.source.shape, <(Map, [Steps; 2])>::default());
        let footprints = match self.coverage {
            Coverage::Resize(_, axes) => {
                steps = axes.map(|axis| Steps {
                    origin: axis.origin,
                    step: axis.step(),
                    first_output: axis.first_output,
                    first_source: axis.first_source,
                });
                Footprints::Resize
            }
            Coverage::Lookups(Pattern::Map { map: plane, units }) => {
                (map.surface, map.size, map.units) = (plane.surface, plane.shape.size, units);
                Footprints::Map
            }
            Coverage::Lookups(_) => Footprints::Warp,
        };
        let bits = |border| {
            let texel = Outside {
                border,
                ..self.outside
            }
            .stored_border(shape);
            u128::from_le_bytes(texel) as u64
        };
        let missing = self.classes.missing(shape);
        VoteJob {
            sampler: SamplerState {
                border: [0.0; 4],
                format: shape.format(),
                wrap: self.outside.wrap.map(Wrap::for_kernels),
                max_anisotropy: 1.0,
                top_level: 0,
                options: Options::PLAIN,
            },
            labels: Labels {
                surface: self.source.surface,
                border: bits(self.outside.border),
                missing: missing.map_or(0, bits),
                size: shape.size,
                texel_bytes: shape.texel_bytes() as u32,
                order: match shape.number {
                    NumberType::U8 => Order::Bytes,
                    NumberType::U16 => Order::Shorts,
                    NumberType::F32 => Order::Float,
                    _ if self.classes.is_signed => Order::Signed,
                    _ => Order::Unsigned,
                },
                has_missing: missing.is_some(),
            },
            output: self.output.surface,
            map,
            steps,
            size: self.size(),
            footprints,
        }
    }
}
