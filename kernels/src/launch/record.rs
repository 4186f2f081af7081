//! The kernels' arguments as bytes. Their structs have padding, which may not be read, so each is
//! written field by field over zeros.

use core::mem::offset_of;
use std::vec::Vec;

use glam::{Mat4, Vec2, Vec3, Vec4};

use super::Task;
use super::filter::{
    DeviceMatrix, Draws, FilterJob, IndirectJob, MatrixJob, PatternTag, RetileJob, TilesJob,
};
use super::gradient::{ClearJob, GradientJob, MatrixSumsJob, SpreadJob, Term, Terms};
use super::micro::MicroJob;
use super::patch::PatchJob;
use super::pyramid::{PassShape, PyramidPass, Tail};
use super::render::{FragmentJob, Frame, ResolveJob, SortJob};
use super::resample::{Axis, Groups, PassJob, ResampleJob};
use super::summed_area::{BlurJob, BoxesJob, RunningJob, SumJob};
use super::texture_unit::UnitJob;
use super::transfer::{CastJob, JoinJob, SplitJob, TransferJob};
use super::vote::{Footprints, VoteJob};
use crate::catalog::Method;
use crate::filter::addends::Addends;
use crate::filter::address::Wrap;
use crate::filter::assembly::Footprint;
use crate::filter::box_means::BoxMeans;
use crate::filter::box_sums::Boxes;
use crate::filter::cast::Class;
use crate::filter::convert::{Array, Export, Scalar};
use crate::filter::convolve::{Center, Span};
use crate::filter::format::{Component, Format};
use crate::filter::level::{Level, Surface};
use crate::filter::lookups::{Detail, Map, MapUnits, Points};
use crate::filter::majority::{Labels, Order, Steps};
use crate::filter::matrices::Conventions;
use crate::filter::missing::{Rule, Sharing};
use crate::filter::projection::Projection;
use crate::filter::state::{Interpolation, Kind, Minification, Options, SamplerState};
use crate::filter::summed_area::Table;
use crate::filter::warp::TileTransform;
use crate::filter::window::Window;
use crate::lanes::Word;
use crate::render::combiner::{Argument, Combiner, Function, Stage};
use crate::render::material::{Alpha, Generator, Layer, Light, Material, Opacity, Relief, Shading};
use crate::render::triangle::{Triangle, Vertex};
use crate::storage::{Indirection, Packing};

/// A value that a kernel reads from memory.
pub trait Record: Copy {
    /// Starts `bytes` with this value as it lies in memory, and leaves its padding alone.
    fn write(&self, bytes: &mut [u8]);
}

/// Writes the records as an array would hold them.
///
/// # Panics
/// If `bytes` is too short.
pub fn write_all<T: Record>(records: &[T], bytes: &mut [u8]) {
    for (index, record) in records.iter().enumerate() {
        record.write(&mut bytes[index * size_of::<T>()..][..size_of::<T>()]);
    }
}

/// The records as an array would hold them, with zeros for padding.
pub fn to_bytes<T: Record>(records: &[T]) -> Vec<u8> {
    let mut bytes = std::vec![0; size_of_val(records)];
    write_all(records, &mut bytes);
    bytes
}

impl Record for () {
    fn write(&self, _: &mut [u8]) {}
}

impl<T: Record, const N: usize> Record for [T; N] {
    fn write(&self, bytes: &mut [u8]) {
        write_all(self, bytes);
    }
}

macro_rules! scalars {
    ($($($type:ty),* => |$value:ident| $array:expr;)*) => {$($(
        impl Record for $type {
            #[inline]
            fn write(&self, bytes: &mut [u8]) {
                let $value = *self;
                bytes[..size_of::<Self>()].copy_from_slice(&$array[..size_of::<Self>()]);
            }
        }
    )*)*};
}

// The kernels' words are little-endian, so an enum of any size starts with its low bytes.
scalars! {
    u8, u16, u32, u64, i32, i64, f32, f64 => |number| number.to_le_bytes();
    Word => |word| word.0.to_le_bytes();
    bool, Addends, Alpha, Class, Component, Detail, Draws, Footprints, Function, Generator, Interpolation, Kind, Method,
    Minification, Opacity, Order, Packing, PatternTag, Relief, Scalar, Shading, Sharing, Wrap => |tag| (tag as u32).to_le_bytes();
}

macro_rules! vectors {
    ($($type:ty: $method:ident,)*) => {$(
        impl Record for $type {
            #[inline]
            fn write(&self, bytes: &mut [u8]) {
                self.$method().write(bytes);
            }
        }
    )*};
}

vectors! { Vec2: to_array, Vec3: to_array, Vec4: to_array, Mat4: to_cols_array, }

