//! The colour blocks of ETC2. Each of its modes is fitted, and the one with the least squared error wins.

mod fit;
mod halves;
mod painted;
mod planar;

use std::array;

use texwarp_core::blocks::{SIDE, TEXELS};

/// Down the columns, as a block counts them.
type Colors = [[f32; 3]; TEXELS];

/// A block, and its squared error.
#[derive(Clone, Copy)]
struct Candidate {
    error: f32,
    word: u64,
}

/// A mode that ETC2 adds. It is selected by the first channel whose difference overflows.
#[derive(Clone, Copy)]
enum Mode {
    T,
    H,
    Planar,
}

const DIFFERENTIAL: u64 = 1 << 33;

pub fn encode(texels: &[[u8; 4]; TEXELS]) -> u64 {
    let colors: Colors = array::from_fn(|i| {
        let [red, green, blue, _] = texels[i % SIDE * SIDE + i / SIDE];
        [red, green, blue].map(f32::from)
    });
    let mut best = planar::encode(&colors);
    for encode in [halves::encode, painted::encode] {
        if best.error > 0.0 {
            best = encode(&colors, best);
        }
    }
    best.word
}

impl Mode {
    /// Sets the bits that the mode's fields leave free, so that they select it.
    fn select(self, word: u64) -> u64 {
        let free: u64 = match self {
            Self::T => 0xe400_0000 << 32,
            Self::H => 0x80e4_0000 << 32,
            Self::Planar => 0x8080_e400 << 32,
        };
        let overflows = |word: u64, channel: usize| {
            let byte = word.to_be_bytes()[channel];
            !(0..32).contains(&((byte >> 3) as i8 + ((byte << 5) as i8 >> 5)))
        };
        let next_subset = |&bits: &u64| bits.checked_sub(1).map(|lower| lower & free);
        std::iter::successors(Some(free), next_subset)
            .map(|bits| word | DIFFERENTIAL | bits)
            .find(|&word| (0..3).find(|&channel| overflows(word, channel)) == Some(self as usize))
            .expect("the free bits can select the mode whatever its fields hold")
    }
}

/// The lower half of a block, from each texel's entry in its palette.
fn selectors(entry: impl Fn(usize) -> usize) -> u64 {
    (0..TEXELS).fold(0, |bits, texel| {
        let entry = entry(texel) as u64;
        bits | (entry >> 1 << 16 | entry & 1) << texel
    })
}
