//! Seeded random adjoints and gradients by positions.

use fastrand::Rng;
use texwarp::{
    Alpha, ArrayLayout, ArrayView, ArrayViewMut, Centers, Color, ComponentType, Engine, Filter,
    Image, Remap, Resize, ResizeFilter, Result, Sample, Sampler, Texture, TextureData, TextureKind,
    Transform, Warp, Wrap,
};
use texwarp_tests::{from_fn, noise, numbers, on_every_backend, same_bytes_everywhere};

use crate::sampling_properties::ellipse;
use crate::warp_properties::sampler_with;

pub fn filters() -> impl Iterator<Item = Filter> {
    (Filter::ALL.iter().copied()).filter(|filter| !matches!(filter, Filter::Rip | Filter::Sat))
}

pub fn as_data(image: Image) -> Image {
    image.with_color(Color::Data).with_alpha(Alpha::Separate)
}

/// From -1 to 1.
pub fn signed(rng: &mut Rng, size: [u32; 2], channels: usize) -> Image {
    as_data(from_fn(size, channels, ComponentType::F32, |_, _, _| {
        2.0 * rng.f32() - 1.0
    }))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Looks {
    ByMatrix,
    ByMap,
    AtPoints,
    AtCube,
}

pub const LOOKS: [Looks; 4] = [
    Looks::ByMatrix,
    Looks::ByMap,
    Looks::AtPoints,
    Looks::AtCube,
];

/// Lookups of one kind, with a source and a gradient for their results.
#[derive(Clone, Debug)]
pub struct Case {
    looks: Looks,
    sampler: Sampler,
    /// Of the matrix, the map or the points.
    numbers: Vec<f32>,
    is_inverse: bool,
    centers: Centers,
    pub source: Image,
    pub gradient: Image,
}

impl Case {
    /// They enlarge by up to 3, or shrink by up to 9.
    pub fn new(
        rng: &mut Rng,
        looks: Looks,
        sampler: Sampler,
        size @ [width, height]: [u32; 2],
    ) -> Self {
        let (side, channels) = (rng.u32(1..40), rng.usize(1..=4));
        let source = if looks == Looks::AtCube {
            [side, 6 * side]
        } else {
            [side, rng.u32(1..40)]
        };
        let (minor, anisotropy) = ((rng.f32() * 3.2 - 1.6).exp2(), 1.0 + 2.0 * rng.f32());
        let [a, c, b, d] = ellipse(rng, minor, anisotropy);
        let (middle, tilt) = (
            source.map(|side| side as f32 * rng.f32()),
            0.02 * (rng.f32() - 0.5),
        );
        let pixels =
            (0..height).flat_map(|y| (0..width).map(move |x| [x as f32 - 4.0, y as f32 - 3.0]));
        let numbers: Vec<_> = match looks {
            Looks::ByMatrix => vec![
                a,
                b,
                middle[0] - 4.0 * a,
                c,
                d,
                middle[1] - 4.0 * c,
                tilt,
                0.003,
                1.0,
            ],
            Looks::ByMap => {
                let bent = |[x, y]: [f32; 2]| {
                    [
                        middle[0] + a * x + b * y + tilt * x * x,
                        middle[1] + c * x + d * y,
                    ]
                };
                pixels.flat_map(bent).collect()
            }
            Looks::AtPoints | Looks::AtCube => {
                let axes = if looks == Looks::AtCube { 3 } else { 2 };
                let point = |_| {
                    let length = (rng.f32() * 5.0 - 1.5).exp2() / side as f32;
                    let scaled =
                        |column| (2.0 * rng.f32() - 1.0) * if column < axes { 1.3 } else { length };
                    Vec::from_iter((0..3 * axes).map(scaled))
                };
                pixels.flat_map(point).collect()
            }
        };
        let mut case = Self {
            looks,
            sampler,
            numbers,
            is_inverse: true,
            centers: *rng.choice(Centers::ALL).unwrap(),
            source: signed(rng, source, channels),
            gradient: signed(rng, size, channels),
        };
        if looks == Looks::ByMatrix && rng.bool() {
            case.numbers = texwarp::glam::Mat3::from_cols_slice(&case.numbers)
                .inverse()
                .to_cols_array()
                .into();
            case.is_inverse = false;
        }
        case
    }

    fn warp(&self) -> Result<Warp> {
        let matrix =
            Transform::from_rows(&Vec::from_iter(self.numbers.iter().copied().map(f64::from)))?;
        let matrix = if self.is_inverse {
            matrix.inverse()
        } else {
            matrix
        };
        let warp = Warp::new(matrix.centers(self.centers)).sampler(self.sampler.clone());
        Ok(warp.size(self.gradient.width(), self.gradient.height()))
    }

    fn remap(&self) -> Result<Remap<'_>> {
        let map = texwarp::ImageView::new(
            self.gradient.width(),
            self.gradient.height(),
            2,
            &self.numbers,
        )?;
        Ok(Remap::new(map)?
            .centers(self.centers)
            .sampler(self.sampler.clone()))
    }

    fn columns(&self) -> usize {
        self.numbers.len() / (self.gradient.width() * self.gradient.height()) as usize
    }

    fn sample(&self) -> Sample<'_> {
        Sample::new(&self.numbers, self.columns()).sampler(self.sampler.clone())
    }

    fn cube(&self, engine: &Engine) -> Result<Texture> {
        Texture::from_data(
            engine,
            &TextureData::new(TextureKind::Cube, 6, vec![self.source.clone()])?,
        )
    }

    /// The results' product with the gradient.
    fn loss(&self, engine: &Engine) -> Result<f64> {
        let widened =
            |samples: texwarp::Samples| samples.values().iter().copied().map(f64::from).collect();
        let results = match self.looks {
            Looks::ByMatrix => numbers(&engine.run(&self.source, &self.warp()?)?),
            Looks::ByMap => numbers(&engine.run(&self.source, &self.remap()?)?),
            Looks::AtPoints => widened(engine.run(&self.source, &self.sample())?),
            Looks::AtCube => widened(self.cube(engine)?.sample(&self.sample())?),
        };
        Ok(dot(&results, &numbers(&self.gradient)))
    }

    pub fn by_source(&self, engine: &Engine) -> Result<Image> {
        let (width, height) = (self.source.width(), self.source.height());
        let adjoint = match self.looks {
            Looks::ByMatrix => self.warp()?.adjoint(width, height),
            Looks::ByMap => self.remap()?.adjoint(width, height),
            Looks::AtPoints => self.sample().adjoint(width, height),
            Looks::AtCube => self.sample().cube_adjoint(width),
        };
        engine.run(&self.gradient, &adjoint)
    }

    pub fn by_positions(&self, engine: &Engine) -> Result<Image> {
        let (source, gradient) = (&self.source, &self.gradient);
        match self.looks {
            Looks::ByMatrix => engine.run(source, &self.warp()?.matrix_gradient(gradient)),
            Looks::ByMap => engine.run(source, &self.remap()?.position_gradient(gradient)),
            Looks::AtPoints => engine.run(source, &self.sample().position_gradient(gradient)),
            Looks::AtCube => engine.run(
                &self.cube(engine)?,
                &self.sample().position_gradient(gradient),
            ),
        }
    }
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    assert_eq!(left.len(), right.len());
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

