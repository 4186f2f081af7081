//! Finds which parts of a batch share a source or a map.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hash, Hasher};

/// Numbers distinct keys from 0, as they come. A batch with one key neither hashes nor allocates.
pub struct Numbering<K> {
    first: Option<K>,
    others: HashMap<K, usize, BuildHasherDefault<WordHasher>>,
}

impl<K> Default for Numbering<K> {
    #[inline]
    fn default() -> Self {
        Self {
            first: None,
            others: HashMap::default(),
        }
    }
}

impl<K: Eq + Hash> Numbering<K> {
    /// A new key gets the count of those before it.
    #[inline]
    pub fn number(&mut self, key: K) -> usize {
        match &self.first {
            None => self.first = Some(key),
            Some(first) if *first == key => {}
            Some(_) => {
                let next = self.others.len() + 1;
                return *self.others.entry(key).or_insert(next);
            }
        }
        0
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
