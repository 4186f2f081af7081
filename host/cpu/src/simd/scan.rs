//! Running sums of integers along a line, for each of its interleaved channels.

use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::Int;

use super::vector::{Vector, WIDEST};

/// For each stride, and for each channel that a vector begins with, the channel of each lane. After it comes the
/// last lane that has each channel in the vector before, counted back from that one's end.
const LANES: [[[[i32; WIDEST]; 2]; 4]; 4] = {
    let (mut table, mut i) = ([[[[0; WIDEST]; 2]; 4]; 4], 0);
    while i < 4 * 4 * WIDEST {
        let (stride, first, lane) = (i / WIDEST / 4 + 1, i / WIDEST % 4, i % WIDEST);
        let lanes = &mut table[stride - 1][first];
        lanes[0][lane] = ((lane + first) % stride) as i32;
        lanes[1][lane] = ((lane + 4 * stride - first) % stride) as i32 - stride as i32;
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
    /// The sum so far of each channel, over and over.
    totals: V::Int,
    /// The [`LANES`] of the next three vectors, after which they repeat.
    lanes: [&'static [[i32; WIDEST]; 2]; 3],
}

impl<V: Vector> Scan<V> {
    #[inline(always)]
    pub fn new(stride: u32) -> Self {
        let lanes =
            |vector: u32| &LANES[stride as usize - 1][(vector * V::WIDTH % stride) as usize];
        Self {
            stride,
            totals: V::Int::splat(0),
            lanes: [lanes(0), lanes(1), lanes(2)],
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
        let ([this, next, third], mut earlier) = (self.lanes, self.totals);
        if !V::WIDTH.is_multiple_of(self.stride) {
            earlier = V::permute(earlier, vector::<V>(&this[0]));
            self.lanes = [next, third, this];
        }
        // No permutation waits for the one before it.
        self.totals = self.totals + V::permute(own, vector::<V>(&next[1]));
        own + earlier
    }
}