fn any_resize(rng: &mut Rng, filter: ResizeFilter, wrap: Wrap) -> (Image, Resize, Image) {
    let ([source, size], channels) = (
        [(); 2].map(|()| [(); 2].map(|()| rng.u32(1..70))),
        rng.usize(1..=4),
    );
    let whole = size.map(|side| side + (source[0] + channels as u32) % 3 * 5);
    let resize = Resize::new(whole[0], whole[1]).center_crop(size[0], size[1]);
    let mut resize = resize.filter(filter).wrap(wrap);
    if rng.bool() {
        let [left, top] = source.map(|side| f64::from(side) * 0.4 * rng.f64());
        resize = resize.crop(left, top, source[0].into(), f64::from(source[1]) * 0.9);
    }
    (
        signed(rng, source, channels),
        resize,
        signed(rng, size, channels),
    )
}

/// Both products have `terms` of about 1, whose roundings add up at random.
#[track_caller]
fn assert_same_product(forward: f64, backward: f64, terms: usize, case: impl std::fmt::Debug) {
    let limit = 4e-6 * (terms as f64).sqrt();
    assert!(
        (forward - backward).abs() <= limit,
        "{forward} and {backward} for {case:?}"
    );
}

on_every_backend! {
    fn an_adjoint_keeps_the_inner_product_for_every_filter_and_wrap(engine) {
        let rng = &mut Rng::with_seed(1);
        let pairs = filters().flat_map(|filter| Wrap::ALL.iter().map(move |&wrap| Sampler::new().filter(filter).wrap(wrap)));
        // Six wraps do not divide among five kinds, so each filter meets every kind, and each wrap too.
        for (sampler, &looks) in pairs.zip(LOOKS.iter().chain(&[Looks::ByMatrix]).cycle()) {
            let case = Case::new(rng, looks, sampler, [9, 5]);
            let backward = dot(&numbers(&case.by_source(engine).unwrap()), &numbers(&case.source));
            assert_same_product(case.loss(engine).unwrap(), backward, 45 * case.source.channels(), &case);
        }
    }

    fn so_does_that_of_a_resize(engine) {
        let rng = &mut Rng::with_seed(2);
        for (&filter, &wrap) in ResizeFilter::ALL.iter().flat_map(|filter| Wrap::ALL.iter().map(move |wrap| (filter, wrap))) {
            let (source, resize, gradient) = any_resize(rng, filter, wrap);
            let forward = numbers(&engine.run(&source, &resize).unwrap());
            let backward = numbers(&engine.run(&gradient, &resize.adjoint(source.width(), source.height())).unwrap());
            assert_same_product(dot(&forward, &numbers(&gradient)), dot(&backward, &numbers(&source)), forward.len(), &resize);
        }
    }

    fn gradients_by_positions_are_those_of_finite_differences(engine) {
        const STEP: f32 = 1.0 / 2048.0;
        let (rng, golden) = (&mut Rng::with_seed(3), texwarp_tests::golden());
        let is_stepped = |filter: &Filter| filter.to_string().starts_with("nearest");
        for (filter, looks) in filters().filter(|filter| !is_stepped(filter)).flat_map(|filter| LOOKS.map(|looks| (filter, looks))) {
            let sampler = Sampler::new().filter(filter).wrap(*rng.choice(Wrap::ALL).unwrap()).border([0.3; 4]);
            let mut case = Case::new(rng, looks, sampler, [7, 4]);
            // Each move keeps the footprints: it is a shift, or else the footprints are points.
            let columns = if looks == Looks::ByMatrix { 9 } else { case.columns() };
            let (mut direction, texel) = (vec![0.0; columns], 1.0 / case.source.width().max(case.source.height()) as f32);
            match looks {
                Looks::ByMatrix => {
                    case.numbers[6..].copy_from_slice(&[0.0, 0.0, 1.0]);
                    (direction[2], direction[5]) = (0.5, -1.0);
                }
                Looks::ByMap => direction.copy_from_slice(&[-1.0, 0.5]),
                Looks::AtPoints => direction[..2].copy_from_slice(&[texel, -texel]),
                Looks::AtCube => {
                    case.numbers.chunks_mut(9).for_each(|point| point[3..].fill(0.0));
                    direction[..3].copy_from_slice(&[3.0 * texel, -6.0 * texel, 4.0 * texel]);
                }
            }
            let slopes = numbers(&case.by_positions(engine).unwrap());
            let count = slopes.len() / (case.numbers.len() / columns);
            let terms = slopes.iter().zip(direction[..count].iter().cycle()).map(|(slope, &own)| slope * f64::from(own));
            let (slope, scale) = terms.fold((0.0, 0.0), |(sum, scale), term| (sum + term, scale + term.abs()));
            let [back, on] = [-STEP, STEP].map(|step| {
                let mut moved = case.clone();
                moved.numbers.iter_mut().zip(direction.iter().cycle()).for_each(|(number, own)| *number += own * step);
                moved.loss(&golden).unwrap()
            });
            let difference = (on - back) / f64::from(2.0 * STEP);
            assert!((difference - slope).abs() <= 0.01 * scale + 2e-3, "{slope} and {difference} for {case:?}");
        }
    }
}

