//! The colours that a pyramid keeps under alpha 0.

use glam::DVec4;
use texwarp_core::{Alpha, PixelView, Pixels, Result, Workers};

use crate::estimate::Estimate;
use crate::exact::Exact;
use crate::judge::Judge;
use crate::picture::Coding;

/// The coding under which colours are not weighted by alpha.
pub fn plain(coding: Coding) -> Coding {
    Coding(texwarp_core::Shape {
        alpha: Alpha::Separate,
        ..coding.0
    })
}

/// One level of the box pyramid of an image with straight alpha, by both weightings.
pub struct Level<'a> {
    /// Absent where a pyramid takes the plain mean even of texels that can be seen a little.
    pub weighted: Option<&'a Exact<'a>>,
    pub plain: &'a Exact<'a>,
}

impl Level<'_> {
    /// What a texel hides if it cannot be seen, in the [`plain`] coding.
    pub fn color(&self, alpha: usize, x: u32, y: u32) -> Estimate {
        let weighted = self.weighted.map(|level| level.texel(x, y));
        match weighted.filter(|texel| texel.value[alpha] != 0.0) {
            None => self.plain.texel(x, y),
            Some(Estimate { value, peak }) if value[alpha] > 0.0 => {
                let color = value / value[alpha];
                Estimate {
                    value: color,
                    peak: (peak + color.abs() * peak[alpha]) / value[alpha],
                }
            }
            // Alphas that are negative or no numbers weigh nothing in particular.
            Some(_) => Estimate {
                value: DVec4::ZERO,
                peak: DVec4::INFINITY,
            },
        }
    }

    /// Judges the colours of the texels that cannot be seen.
    pub fn check(&self, workers: &Workers, image: PixelView, coding: Coding) -> Result<()> {
        check(workers, image, coding, &|x, y| {
            self.color(image.channels() - 1, x, y)
        })
    }
}

/// Holds the texels that cannot be seen to a `color` in the [`plain`] coding.
pub fn check(
    workers: &Workers,
    image: PixelView,
    coding: Coding,
    color: &(dyn Fn(u32, u32) -> Estimate + Sync),
) -> Result<()> {
    let (alpha, plain) = (image.channels() - 1, plain(coding));
    let texel = |x, y| {
        let stored = plain.decode(image.numbers(x, y));
        if coding.is_visible(stored.value[alpha]) {
            return stored;
        }
        let mut hidden = color(x, y);
        (hidden.value[alpha], hidden.peak[alpha]) = (stored.value[alpha], stored.peak[alpha]);
        hidden
    };
    Judge::new(workers).exactly(image, plain, texel).map(drop)
}

/// The image with black wherever it cannot be seen, as other results are. `None` if it hides nothing.
pub fn blackened(image: PixelView, coding: Coding) -> Result<Option<Pixels>> {
    let (number, shape) = (image.shape.number, image.shape);
    let colors = shape.color_channels() * number.bytes();
    let is_hidden = |texel: &[u8]| !coding.is_visible(number.read(&texel[colors..]));
    let hides = |y| {
        image
            .row(y)
            .chunks_exact(shape.texel_bytes())
            .any(is_hidden)
    };
    if coding.straight_alpha().is_none() || !(0..image.height()).any(hides) {
        return Ok(None);
    }
    let black = Pixels::from_rows(shape, |y, row| {
        row.copy_from_slice(image.row(y));
        (row.chunks_exact_mut(shape.texel_bytes())
            .filter(|texel| is_hidden(texel)))
        .for_each(|texel| texel[..colors].fill(0));
    });
    black.map(Some)
}
