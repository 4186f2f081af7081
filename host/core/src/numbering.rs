//! Finds which parts of a batch share a source or a map.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hash, Hasher};

use crate::Few;

/// Numbers distinct keys from 0, as they come. The images of a stack come in the order of their addresses, and
/// so need no hashing.
pub struct Numbering<K> {
    keys: Few<K>,
    highest_address: Option<u64>,
    /// Of the first keys. It catches up when one has to be looked for.
    numbers: HashMap<K, usize, BuildHasherDefault<WordHasher>>,
}

impl<K: Copy + Eq + Hash> Numbering<K> {
    #[inline]
    pub fn with_capacity(count: usize) -> Self {
        Self {
            keys: Few::with_capacity(count),
            highest_address: None,
            numbers: HashMap::default(),
        }
    }

    /// A new key gets the count of those before it. Equal keys have the same address.
    #[inline(always)]
    pub fn number(&mut self, address: u64, key: K) -> usize {
        if self.highest_address < Some(address) {
            self.highest_address = Some(address);
        } else if let Some(number) = self.find(&key) {
            return number;
        }
        self.keys.push(key);
        self.keys.len() - 1
    }

    fn find(&mut self, key: &K) -> Option<usize> {
        if self.keys.last() == Some(key) {
            return Some(self.keys.len() - 1);
        }
        let first = self.numbers.len();
        self.numbers
            .extend(self.keys[first..].iter().copied().zip(first..));
        self.numbers.get(key).copied()
    }
}

/// The keys are the addresses and sizes of the caller's own arrays, so a multiplication for each word will do.
#[derive(Default)]
struct WordHasher(u64);

impl Hasher for WordHasher {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
        for piece in bytes.chunks(8) {
            let mut word = [0; 8];
            word[..piece.len()].copy_from_slice(piece);
            self.0 = (self.0.rotate_left(26) ^ u64::from_ne_bytes(word)).wrapping_mul(GOLDEN_RATIO);
        }
    }

    /// The table takes the low bits, and a product's high ones are the well mixed.
    #[inline]
    fn finish(&self) -> u64 {
        self.0.rotate_left(26)
    }
}
