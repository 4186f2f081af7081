//! Keeps the colours that a cut-out hides under alpha 0, which an engine's bilinear filter shows at its edges.
//!
//! The kernels of the box pyramid carry them as they go. Levels that are made in any other way take
//! them on the host, from a pyramid in which alpha is a channel like any other.

use texwarp_core::requests::{Plane, Session};
use texwarp_core::{Alpha, Pixels, Result, Shape};

pub(super) fn is_visible(texel: &[u8], shape: &Shape) -> bool {
    let alpha = &texel[texel.len() - shape.number.bytes()..];
    shape.number.read(alpha) > f32::MIN_POSITIVE.into()
}

fn has_invisible_texels(level: &Pixels) -> bool {
    let mut texels = level.as_bytes().chunks_exact(level.shape.texel_bytes());
    !texels.all(|texel| is_visible(texel, &level.shape))
}

/// `level`, with the colours of `plain` wherever it cannot be seen.
pub fn merged(level: &Pixels, plain: &Pixels) -> Result<Pixels> {
    let (shape, bytes) = (level.shape, level.shape.texel_bytes());
    let colors = shape.color_channels() * shape.number.bytes();
    Pixels::from_rows(shape, |y, row| {
        row.copy_from_slice(level.view().row(y));
        for (texel, plain) in row
            .chunks_exact_mut(bytes)
            .zip(plain.view().row(y).chunks(bytes))
        {
            if !is_visible(texel, &shape) {
                texel[..colors].copy_from_slice(&plain[..colors]);
            }
        }
    })
}

/// Gives `levels` the colours of `base`. `draw` fills other such levels from another base, by plain means.
pub fn restore(
    session: &mut dyn Session,
    base: Plane,
    levels: &[Plane],
    draw: impl FnOnce(&mut dyn Session, Plane, &[Plane]) -> Result<()>,
) -> Result<()> {
    if !base.shape.has_straight_alpha() {
        return Ok(());
    }
    let made = session.download(levels.to_vec())?;
    if !made.iter().any(has_invisible_texels) {
        return Ok(());
    }
    let shape = Shape {
        alpha: Alpha::Separate,
        ..base.shape
    };
    let shapes = levels.iter().map(|level| shape.with_size(level.shape.size));
    let plain = session.allocate(&shapes.collect::<Vec<_>>())?;
    draw(session, Plane { shape, ..base }, &plain)?;
    let plain = session.download(plain)?;
    for ((output, level), plain) in levels.iter().zip(&made).zip(&plain) {
        // SAFETY: the levels are this step's to write.
        unsafe { session.write_rows(output, 0, merged(level, plain)?.as_bytes()) }?;
    }
    Ok(())
}
