//! The pyramid of an array, a cube map or a volume, as the subject of a verdict.

use texwarp_core::{Backend, PixelLevels, Result, Shape};
use texwarp_golden::Expected;

use super::claim::Claim;
use super::mistakes::Mistake;
use super::subject::{Rerun, Subject};
use super::tolerance::Tolerance;
use crate::engine::Engine;
use crate::ops::Mips;

/// Of white, or of a larger number: what `f32` loses over all of a pyramid's levels.
const FLOAT_ERROR: f64 = 1.0 / (1 << 14) as f64;

/// Its steps cross slices, which the model has no bounds for. So each number may be a step from the golden back end's.
pub(crate) struct SlicedPyramid<'a> {
    cpu: &'a Engine,
    mips: &'a Mips,
    source: &'a PixelLevels,
    shapes: Vec<Shape>,
}

impl<'a> SlicedPyramid<'a> {
    pub fn new(cpu: &'a Engine, mips: &'a Mips, source: &'a PixelLevels) -> Self {
        let (layout, base) = (source.layout(), source.levels[0].shape);
        let shape = |level| base.with_size(layout.level(level).stacked_size());
        Self {
            cpu,
            mips,
            source,
            shapes: (0..layout.most_levels()).map(shape).collect(),
        }
    }
}

impl Subject for SlicedPyramid<'_> {
    fn shapes(&self) -> &[Shape] {
        &self.shapes
    }

    fn expect(&self, _: &[Claim], _: Tolerance) -> Result<Vec<Expected>> {
        let golden = Engine::builder().backend(Backend::Golden).build()?;
        let number = self.shapes[0].number;
        let step = |value: f64| match (number.is_float(), number.bytes()) {
            (false, _) => 1.0,
            (true, 2) => value.abs().max(FLOAT_ERROR) / 1024.0,
            (true, _) => value.abs().max(1.0) * FLOAT_ERROR,
        };
        let levels = self.mips.of_levels(&golden, self.source)?.levels;
        levels
            .iter()
            .map(|level| Expected::around(level.view(), step))
            .collect()
    }

    fn mistakes(&self) -> Vec<Mistake> {
        Mistake::in_meaning(&self.shapes[0], false)
    }

    fn rerun(&self, mistakes: &[Mistake]) -> Option<Rerun> {
        let meaning = Mistake::meaning(mistakes, self.shapes[0])?;
        let source = self
            .source
            .clone()
            .with_color(meaning.color)
            .with_alpha(meaning.alpha);
        Some(Rerun {
            tipped: Vec::new(),
            results: self.mips.of_levels(self.cpu, &source).ok()?.levels,
            scale: 1.0,
        })
    }
}