/// A field that is left out does not compile.
macro_rules! structs {
    ($($type:ident $(<$parameter:ident>)? { $($field:ident)* })*) => {$(
        impl$(<$parameter: Record>)? Record for $type$(<$parameter>)? {
            #[inline]
            fn write(&self, bytes: &mut [u8]) {
                let Self { $($field),* } = self;
                $($field.write(&mut bytes[offset_of!(Self, $field)..]);)*
            }
        }
    )*};
}

type ScalarFootprint = Footprint<f32>;

structs! {
    Task<T> { job at detail }
    Surface { address pitch gather_limit }
    Level { surface size per_length scale indirection fixed_scale }
    Indirection { cache table page_shift packing }
    Format { component channels srgb straight_alpha }
    Options {
        lod_bias lod_range slices kind wrap_slices minification method minifying magnifies
        magnifying max_norm compares passing is_light
    }
    SamplerState { border format wrap max_anisotropy top_level options }
    TileTransform { origin anchor u v w }
    Map { surface size units }
    MapUnits { scale offset shift }
    Points { surface coordinates axes projective detail }
    FilterJob { sampler output size levels map points pattern }
    IndirectJob { filter wanted requests most_requests }
    Projection { rows size first_row periods is_ewa }
    TilesJob { projection tasks job }
    Conventions { shift visible has_visible is_inverse }
    DeviceMatrix { numbers width count conventions source_size output_size wrap is_wrap_open draws }
    MatrixJob { tiles matrix filter }
    Window<T> { x y extent }
    ScalarFootprint { level share steep along across slope }
    PatchJob { sampler output level size part patch pitch reach window footprint }
    RetileJob { source output size }
    PassShape { source_size depth tiled }
    PyramidPass { source outputs carry source_format format shape tail }
    Tail { outputs arrivals depth }
    Center { first count borders }
    Span { start count border center }
    Axis { spans weights sources outputs run_length has_floors }
    Groups { rows weights stride }
    ResampleJob {
        source output unrounded border axes groups tile columns end source_format format
    }
    PassJob { source output axis size format is_down premultiplies unpremultiplies }
    Labels { surface border missing size texel_bytes order has_missing }
    Steps { origin step first_output first_source }
    VoteJob { sampler labels output map steps size footprints }
    SumJob { source output flags published peak size format addends }
    Table { surface image border size wrap format }
    BlurJob { table output map map_format radius }
    Boxes { border size reach fraction format wrap is_exact is_wide low_bits }
    BoxMeans { reach fraction group_rows run_length runs }
    BoxesJob { boxes table output }
    RunningJob { boxes means source output tile per_length rows }
    Array { address strides scalar }
    Export { scale offset to from channels copies }
    TransferJob { export from size }
    CastJob { from to size classes }
    Rule {
        wide_nodata nodata filler neighbours white format scalar sharing is_nan_missing is_masked
    }
    SplitJob { layers rule from mask size }
    JoinJob { export mask rule layers size }
    GradientJob { filter gradient channels border }
    ClearJob { address bytes }
    Term { index weight }
    Terms { terms starts }
    SpreadJob { source sums output axes size channels term_bits peaks }
    MatrixSumsJob { slopes output numbers width count shift sums size is_inverse }
    MicroJob { source output }
    UnitJob { output texture to_texture texels size format }
    Vertex { color world local normal uv spare }
    Triangle { corners nearness weights vertices originals shares normal side material spare }
    Light { position color attenuation axis cone shadow }
    Argument { source takes_alpha one_minus spare }
    Combiner { function scale count arguments }
    Stage { constant combiners }
    Layer { matrix stage points results shift texel generator coordinates axes channels alpha spare }
    Material {
        diffuse ambient specular emission shininess shading opacity cutoff relief relief_strength
        stages shadows
    }
    Frame {
        eye depth_plane triangles vertices lights keys gathered size top light_count ceiling
        is_first_pass is_shadow_map
    }
    SortJob { frame counters list starts bins triangle_count }
    FragmentJob { frame material layers pixels count }
    ResolveJob { frame background output format samples }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_keep_their_places_and_padding_is_zero() {
        let task = |job| Task {
            job,
            at: [2, 3],
            detail: PassShape {
                source_size: [4, 5],
                depth: 6,
                tiled: true,
            },
        };
        let words = [[1, 2, 3, 4, 5, 6, 1, 0u32], [9, 2, 3, 4, 5, 6, 1, 0]];
        let expected: Vec<u8> = (words.as_flattened().iter())
            .flat_map(|word| word.to_le_bytes())
            .collect();
        assert_eq!(to_bytes(&[task(1), task(9)]), expected);
    }
}
