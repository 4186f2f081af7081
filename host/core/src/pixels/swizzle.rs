//! Reorders, drops and adds channels.

use std::borrow::Cow;

use crate::{Pixels, Result};

/// An image with a channel for each letter of `letters`: `r`, `g`, `b` or `a` for the source's first
/// to fourth, or the constant `0` or `1`. As on a GPU, a missing alpha is 1 and a missing colour 0.
pub fn swizzle<'a>(image: Cow<'a, Pixels>, letters: &[u8]) -> Result<Cow<'a, Pixels>> {
    let source = image.shape;
    let names = &b"rgba"[..source.channels];
    if letters == names {
        return Ok(image);
    }
    let (size, mut one) = (source.number.bytes(), [0; 8]);
    source.number.write(source.number.white(), &mut one);
    let position = |letter| names.iter().position(|name| name == letter);
    let positions: Vec<_> = letters.iter().map(position).collect();

    let shape = source.with_channels(letters.len()).resized(source.size)?;
    let swizzled = Pixels::from_rows(shape, |y, row| {
        let texels = image.view().row(y).chunks_exact(source.texel_bytes());
        for (texel, from) in row.chunks_exact_mut(shape.texel_bytes()).zip(texels) {
            for (channel, component) in texel.chunks_exact_mut(size).enumerate() {
                match (positions[channel], letters[channel]) {
                    (Some(index), _) => component.copy_from_slice(&from[index * size..][..size]),
                    (None, b'a' | b'1') => component.copy_from_slice(&one[..size]),
                    (None, _) => {}
                }
            }
        }
    });
    swizzled.map(Cow::Owned)
}

/// The letters that store an image of `channels` in a format of `stored`, which is as many or 4.
pub fn widening(channels: usize, stored: usize) -> &'static [u8] {
    match (channels, stored) {
        (1, 4) => b"rrr1",
        (2, 4) => b"rrrg",
        _ => &b"rgba"[..stored],
    }
}
