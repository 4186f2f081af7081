//! The box pyramid: each texel is the mean, by area, of the unrounded level before it.

use super::picture::Coding;
use super::{Estimate, judge};
use crate::backend::Workers;
use crate::{Image, ImageView, Result};

/// A level before it is rounded.
#[derive(Clone)]
pub struct ExactLevel {
    size: [u32; 2],
    texels: std::sync::Arc<[Estimate]>,
}

impl ExactLevel {
    pub fn texel(&self, x: u32, y: u32) -> Estimate {
        self.texels[y as usize * self.size[0] as usize + x as usize]
    }
}

/// The levels after the base, down to one texel.
pub fn levels(base: ImageView) -> impl Iterator<Item = ExactLevel> {
    let coding = Coding::of(&base.shape);
    let first = halve(base.shape.size, |x, y| coding.decode(base.numbers(x, y)));
    std::iter::successors(first, |level| halve(level.size, |x, y| level.texel(x, y)))
}

fn halve(source: [u32; 2], texel: impl Fn(u32, u32) -> Estimate) -> Option<ExactLevel> {
    let size = source.map(|side| (side / 2).max(1));
    let mean = |x, y| {
        let row = |(weight, y)| {
            (
                weight,
                Estimate::mean(overlaps(x, size[0], source[0]).map(|(w, x)| (w, texel(x, y)))),
            )
        };
        Estimate::mean(overlaps(y, size[1], source[1]).map(row))
    };
    let texels = (0..size[1])
        .flat_map(|y| (0..size[0]).map(move |x| (x, y)))
        .map(|(x, y)| mean(x, y));
    (size != source).then(|| ExactLevel {
        size,
        texels: texels.collect(),
    })
}

/// The source texels that an output covers, each with the length that they share.
fn overlaps(output: u32, outputs: u32, sources: u32) -> impl Iterator<Item = (f64, u32)> {
    // In these units both kinds of texel have whole lengths.
    let (outputs, sources) = (u64::from(outputs), u64::from(sources));
    let (start, end) = (u64::from(output) * sources, u64::from(output + 1) * sources);
    (start / outputs..end.div_ceil(outputs)).map(move |i| {
        (
            (end.min((i + 1) * outputs) - start.max(i * outputs)) as f64,
            i as u32,
        )
    })
}

/// Judges a back end's levels, which follow their base.
pub fn check(workers: &Workers, stored: &[Image]) -> Result<()> {
    let coding = Coding::of(&stored[0].shape);
    if stored.len() == 1 {
        return Ok(());
    }
    for (index, (image, exact)) in stored[1..].iter().zip(levels(stored[0].view())).enumerate() {
        judge::check_image(
            workers,
            image.view(),
            coding,
            |x, y| exact.texel(x, y),
            |_, _| Vec::new(),
        )
        .map_err(|error| error.within(format_args!("level {} of the pyramid", index + 1)))?;
    }
    Ok(())
}
