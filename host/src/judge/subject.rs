//! What a verdict asks of the work that it is about.

use glam::DVec2;
use texwarp_core::{Pixels, Result, Shape};
use texwarp_golden::Expected;

use super::claim::{Claim, tabulated};
use super::mistakes::Mistake;
use super::tolerance::Tolerance;

pub(crate) trait Subject {
    /// Those of our results.
    fn shapes(&self) -> &[Shape];

    /// What the model expects of each claim. There may be fewer of those than results.
    fn expect(&self, claims: &[Claim], tolerance: Tolerance) -> Result<Vec<Expected>>;

    /// For each result, an image that is not zero where the filter reads beyond the source's edge.
    fn edges(&self) -> Option<Vec<Pixels>> {
        None
    }

    /// The mistakes that it can be run with, the likeliest first.
    fn mistakes(&self) -> Vec<Mistake> {
        Vec::new()
    }

    /// About how many numbers a run reads and writes.
    fn numbers(&self) -> usize {
        self.shapes().iter().map(Shape::numbers).sum()
    }

    /// The results of a run with such mistakes, if they go together.
    fn rerun(&self, _mistakes: &[Mistake]) -> Option<Rerun> {
        None
    }

    /// How far a shift of the output moves the source position of its middle.
    fn in_source(&self, shift: DVec2) -> DVec2 {
        shift
    }
}

pub(crate) struct Rerun {
    pub results: Vec<Pixels>,
    /// From their numbers to those of our results. They are not rounded, where that can be helped.
    pub scale: f64,
    /// The results of a nearest filter whose ties fall in each other way. Any of them is as right.
    pub tipped: Vec<Vec<Pixels>>,
}

/// For each result, the pixels that need the model's whole allowance.
pub(crate) struct Marks(Vec<Vec<bool>>);

impl Marks {
    /// An image of this shape, with 1 at each pixel whose `place` in a result is marked.
    pub fn image(
        &self,
        result: usize,
        shape: Shape,
        place: impl Fn(usize) -> usize,
    ) -> Result<Pixels> {
        let marks = self.0.get(result);
        tabulated(shape, |index| {
            f64::from(marks.is_some_and(|marks| marks[place(index / shape.channels)]))
        })
    }
}

/// For results that are made from others, which another program does not show. The first pass finds the
/// pixels that disagree with the model's estimate, and the second widens the bounds of those.
pub(crate) fn in_two_passes(
    claims: &[Claim],
    tolerance: Tolerance,
    expect: impl Fn(&Marks) -> Result<Vec<Expected>>,
) -> Result<Vec<Expected>> {
    let first = expect(&Marks(Vec::new()))?;
    let failures = claims.iter().zip(&first);
    let marks = Marks(
        failures
            .map(|(claim, own)| claim.failures(own, tolerance))
            .collect(),
    );
    if !marks.0.iter().flatten().any(|&is_marked| is_marked) {
        return Ok(first);
    }
    drop(first);
    expect(&marks)
}
