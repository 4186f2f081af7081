//! The jobs of a round that are gradients.

use fastrand::Rng;

use super::{Suite, any, any_sampler};
use crate::{
    Alpha, Color, Filter, Image, Remap, Resize, ResizeFilter, Result, Sample, Texture, TextureData,
    TextureKind, Transform, Warp, Wrap,
};

fn signed(rng: &mut Rng, limit: f32) -> f32 {
    limit * (2.0 * rng.f32() - 1.0)
}

fn noise(rng: &mut Rng, [width, height]: [u32; 2], channels: usize, limit: f32) -> Result<Image> {
    let numbers = (0..(width * height) as usize * channels).map(|_| signed(rng, limit));
    let image = Image::from_vec(width, height, channels, numbers.collect())?;
    Ok(image.with_color(Color::Data).with_alpha(Alpha::Separate))
}

fn any_filter(rng: &mut Rng) -> Filter {
    let has_gradient = |filter: &Filter| !matches!(filter, Filter::Rip | Filter::Sat);
    let filters = Vec::from_iter(Filter::ALL.iter().copied().filter(has_gradient));
    any(rng, &filters)
}

impl Suite {
    pub(super) fn run_gradients(&mut self, rng: &mut Rng) -> Result<()> {
        let size @ [width, height] = [rng.u32(1..120), rng.u32(1..90)];
        let result = [rng.u32(1..50), rng.u32(1..40)];
        let (channels, magnitude) = (rng.usize(1..=4), any(rng, &[1.0, 1e-20, 1e20]));
        let source = noise(rng, size, channels, 1.0)?;
        let gradient = noise(rng, result, channels, magnitude)?;

        let resize = Resize::new(result[0], result[1]).filter(any(rng, ResizeFilter::ALL));
        let adjoint = resize.wrap(any(rng, Wrap::ALL)).adjoint(width, height);
        self.check("resize adjoint", &gradient, &adjoint);

        // The first two have kernels of their own.
        for filter in [Filter::Nearest, Filter::Bilinear, any_filter(rng)] {
            let scale = (rng.f32() * 5.0 - 2.0).exp2();
            let limits = [scale, scale, 40.0, scale, scale, 40.0, 0.005, 0.005, 0.0];
            let mut matrix = limits.map(|limit| f64::from(signed(rng, limit)));
            matrix[8] = 1.0;
            let warp = Warp::new(Transform::from_rows(&matrix)?.inverse())
                .size(result[0], result[1])
                .sampler(any_sampler(rng, filter));
            self.check("warp adjoint", &gradient, &warp.adjoint(width, height));
            self.check("warp slopes", &source, &warp.matrix_gradient(&gradient));
        }

        let (step, filter) = (4.0 * rng.f32(), any_filter(rng));
        let bent = |index: u32| {
            let [x, y] = [index % result[0], index / result[0]].map(|at| at as f32);
            [x * step + 0.31 * y, 0.13 * x + 0.047 * y * y]
        };
        let positions = (0..result[0] * result[1]).flat_map(bent).collect();
        let map = Image::from_vec(result[0], result[1], 2, positions)?;
        let remap = Remap::new(&map)?.sampler(any_sampler(rng, filter));
        self.check("remap adjoint", &gradient, &remap.adjoint(width, height));
        self.check("remap slopes", &source, &remap.position_gradient(&gradient));

        let (side, filter) = (rng.u32(1..40), any_filter(rng));
        let faces = vec![noise(rng, [side, 6 * side], channels, 1.0)?];
        let cube = TextureData::new(TextureKind::Cube, 6, faces)?;
        let limit = |index: u32| match index % 9 {
            0..3 => 1.5,
            _ => 0.5f32.powi((index / 9 % 8) as i32),
        };
        let points = (0..9 * result[0] * result[1]).map(|index| signed(rng, limit(index)));
        let points = Vec::from_iter(points);
        let sample = Sample::new(&points, 9).sampler(any_sampler(rng, filter));
        self.check("cube adjoint", &gradient, &sample.cube_adjoint(side));
        let slopes = sample.position_gradient(&gradient);
        self.judge("cube slopes", (&cube, &slopes), |engine| {
            engine.run(&Texture::from_data(engine, &cube)?, &slopes)
        });
        Ok(())
    }
}
