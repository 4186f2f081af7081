//! A panorama or its faces, as the subject of a verdict.

use texwarp_core::{NumberType, Pixels, Shape};
use texwarp_golden::{Expected, Focus};

use super::{Lookups, Panorama, Pattern};
use crate::judge::{Claim, Marks, Mistake, Rerun, Subject, Trial, in_two_passes};
use crate::ops::{Builder, Evidence};
use crate::{Filter, Result, Sample, Texture, TextureKind, Tolerance, Verdict};

struct Conversion<'a> {
    panorama: &'a Panorama,
    texture: &'a Texture,
    pattern: Pattern,
    shape: Shape,
}

impl Panorama {
    /// For bindings: as [`Engine::judge`](crate::Engine::judge), of a cube map's panorama or of a panorama's
    /// stacked faces. `theirs` is given the shape of our picture.
    #[doc(hidden)]
    pub fn verdict(
        &self,
        texture: &Texture,
        theirs: impl FnOnce(&Shape) -> Result<Pixels>,
        tolerance: Tolerance,
    ) -> Result<Verdict> {
        let pattern = self.pattern_for(texture)?;
        let shape = texture.shape().resized(pattern.size)?;
        let conversion = Conversion {
            panorama: self,
            texture,
            pattern,
            shape,
        };
        Trial::of_picture(conversion, theirs(&shape)?, tolerance)
    }

    fn pattern_for(&self, texture: &Texture) -> Result<Pattern> {
        match texture.kind() {
            TextureKind::Cube => self.pattern_of_panorama(texture),
            _ => self.pattern_of_cube(texture),
        }
    }
}

impl Subject for Conversion<'_> {
    fn shapes(&self) -> &[Shape] {
        std::slice::from_ref(&self.shape)
    }

    fn expect(&self, claims: &[Claim], tolerance: Tolerance) -> Result<Vec<Expected>> {
        let (
            Pattern {
                size,
                columns,
                sampler,
                add,
            },
            texture,
        ) = (&self.pattern, self.texture);
        let (mut lookups, mut shares) = (Lookups::default(), Vec::new());
        for y in 0..size[1] {
            (0..size[0]).for_each(|x| add(x, y, &mut lookups));
            let first = y as usize * size[0] as usize;
            shares.extend(
                lookups
                    .shares
                    .drain(..)
                    .map(|(x, share)| (first + x as usize, share)),
            );
        }
        let (sample, source) = (
            Sample::new(&lookups.points, *columns).sampler(sampler.clone()),
            texture.host_copy()?,
        );
        let samples = Shape::of_array(
            [shares.len() as u32, 1],
            self.shape.channels,
            NumberType::F32,
        );
        in_two_passes(claims, tolerance, |marks: &Marks| {
            let judge = tolerance.judge(&texture.engine.shared.workers, Focus::Marks);
            sample.verify(&Evidence {
                further: &[],
                judge: &judge,
                source: &source,
                layout: texture.layout,
                results: &[marks.image(0, samples, |sample| shares[sample].0)?],
                band: None,
            })?;
            let means = judge
                .take_expected()
                .into_iter()
                .map(|samples| samples.of_means(&shares, self.shape));
            means.collect()
        })
    }

    fn mistakes(&self) -> Vec<Mistake> {
        let widens = self.panorama.filter.reads_levels();
        let mut all = Mistake::in_meaning(&self.shape, false);
        all.extend(widens.then_some(Mistake::Unwidened));
        all
    }

    fn rerun(&self, mistakes: &[Mistake]) -> Option<Rerun> {
        let meaning = Mistake::meaning(mistakes, self.shape)?;
        let panorama = match mistakes.contains(&Mistake::Unwidened) {
            true => self.panorama.clone().filter(Filter::Bilinear),
            false => self.panorama.clone(),
        };
        let mut texture = self.texture.clone();
        if meaning != self.shape {
            let mut levels = texture
                .to_data()
                .ok()?
                .0
                .with_color(meaning.color)
                .with_alpha(meaning.alpha);
            levels.levels.truncate(1);
            texture = Texture::from_levels(&texture.engine, &levels).ok()?;
        }
        let picture = panorama.pattern_for(&texture).ok()?.draw(&texture).ok()?;
        Some(Rerun {
            results: vec![picture.0],
            scale: 1.0,
            tipped: Vec::new(),
        })
    }
}
