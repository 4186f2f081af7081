//! ETC2, ASTC and PVRTC, through `texture2ddecoder`. The kernels have an ETC2 decoder of their own,
//! which the golden model holds to this one.

#[cfg(feature = "block-codecs")]
pub(super) use present::{block, pvrtc};

#[cfg(not(feature = "block-codecs"))]
pub(super) use absent::{block, pvrtc};

#[cfg(feature = "block-codecs")]
mod present {
    use texture2ddecoder as codecs;

    use crate::blocks::{BlockCoding, astc};
    use crate::{Error, ErrorKind, Result};

    fn rgba(bgra: u32) -> [u8; 4] {
        let [blue, green, red, alpha] = bgra.to_le_bytes();
        [red, green, blue, alpha]
    }

    pub fn block(coding: BlockCoding, block: &[u8], texels: &mut [[u8; 4]]) -> Result<()> {
        let (mut words, [width, height]) = ([0; 12 * 12], coding.size());
        match coding {
            BlockCoding::Etc2 => codecs::decode_etc2_rgb_block(block, &mut words),
            BlockCoding::Etc2Alpha => codecs::decode_etc2_rgba8_block(block, &mut words),
            BlockCoding::Etc2PunchThrough => {
                codecs::decode_etc2_rgba1_block(block, &mut words);
                // The format makes a hole black, and the crate leaves it a colour.
                (words[..texels.len()].iter_mut()).for_each(|word| *word *= *word >> 31);
            }
            _ => {
                astc::check(
                    bytemuck::pod_read_unaligned::<u128>(block).to_le(),
                    [width, height],
                )?;
                codecs::decode_astc_block(block, width, height, &mut words);
            }
        }
        (texels.iter_mut().zip(words)).for_each(|(texel, word)| *texel = rgba(word));
        Ok(())
    }

    /// A whole slice. A small one is the corner of two blocks by two.
    pub fn pvrtc(
        coding: BlockCoding,
        blocks: &[u8],
        size: [u32; 2],
        texels: &mut [u8],
    ) -> Result<()> {
        let refusal = |text: &str| {
            Error::new(
                ErrorKind::Format,
                format_args!("the file is damaged: {text}"),
            )
        };
        if !size.iter().all(|side| side.is_power_of_two()) {
            return Err(refusal("each side of a PVRTC texture is a power of two"));
        }
        let [width, height] = [0, 1].map(|axis| coding.counts(size)[axis] * coding.size()[axis]);
        let (mut words, has_two_bits) = (vec![0; width * height], coding == BlockCoding::Pvrtc2Bit);
        codecs::decode_pvrtc(blocks, width, height, &mut words, has_two_bits).map_err(refusal)?;
        let rows = texels.as_chunks_mut().0.chunks_exact_mut(size[0] as usize);
        for (row, words) in rows.zip(words.chunks_exact(width)) {
            (row.iter_mut().zip(words)).for_each(|(texel, &word)| *texel = rgba(word));
        }
        Ok(())
    }
}

#[cfg(not(feature = "block-codecs"))]
mod absent {
    use crate::Result;
    use crate::blocks::{BlockCoding, missing_codec};

    pub fn block(coding: BlockCoding, _: &[u8], _: &mut [[u8; 4]]) -> Result<()> {
        let is_astc = matches!(coding, BlockCoding::Astc(..));
        Err(missing_codec(if is_astc { "ASTC" } else { "ETC" }))
    }

    pub fn pvrtc(_: BlockCoding, _: &[u8], _: [u32; 2], _: &mut [u8]) -> Result<()> {
        Err(missing_codec("PVRTC"))
    }
}
