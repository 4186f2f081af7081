//! Running sums of integers along a line, for each of its interleaved channels.

use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::Int;

use super::vector::{Vector, WIDEST};

/// For each stride, the channel of each lane.
const CHANNELS: [[i32; WIDEST]; 4] = {
    let (mut table, mut i) = ([[0; WIDEST]; 4], 0);
    while i < 4 * WIDEST {
        table[i / WIDEST][i % WIDEST] = (i % WIDEST % (i / WIDEST + 1)) as i32;
        i += 1;
    }
    table
};

/// For each stride, the weights of `weigh_bytes`. A byte counts for the lanes from its own on that
/// have its channel.
const EARLIER_BYTES: [[[i32; WIDEST]; 4]; 4] = {
    let (mut table, mut i) = ([[[0; WIDEST]; 4]; 4], 0);
    while i < 4 * WIDEST * WIDEST {
        let (stride, lane, byte) = (i / WIDEST / WIDEST + 1, i / WIDEST % WIDEST, i % WIDEST);
        if byte <= lane && (lane - byte) % stride == 0 {
            table[stride - 1][byte / 4][lane] |= 1 << (8 * (byte % 4));
        }
        i += 1;
    }
    table
};

#[inline(always)]
fn vector<V: Vector>(lanes: &[i32; WIDEST]) -> V::Int {
    // SAFETY: the array is as long as the widest vector.
    unsafe { lanes.as_ptr().cast::<V::Int>().read_unaligned() }
}

/// It is given the vectors of a line in order. A vector need not hold whole texels.
pub struct Scan<V: Vector> {
    /// The lanes from one texel to the next, which is a constant where the scan is inlined.
    stride: u32,
    /// What the vectors so far add to the lanes of the next.
    carry: V::Int,
    /// If channels change their lanes, the results for the last two vectors, and the last one's own sums.
    results: [V::Int; 2],
    own: V::Int,
}

impl<V: Vector> Scan<V> {
    #[inline(always)]
    pub fn new(stride: u32) -> Self {
        let zero = V::Int::splat(0);
        Self {
            stride,
            carry: zero,
            results: [zero; 2],
            own: zero,
        }
    }

    /// The sum up to each lane.
    #[inline(always)]
    pub fn next(&mut self, values: V::Int) -> V::Int {
        self.carried(V::running_sums(values, self.stride))
    }

    /// [`Scan::next`] of a vector of bytes.
    ///
    /// # Safety
    /// They are readable.
    #[inline(always)]
    pub unsafe fn next_bytes(&mut self, start: *const u8) -> V::Int {
        let weights = each!(|word| vector::<V>(&EARLIER_BYTES[self.stride as usize - 1][word]));
        // SAFETY: the caller vouches for the bytes.
        self.carried(unsafe { V::weigh_bytes(start, &weights) })
    }

    /// Adds the earlier vectors to the running sums within this one.
    #[inline(always)]
    fn carried(&mut self, own: V::Int) -> V::Int {
        let channels = vector::<V>(&CHANNELS[self.stride as usize - 1]);
        let last_texel = channels + V::Int::splat((V::WIDTH - self.stride) as i32);
        if V::WIDTH.is_multiple_of(self.stride) {
            let result = own + self.carry;
            self.carry = self.carry + V::permute(own, last_texel);
            return result;
        }
        // To build on the result before last halves the chain of slow permutations.
        let earlier = V::permute(self.results[0], V::permute(last_texel, last_texel));
        let result = own + V::permute(self.own, last_texel) + earlier;
        (self.results, self.own) = ([self.results[1], result], own);
        result
    }
}
