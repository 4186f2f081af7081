//! The seeded source of every scheduling decision.

/// Steele, Lea and Flood's SplitMix64.
pub struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ (mixed >> 31)
    }

    /// A number in `0..bound`.
    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.bits()) * bound as u128) >> 64) as usize
    }

    /// One of the candidates, if there is any.
    pub fn choose<T>(&mut self, mut candidates: impl Iterator<Item = T> + Clone) -> Option<T> {
        let count = candidates.clone().count();
        candidates.nth(self.below(count))
    }

    /// Eight bytes of garbage, none of them zero.
    pub fn garbage(&mut self) -> u64 {
        self.bits() | 0x4040_4040_4040_4040
    }

    pub fn scribble(&mut self, bytes: &mut [u8]) {
        let (words, rest) = bytes.as_chunks_mut();
        words.fill(self.garbage().to_le_bytes());
        rest.fill(self.garbage() as u8);
    }
}
