//! Splits and joins arrays with missing numbers, a vector of pixels at a time.

use std::ops::Range;

use texwarp_core::requests::{JoinRequest, SplitRequest};
use texwarp_kernels::filter::convert::{self, Array, Export, Scalar};
use texwarp_kernels::filter::format::{Component, Format};
use texwarp_kernels::filter::missing::{Flags, Numbers, Rule, Sharing};
use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::{Int, Mask};
use texwarp_kernels::launch::transfer::{JoinJob, SplitJob};

use crate::cpu::Cpu;
use crate::formats::by_format;
use crate::simd::{Vector, WIDEST, srgb, stage, vectorised};
use crate::transfer;

/// # Safety
/// As [`Session::transfer`](texwarp_core::requests::Session::transfer).
pub unsafe fn split(cpu: &Cpu, requests: &[SplitRequest]) {
    let mut layers = requests.iter().flat_map(|request| &request.layers);
    assert!(layers.all(|layer| layer.pitch().is_some()));
    let jobs: Vec<_> = requests.iter().map(SplitRequest::for_kernels).collect();
    let sizes: Vec<_> = jobs.iter().map(|job| job.size).collect();
    cpu.share_rows(&sizes, &|index, rows| {
        let job = &jobs[index];
        vectorised!(cpu.instructions, |V| split_rows::<V>(job, rows));
    });
}

/// # Safety
/// As [`Session::transfer`](texwarp_core::requests::Session::transfer).
pub unsafe fn join(cpu: &Cpu, requests: &[JoinRequest]) {
    let jobs: Vec<_> = requests.iter().map(JoinRequest::for_kernels).collect();
    let sizes: Vec<_> = jobs.iter().map(|job| job.size).collect();
    cpu.share_rows(&sizes, &|index, rows| {
        let job = &jobs[index];
        vectorised!(cpu.instructions, |V| join_rows::<V>(job, rows));
    });
}

/// Up to a vector of pixels in one row.
#[derive(Clone, Copy)]
struct Stretch {
    at: [u32; 2],
    count: u32,
}

/// # Safety
/// For all of these: the array has these pixels, and those that are written are this thread's.
impl Stretch {
    fn of_row<V: Vector>(y: u32, width: u32) -> impl Iterator<Item = Self> {
        (0..width).step_by(V::WIDTH as usize).map(move |x| Self {
            at: [x, y],
            count: V::WIDTH.min(width - x),
        })
    }

    #[inline(always)]
    unsafe fn load<V: Vector>(self, from: &Array, channels: usize) -> Numbers<V> {
        V::out_of_line(
            #[inline(always)]
            // SAFETY: the array has the pixels, which are at most a vector.
            move || unsafe { transfer::load::<V>(from, channels, self.at, self.count) },
        )
    }

    /// From an array whose pixels lie end to end, and are as large as the format's texels.
    #[inline(always)]
    unsafe fn load_texels<V: Vector>(self, from: &Array, format: Format) -> Numbers<V> {
        let start = from.address_of(self.at[0], self.at[1]) as *const u8;
        // SAFETY: the array has the pixels, which are at most a vector.
        let texels = unsafe { V::load_texels(start, format.texel_bytes(), self.count) };
        convert::split::<V>(texels, format.component.bytes())
    }

    #[inline(always)]
    unsafe fn store<V: Vector>(self, export: &Export, numbers: Numbers<V>) {
        // SAFETY: the pixels are this thread's, and at most a vector.
        unsafe {
            stage!(
                V,
                transfer::store::<V>(export, self.at, self.count, numbers)
            )
        }
    }

    /// A layer is a plane of `f32`, whose texels lie end to end.
    #[inline(always)]
    unsafe fn store_layer<V: Vector>(self, layer: &Export, channels: usize, numbers: Numbers<V>) {
        let start = layer.to.address_of(self.at[0], self.at[1]) as *mut u8;
        // SAFETY: the pixels are this thread's, and at most a vector.
        unsafe { V::store_texels(start, 4 * channels as u32, self.count, numbers) }
    }

    /// From a whole vector of codes to a layer, in both of which the numbers lie end to end.
    #[inline(always)]
    unsafe fn decode_srgb<V: Vector>(self, from: &Array, layer: &Array, channels: usize) {
        let ([x, y], lanes) = (self.at, V::WIDTH as usize);
        let (codes, values) = (
            from.address_of(x, y) as *const u8,
            layer.address_of(x, y) as *mut f32,
        );
        for first in (0..channels * lanes).step_by(lanes) {
            // SAFETY: these are numbers of the pixels, which are this thread's in the layer.
            unsafe { srgb::decode_numbers::<V>(codes.add(first), values.add(first).cast()) };
        }
    }

    /// The addresses of one channel in an array of `f64`, which lanes cannot hold.
    fn wide_numbers(self, array: &Array, channel: usize) -> impl Iterator<Item = *mut f64> {
        let [left, y] = self.at;
        (left..left + self.count).map(move |x| array.address_of_number(x, y, channel) as *mut f64)
    }

