//! Expands blocks to texels.

use super::BlockCoding::{self, *};
use super::{SIDE, TEXELS, bc, eac, mobile};
use crate::{Pixels, Result, Shape};

/// ASTC's largest block.
const MOST_BLOCK_BYTES: usize = 12 * 12 * 4;

impl BlockCoding {
    /// Fills the stacked slices of `shape`, each of `size`, from bytes that start with each one's blocks.
    pub(crate) fn decode<'a>(
        self,
        shape: Shape,
        size: [u32; 2],
        slice: &dyn Fn(usize) -> &'a [u8],
    ) -> Result<Pixels> {
        let [across, down] = self.counts(size);
        Pixels::filled(shape, |texels| {
            let slices = texels.chunks_exact_mut(shape.row_bytes() * size[1] as usize);
            for (z, texels) in slices.enumerate() {
                let blocks = &slice(z)[..across * down * self.bytes()];
                match self.blends_blocks() {
                    true => mobile::pvrtc(self, blocks, size, texels)?,
                    false => self.decode_slice(blocks, across, &shape, texels)?,
                }
            }
            Ok(())
        })
    }

    fn decode_slice(
        self,
        blocks: &[u8],
        across: usize,
        shape: &Shape,
        texels: &mut [u8],
    ) -> Result<()> {
        let ([width, height], pitch) = (self.size(), shape.row_bytes());
        let (length, mut decoded) = (width * shape.texel_bytes(), [0; MOST_BLOCK_BYTES / 4]);
        let bands = texels.chunks_mut(pitch * height);
        for (band, blocks) in bands.zip(blocks.chunks_exact(across * self.bytes())) {
            crate::interrupt::check();
            for (column, block) in blocks.chunks_exact(self.bytes()).enumerate() {
                self.decode_block(block, &mut decoded)?;
                let rows = bytemuck::cast_slice::<u32, u8>(&decoded).chunks_exact(length);
                let kept = length.min(pitch - column * length);
                for (row, decoded) in band.chunks_exact_mut(pitch).zip(rows) {
                    row[column * length..][..kept].copy_from_slice(&decoded[..kept]);
                }
            }
        }
        Ok(())
    }

    /// The rows of a block's texels, with no gaps, in words that align any number.
    fn decode_block(self, block: &[u8], words: &mut [u32]) -> Result<()> {
        use bytemuck::cast_slice_mut as numbers;
        let (channels, pitch) = (self.channels(), SIDE * self.channels());
        let halves = block.as_chunks::<8>().0.iter().enumerate();
        match self {
            Bc1 | Bc2 | Bc3 | Bc4 | Bc5 => pack(&bc::decode(self, block), channels, words),
            SignedBc4 => bcdec_rs::bc4_float(block, numbers(words), pitch, true),
            SignedBc5 => bcdec_rs::bc5_float(block, numbers(words), pitch, true),
            Bc6h | SignedBc6h => {
                bcdec_rs::bc6h_half(block, numbers(words), pitch, self == SignedBc6h)
            }
            Bc7 => bcdec_rs::bc7(block, numbers(words), pitch),
            EacR | EacRg => halves.for_each(|(channel, &half)| {
                let codes = eac::unsigned(half);
                (0..TEXELS).for_each(|i| numbers(words)[i * channels + channel] = codes[i]);
            }),
            SignedEacR | SignedEacRg => halves.for_each(|(channel, &half)| {
                let values = eac::signed(half);
                (0..TEXELS).for_each(|i| words[i * channels + channel] = values[i].to_bits());
            }),
            _ => {
                let mut texels = [[0; 4]; MOST_BLOCK_BYTES / 4];
                let texels = &mut texels[..self.size().iter().product()];
                mobile::block(self, block, texels)?;
                pack(texels, channels, words);
            }
        }
        Ok(())
    }
}

fn pack(texels: &[[u8; 4]], channels: usize, words: &mut [u32]) {
    let bytes: &mut [u8] = bytemuck::cast_slice_mut(words);
    // The next texel overwrites the channels that are not kept.
    for (index, texel) in texels.iter().enumerate() {
        bytes[index * channels..][..4].copy_from_slice(texel);
    }
}