same_bytes_everywhere! {
    fn random_lookups(runner) {
        let rng = &mut Rng::with_seed(4);
        for (filter, looks) in filters().flat_map(|filter| LOOKS.map(|looks| (filter, looks))) {
            // The second is a mere list, for points.
            let size = if rng.bool() { [rng.u32(1..40), rng.u32(1..8)] } else { [rng.u32(17..50), 1] };
            let sampler = sampler_with(rng, filter);
            let mut case = Case::new(rng, looks, sampler, size);
            if rng.u8(..4) == 0 {
                let mut halved = |like: &Image| as_data(noise(rng, [like.width(), like.height()], like.channels(), ComponentType::F16));
                (case.source, case.gradient) = (halved(&case.source), halved(&case.gradient));
            }
            runner.check_work(&case, |engine| Ok([case.by_source(engine)?, case.by_positions(engine)?]));
        }
    }

    fn several_tiles_and_threads(runner) {
        let rng = &mut Rng::with_seed(5);
        for (looks, size) in [(Looks::ByMatrix, [270, 125]), (Looks::ByMap, [70, 37]), (Looks::AtPoints, [1100, 2])] {
            let case = Case::new(rng, looks, Sampler::new().filter(Filter::Bilinear).wrap(Wrap::Mirror), size);
            runner.check_work(looks, |engine| Ok([case.by_source(engine)?, case.by_positions(engine)?]));
        }
    }

    fn random_resizes(runner) {
        let rng = &mut Rng::with_seed(6);
        let job = |&filter| {
            let wrap = *rng.choice(Wrap::ALL).unwrap();
            let (source, resize, gradient) = any_resize(rng, filter, wrap);
            (gradient, resize.adjoint(source.width(), source.height()))
        };
        runner.check(&Vec::from_iter(ResizeFilter::ALL.repeat(3).iter().map(job)));
    }

    fn planar_arrays_of_many_channels(runner) {
        let rng = &mut Rng::with_seed(7);
        let [source, gradient] = [9 * 21 * 30, 9 * 8 * 11].map(|count| Vec::from_iter((0..count).map(|_| rng.f64() - 0.5)));
        let (of_source, of_result) = (ArrayLayout::nchw(1, 9, 21, 30), ArrayLayout::nchw(1, 9, 8, 11));
        let warp = Warp::new(Transform::from_rows(&[0.4, 0.1, -1.0, -0.1, 0.3, 2.0]).unwrap()).size(11, 8);
        runner.check_work(&warp, |engine| {
            let (source, gradient) = (ArrayView::new(&source, of_source)?, ArrayView::new(&gradient, of_result)?);
            let (mut by_source, mut by_matrix) = (vec![0f32; 9 * 21 * 30], [0f64; 9]);
            engine.run_into([(gradient, &warp.adjoint(30, 21))], [ArrayViewMut::new(&mut by_source, of_source)?])?;
            let output = ArrayViewMut::new(&mut by_matrix, ArrayLayout::nhwc(1, 3, 3, 1))?;
            engine.run_into([(source, &warp.matrix_gradient(gradient))], [output])?;
            assert!(by_matrix.iter().all(|&number| number != 0.0));
            Ok((by_source, by_matrix))
        });
    }
}