    /// Where an array of `f64` holds `nodata`.
    #[inline(always)]
    unsafe fn find<V: Vector>(self, from: &Array, channels: usize, nodata: f64) -> Flags<V> {
        let mut found = [[0u32; WIDEST]; 4];
        for (channel, lanes) in found[..channels].iter_mut().enumerate() {
            for (lane, number) in lanes.iter_mut().zip(self.wide_numbers(from, channel)) {
                // SAFETY: the number is one of these pixels', and aligned.
                *lane = (unsafe { *number } == nodata).into();
            }
        }
        // SAFETY: each channel has a word for each lane.
        flags::<V>(each!(|c| unsafe {
            V::load_texels(found[c].as_ptr().cast(), 4, V::WIDTH)[0]
        }))
    }

    /// Writes the nodata to an array of `f64` wherever `numbers` has its stand-in.
    #[inline(always)]
    unsafe fn restore<V: Vector>(self, job: &JoinJob, numbers: Numbers<V>) {
        for (channel, &number) in numbers[..job.rule.channels()].iter().enumerate() {
            let mut lanes = [0u32; WIDEST];
            // SAFETY: there is a word for each lane.
            unsafe { V::store_texels(lanes.as_mut_ptr().cast(), 4, V::WIDTH, [number; 4]) };
            for (place, lane) in self.wide_numbers(&job.export.to, channel).zip(lanes) {
                if lane == job.rule.filler {
                    // SAFETY: the number is one of these pixels', and aligned.
                    unsafe { *place = job.rule.wide_nodata };
                }
            }
        }
    }
}

/// From the low byte of each number.
#[inline(always)]
fn flags<V: Vector>(bytes: Numbers<V>) -> Flags<V> {
    each!(|c| V::Int::splat(0).lt(bytes[c] & V::Int::splat(0xff)))
}

#[inline(always)]
fn split_rows<V: Vector>(job: &SplitJob, rows: Range<u32>) {
    let format = job.rule.format;
    by_format!(V, [srgb_rgb8, rgb8, rgb_f32, grey_f32, any], |format| {
        let mut rule = Rule { format, ..job.rule };
        // What the format implies becomes constant. Only floats stand for masked numbers, or those of another type.
        if format.component == Component::U8 {
            (rule.scalar, rule.white, rule.is_nan_missing) = (Scalar::U8, 1.0, false);
            rule.sharing = match format.channels > 1 && (format.srgb || format.straight_alpha) {
                true => Sharing::AllColors,
                false => Sharing::None,
            };
        }
        debug_assert!(
            (rule.scalar, rule.white, rule.sharing)
                == (job.rule.scalar, job.rule.white, job.rule.sharing)
        );
        split_in_format::<V>(job, rule, rows.clone())
    })
}

#[inline(always)]
fn split_in_format<V: Vector>(job: &SplitJob, rule: Rule, rows: Range<u32>) {
    let (channels, format) = (rule.channels(), rule.format);
    let holds_texels = transfer::packed_bytes(&job.from, channels) == Some(format.texel_bytes());
    for y in rows {
        for pixels in Stretch::of_row::<V>(y, job.size[0]) {
            // SAFETY: the pixels are within each array, in a row that no other part has. Only a
            // source of `f64` has a wide nodata.
            unsafe {
                let mut flagged = [V::Mask::splat(false); 4];
                if job.mask.address != 0 {
                    flagged = flags::<V>(pixels.load::<V>(&job.mask, channels));
                }
                if rule.has_wide_nodata() {
                    let found = pixels.find::<V>(&job.from, channels, rule.wide_nodata);
                    flagged = each!(|c| flagged[c] | found[c]);
                }
                let stored = match holds_texels {
                    true => pixels.load_texels::<V>(&job.from, format),
                    false => pixels.load::<V>(&job.from, channels),
                };
                let weights = rule.split::<V>(stored, flagged)[1];
                let is_whole = pixels.count == V::WIDTH && !weights[0].lt(V::Int::splat(1)).any();
                if srgb::is_quicker::<V>(format) && holds_texels && is_whole {
                    pixels.decode_srgb::<V>(&job.from, &job.layers[0].to, channels);
                } else {
                    let values = rule.split::<V>(stored, flagged)[0];
                    pixels.store_layer::<V>(&job.layers[0], channels, values);
                }
                match rule.sharing {
                    Sharing::None => pixels.store_layer::<V>(&job.layers[1], channels, weights),
                    _ => pixels.store_layer::<V>(&job.layers[1], 1, weights),
                }
            }
        }
    }
}

#[inline(always)]
fn join_rows<V: Vector>(job: &JoinJob, rows: Range<u32>) {
    let rule = job.rule;
    for y in rows {
        for pixels in Stretch::of_row::<V>(y, job.size[0]) {
            // SAFETY: the pixels are within each array, in a row that no other part has. Only a
            // result of `f64` has a wide nodata.
            unsafe {
                let (numbers, missing) = rule.join::<V>([
                    pixels.load::<V>(&job.layers[0], rule.channels()),
                    pixels.load::<V>(&job.layers[1], rule.weights()),
                ]);
                pixels.store::<V>(&job.export, rule.rounded::<V>(numbers));
                if rule.has_wide_nodata() {
                    pixels.restore::<V>(job, numbers);
                }
                if job.mask.to.address != 0 {
                    let (yes, no) = (V::Int::splat(1), V::Int::splat(0));
                    let bytes = each!(|c| V::Int::select(missing[c], yes, no));
                    pixels.store::<V>(&job.mask, bytes);
                }
            }
        }
    }
}
