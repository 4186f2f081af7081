//! The maths of one fragment of a triangle, written once for the CPU and the GPU.
//!
//! It is scalar and reads no texture: it lists lookups for the samplers, and uses their results.
//! Only those of `glam`'s methods are used that round alike with and without its SIMD.

pub mod combiner;
pub mod coordinates;
mod fragment;
mod lighting;
pub mod material;
pub mod steps;
pub mod triangle;
mod varying;

use glam::{Vec3, Vec4};

use crate::lanes::Lanes;

/// # Safety
/// The array at `address` holds this element, which nothing writes meanwhile.
#[inline(always)]
pub unsafe fn element<'a, T>(address: u64, index: u32) -> &'a T {
    // SAFETY: the index is within the array, which no thread writes while the reference lives.
    unsafe { &*(address as *const T).add(index as usize) }
}

/// Zero stays zero.
#[inline(always)]
fn unit(vector: Vec3) -> Vec3 {
    vector * (1.0 / Lanes::sqrt(Lanes::max(vector.dot(vector), f32::MIN_POSITIVE)))
}

/// NaN gives 0.
#[inline(always)]
fn limited(color: Vec4, ceiling: f32) -> Vec4 {
    Vec4::new(
        color.x.limit(0.0, ceiling),
        color.y.limit(0.0, ceiling),
        color.z.limit(0.0, ceiling),
        color.w.limit(0.0, 1.0),
    )
}
