//! The filter along the rows, with a row in each lane.

use std::ops::Range;

use texwarp_kernels::lanes::closure;

use super::memory::{Grid, read};
use super::mend::Pass;
use super::sums::{Alarm, Summation};
use crate::simd::{Vector, stage};

/// The most outputs that are summed at once. So many may be written beyond the last.
pub const TOGETHER: usize = 4;

/// Some neighbouring outputs. Texels and results have a vector for each channel.
pub struct Rows<'a, V> {
    pub pass: &'a Pass<'a>,
    pub outputs: Range<usize>,
    /// Where texel 0 would lie. Every span is as long as the longest here, by weights of zero.
    pub texels: *mut V,
    pub results: *mut V,
}

impl<V: Vector> Rows<'_, V> {
    /// Says whether a result may not be finite.
    ///
    /// # Safety
    /// The texels of the lengthened spans have been written, and the results have room.
    #[inline(always)]
    pub unsafe fn filter(&self) -> bool {
        let (pass, run_length) = (self.pass, self.pass.table.weights.run_length as usize);
        macro_rules! by_length {
            ($summation:ident, $outputs:literal, $channels:literal) => {
                by_length!($summation, $outputs, $channels, 2 3 4 6)
            };
            ($summation:ident, $outputs:literal, $channels:literal, $($length:literal)*) => {
                match pass.table.longest {
                    $($length if const { !V::IS_FALLBACK } => {
                        stage!(V, self.sum::<$outputs, $channels>(Summation::$summation, [$length; 2]))
                    })*
                    length => stage!(V, self.sum::<$outputs, $channels>(Summation::$summation, [length, run_length])),
                }
            };
        }
        macro_rules! by_channels {
            ($summation:ident) => {
                match pass.channels {
                    1 => by_length!($summation, 4, 1),
                    2 => by_length!($summation, 2, 2,),
                    3 => by_length!($summation, 2, 3),
                    _ => by_length!($summation, 2, 4),
                }
            };
        }
        // SAFETY: each loop has the pass's channels and length, and the caller vouches for the memory.
        unsafe {
            let is_alarmed = match pass.summation {
                Summation::Plain => by_channels!(Plain),
                Summation::Anchored => by_channels!(Anchored),
                Summation::Float => by_channels!(Float),
            };
            if is_alarmed || pass.needs_mending() {
                match pass.channels {
                    1 => stage!(V, self.mend::<1>(is_alarmed)),
                    2 => stage!(V, self.mend::<2>(is_alarmed)),
                    3 => stage!(V, self.mend::<3>(is_alarmed)),
                    _ => stage!(V, self.mend::<4>(is_alarmed)),
                }
            }
            is_alarmed
        }
    }

    /// Says whether a sum may not be finite.
    #[inline(always)]
    unsafe fn sum<const OUTPUTS: usize, const CHANNELS: usize>(
        &self,
        summation: Summation,
        lengths: [usize; 2],
    ) -> bool {
        let (table, mut alarm) = (self.pass.table, Alarm::new());
        let (starts, values) = (
            &table.starts[self.outputs.clone()],
            table.weights.padded(self.outputs.start).as_ptr(),
        );
        let (texels, results, stride) = (
            self.texels.cast::<[V; CHANNELS]>(),
            self.results,
            table.weights.stride,
        );
        // The last outputs overlap those before them. If there are too few, each is made several times.
        let apart = usize::from(starts.len() >= OUTPUTS);
        let (step, last) = (
            1 + apart * (OUTPUTS - 1),
            starts.len() - 1 - apart * (OUTPUTS - 1),
        );
        let mut next = 0;
        while next < starts.len() {
            let first = next.min(last);
            next += step;
            let output = closure!(|i: usize| first + i * apart);
            // SAFETY: an output has a stride of weights, which is at least the longest span.
            unsafe {
                let sums = summation.sums::<V, OUTPUTS, CHANNELS>(
                    lengths,
                    closure!(|i, tap: usize| values.add(output(i) * stride + tap).read()),
                    closure!(|i, tap: usize, channel: usize| {
                        let span =
                            texels.wrapping_offset(*starts.get_unchecked(output(i)) as isize);
                        (*span.add(tap))[channel]
                    }),
                );
                alarm.watch(summation, sums.as_flattened());
                results
                    .add(first * CHANNELS)
                    .cast::<[[V; CHANNELS]; OUTPUTS]>()
                    .write(sums);
            }
        }
        alarm.is_raised()
    }

    #[inline(always)]
    unsafe fn mend<const CHANNELS: usize>(&self, is_alarmed: bool) {
        let (pass, pitch) = (*self.pass, CHANNELS * size_of::<V>());
        let [texels, results] = [self.texels, self.results].map(|start| Grid {
            start: start.cast(),
            pitch,
        });
        for (i, span) in pass.table.weights.spans[self.outputs.clone()]
            .iter()
            .enumerate()
        {
            let taps = texels.from(span.start as isize, 0);
            // SAFETY: the caller vouches for the span's texels and for its result.
            unsafe {
                if pass.try_raise::<V, CHANNELS>(
                    span,
                    closure!(|tap| read(taps.at(tap, 0))),
                    results.at(i, 0),
                    is_alarmed,
                ) {
                    continue;
                }
                for (channel, &border) in pass.border[..CHANNELS].iter().enumerate() {
                    let (output, byte) = (self.outputs.start + i, channel * size_of::<V>());
                    pass.mend(
                        output,
                        taps.from(0, byte),
                        V::splat(border),
                        results.at(i, byte),
                    );
                }
            }
        }
    }
}
