//! Tells the ASTC blocks that can be decoded from illegal and HDR ones. Only KTX2 says in its header
//! that a texture is HDR, and the decoder would clip one in silence.

use crate::{Error, ErrorKind};

/// The 2D block sizes, in the order in which Vulkan, OpenGL and PVR files number them.
#[rustfmt::skip]
pub const ASTC_SIZES: [(u8, u8); 14] = [
    (4, 4), (5, 4), (5, 5), (6, 5), (6, 6), (8, 5), (8, 6), (8, 8),
    (10, 5), (10, 6), (10, 8), (10, 10), (12, 10), (12, 12),
];

pub fn hdr_refusal() -> Error {
    let text = "HDR ASTC is not supported: decode it to an EXR file with `astcenc -dh`";
    Error::new(ErrorKind::Format, text)
}

#[cfg(feature = "block-codecs")]
pub(super) use modes::check;

#[cfg(feature = "block-codecs")]
mod modes {
    use crate::{Error, ErrorKind, Result};

    const VOID_EXTENT: usize = 0x1fc;
    const HDR_ENDPOINT_MODES: [usize; 6] = [2, 3, 7, 11, 14, 15];
    /// What a weight of each range takes, in fifteenths of a bit: trits and quints are packed.
    const WEIGHT_COSTS: [usize; 12] = [15, 24, 30, 35, 39, 45, 50, 54, 60, 65, 69, 75];

    pub fn check(block: u128, size: [usize; 2]) -> Result<()> {
        match is_hdr(block, size) {
            Some(false) => Ok(()),
            Some(true) => Err(super::hdr_refusal()),
            None => Err(Error::new(
                ErrorKind::Format,
                "the file is damaged: it has an ASTC block that is not legal",
            )),
        }
    }

    /// `None` for an illegal block.
    fn is_hdr(block: u128, size: [usize; 2]) -> Option<bool> {
        let bits = |from: usize, count: usize| (block >> from) as usize & ((1 << count) - 1);
        if bits(0, 9) == VOID_EXTENT {
            return Some(bits(9, 1) == 1);
        }
        let ([across, down], planes, range) = weight_grid(bits(0, 11))?;
        let (weights, partitions) = (across * down * planes, bits(11, 2) + 1);
        let weight_bits = (weights * WEIGHT_COSTS[range]).div_ceil(15);
        let fits = across <= size[0] && down <= size[1] && weights <= 64;
        if !(fits && (24..=96).contains(&weight_bits) && partitions + planes < 6) {
            return None;
        }

        // Where the partitions' endpoint modes differ, the rest of them lies below the weights.
        let class = if partitions > 1 { bits(23, 2) } else { 0 };
        let spilled = if class > 0 { 3 * partitions - 4 } else { 0 };
        let field = bits(25, 4) | bits(128 - weight_bits - spilled, spilled) << 4;
        let modes = (0..partitions).map(|i| match (partitions, class) {
            (1, _) => bits(13, 4),
            (_, 0) => field,
            _ => (class - 1 + (field >> i & 1)) << 2 | field >> (partitions + 2 * i) & 3,
        });
        let numbers: usize = modes.clone().map(|mode| 2 * (mode >> 2) + 2).sum();
        let header = if partitions > 1 { 29 } else { 17 };
        let taken = header + weight_bits + spilled + 2 * (planes - 1) + (13 * numbers).div_ceil(5);
        (numbers <= 18 && taken <= 128).then(|| {
            modes
                .into_iter()
                .any(|mode| HDR_ENDPOINT_MODES.contains(&mode))
        })
    }

    /// A block mode's size in weights, its planes, and its row of `WEIGHT_COSTS`.
    fn weight_grid(mode: usize) -> Option<([usize; 2], usize, usize)> {
        let (a, b, mut flags) = (mode >> 5 & 3, mode >> 7 & 3, mode >> 9);
        let size = match (mode & 3, mode >> 2 & 3, b) {
            (0, 0, _) => return None,
            (0, _, 0) => [12, a + 2],
            (0, _, 1) => [a + 2, 12],
            (0, _, 2) => [a + 6, std::mem::take(&mut flags) + 6],
            (0, ..) => *[[6, 10], [10, 6]].get(a)?,
            (_, 0, _) => [b + 4, a + 2],
            (_, 1, _) => [b + 8, a + 2],
            (_, 2, _) => [a + 2, b + 8],
            (.., 0 | 1) => [a + 2, b + 6],
            _ => [b, a + 2],
        };
        let high_bits = if mode & 3 == 0 {
            mode >> 2 & 3
        } else {
            mode & 3
        };
        let range = (high_bits << 1 | mode >> 4 & 1) - 2 + 6 * (flags & 1);
        Some((size, 1 + (flags >> 1), range))
    }
}
