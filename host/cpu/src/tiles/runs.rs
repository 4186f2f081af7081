//! The one way to read a patch: each lane loads a few texels that lie side by side.
//!
//! The loads and the decoding are chosen by `if const`. Were that left to the optimiser, a filter's many taps would
//! take it gigabytes.

use texwarp_kernels::filter::format::Component;
use texwarp_kernels::filter::texel::Texel;
use texwarp_kernels::lanes::{Int, Stored, closure};

use crate::formats::PlainFormat;
use crate::simd::Vector;

/// Up to four texels in each lane, as the words that they lie in.
pub struct Run<V: Vector>(pub [Stored<V>; 4]);

/// Loads a [`Run`] of a constant length in bytes, from the address of each lane's number on. Sixteen bytes must be
/// readable there, and if the run is longer than that, 16 more after its end.
macro_rules! load_run {
    ($V:ty, $length:expr, $address:expr) => {{
        let (address, zero) = (
            $address,
            [<<$V>::Int as texwarp_kernels::lanes::Int>::splat(0); 4],
        );
        let mut words = [zero; 4];
        if const { $length <= 8 } {
            [words[0][0], words[0][1]] = <$V>::load_pairs(address);
        } else if const { $length <= 16 } {
            words[0] = <$V>::load_fours(address);
        } else {
            [words[0], words[1]] = <$V>::load_eights(address);
            let further = texwarp_kernels::closure!(|lane: usize| address(lane).add(32));
            if const { $length > 48 } {
                [words[2], words[3]] = <$V>::load_eights(further);
            } else if const { $length > 32 } {
                words[2] = <$V>::load_fours(further);
            }
        }
        $crate::tiles::runs::Run::<$V>(words)
    }};
}
pub(super) use load_run;

impl<V: Vector> Run<V> {
    #[inline(always)]
    fn word(&self, number: u32) -> V::Int {
        self.0[number as usize / 4 % 4][number as usize % 4]
    }

    /// One of its texels, which have so many bytes.
    #[inline(always)]
    pub fn stored(&self, bytes: u32, texel: usize) -> Stored<V> {
        let (first, skipped) = (texel as u32 * bytes / 4, texel as u32 * bytes % 4);
        let word = closure!(|i: u32| {
            let low = self.word(first + i) >> (8 * skipped);
            match skipped > 0 && skipped + bytes > 4 * (i + 1) {
                true => low | self.word(first + i + 1) << (32 - 8 * skipped),
                false => low,
            }
        });
        // No longer texel begins within a word.
        [word(0), word(1), self.word(first + 2), self.word(first + 3)]
    }

    /// What `T`'s format decodes one of its texels to.
    #[inline(always)]
    pub fn texel<T: PlainFormat>(&self, texel: usize) -> Texel<V> {
        let number = closure!(|channel: usize| self.number::<T>(texel, channel));
        if const { T::FORMAT.channels == 1 } {
            [number(0), V::splat(0.0), V::splat(0.0), V::splat(0.0)]
        } else if const { T::FORMAT.channels == 3 } {
            [number(0), number(1), number(2), V::splat(0.0)]
        } else {
            [number(0), number(1), number(2), number(3)]
        }
    }

    #[inline(always)]
    pub fn number<T: PlainFormat>(&self, texel: usize, channel: usize) -> V {
        let bytes = const { T::FORMAT.component.bytes() };
        let start = texel as u32 * T::BYTES + channel as u32 * bytes;
        if const { matches!(T::FORMAT.component, Component::F32) } {
            V::from_bits(self.word(start / 4))
        } else {
            let mask = const { (u32::MAX >> (32 - 8 * T::FORMAT.component.bytes())) as i32 };
            V::from_int(self.word(start / 4) >> (start % 4 * 8) & V::Int::splat(mask))
        }
    }
}
