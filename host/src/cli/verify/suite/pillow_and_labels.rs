//! The jobs of a round that have arithmetic of their own: Pillow's, and the majority filter.

use fastrand::Rng;

use super::{Suite, any, any_sampler};
use crate::{Filter, Image, Match, Resize, ResizeFilter, Result, Transform, Warp};

impl Suite {
    pub(super) fn run_pillow_and_labels(&mut self, rng: &mut Rng) -> Result<()> {
        let (width, height, channels) = (rng.u32(1..200), rng.u32(1..150), rng.usize(1..=4));
        let mut noise = |codes: u8| {
            let numbers = (0..(width * height) as usize * channels).map(|_| rng.u8(..=codes));
            Image::from_vec(width, height, channels, numbers.collect())
        };
        let (picture, labels) = (noise(u8::MAX)?, noise(2)?);
        let resize = Resize::new(rng.u32(1..100), rng.u32(1..80));
        let filter = any(
            rng,
            &[
                ResizeFilter::Box,
                ResizeFilter::CatmullRom,
                ResizeFilter::Lanczos3,
            ],
        );
        self.check(
            "resize as Pillow",
            &picture,
            &resize.clone().filter(filter).matching(Match::Pillow),
        );
        self.check(
            "resize majority",
            &labels,
            &resize.filter(ResizeFilter::Majority),
        );
        let rows = [3.0, 3.0, 60.0, 3.0, 3.0, 60.0].map(|limit| limit * (2.0 * rng.f64() - 1.0));
        let warp = Warp::new(Transform::from_rows(&rows)?.inverse()).size(40, 30);
        self.check(
            "warp majority",
            &labels,
            &warp.sampler(any_sampler(rng, Filter::Majority)),
        );
        Ok(())
    }
}
