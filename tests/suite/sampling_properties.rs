//! Seeded random lookups in every kind of texture, and random maps.

use fastrand::Rng;
use texwarp::{
    Alpha, Backend, Comparison, ComponentType, Filter, Image, Remap, Sample, Sampler, TextureData,
    TextureKind, Wrap,
};
use texwarp_tests::{any_kind, engine, from_fn, noise, same_bytes_everywhere};

use crate::warp_properties::{any_sampler, sampler_with};

/// Two derivatives that span an ellipse at any angle, in texels.
pub fn ellipse(rng: &mut Rng, minor: f32, anisotropy: f32) -> [f32; 4] {
    let ((sine, cosine), (across, along)) =
        ((rng.f32() * 7.0).sin_cos(), (rng.f32() * 7.0).sin_cos());
    let step = |a: f32, b: f32| {
        [
            minor * (a * anisotropy * cosine - b * sine),
            minor * (a * anisotropy * sine + b * cosine),
        ]
    };
    let ([a, b], [c, d]) = (step(along, across), step(-across, along));
    [a, b, c, d]
}

pub fn any_texture(rng: &mut Rng, kind: TextureKind) -> TextureData {
    let width = rng.u32(1..40);
    let (height, slices) = match kind {
        TextureKind::D1 => (1, 1),
        TextureKind::D2 => (rng.u32(1..40), 1),
        TextureKind::Cube => (width, 6),
        _ => (rng.u32(1..20), rng.u32(1..12)),
    };
    TextureData::new(kind, slices, vec![any_kind(rng, [width, height * slices])]).unwrap()
}

/// Rows of points, and what makes a sample of them.
pub fn any_points(
    rng: &mut Rng,
    kind: TextureKind,
    filter: Filter,
) -> (Vec<f32>, impl Fn(&[f32]) -> Sample + use<>) {
    let (coordinates, axes) = match kind {
        TextureKind::D1 => (1, 1),
        TextureKind::D2 => (2, 2),
        TextureKind::Array => (3, 2),
        _ => (3, 3),
    };
    let projective = !matches!(kind, TextureKind::Array | TextureKind::Cube) && rng.u8(0..4) == 0;
    let compares = !matches!(filter, Filter::Sat | Filter::Rip) && rng.u8(0..5) == 0;
    let comparison = compares.then(|| *rng.choice(Comparison::ALL).unwrap());
    let detail = rng.choice([0, 1, 2 * axes, 2 * axes]).unwrap();
    let mut points = Vec::new();
    for _ in 0..37 {
        points.extend(
            (0..coordinates)
                .map(|axis| (rng.f32() * 3.0 - 1.2) * if axis < axes { 1.0 } else { 6.0 }),
        );
        points.extend(projective.then(|| 0.5 + rng.f32()));
        points.extend(compares.then(|| (rng.f32() * 1.4 - 0.2).clamp(0.0, 1.0)));
        let length = (rng.f32() * 9.0 - 8.0).exp2();
        points.extend((0..detail).map(|_| {
            if detail == 1 {
                rng.f32() * 7.0 - 1.0
            } else {
                length * (rng.f32() - 0.5)
            }
        }));
    }
    let (columns, sampler, coherent) = (points.len() / 37, sampler_with(rng, filter), rng.bool());
    (points, move |points| {
        let sample = Sample::new(points, columns)
            .sampler(sampler.clone())
            .projective(projective)
            .coherent(coherent);
        comparison.into_iter().fold(sample, Sample::compare)
    })
}

pub fn reads(filter: Filter, kind: TextureKind) -> bool {
    match filter {
        Filter::Sat | Filter::Rip => matches!(kind, TextureKind::D1 | TextureKind::D2),
        Filter::CatmullRom | Filter::Lanczos3 => kind != TextureKind::D3,
        _ => true,
    }
}

same_bytes_everywhere! {
    fn every_filter_on_every_kind_of_texture(runner) {
        let rng = &mut Rng::with_seed(1);
        for &kind in TextureKind::ALL.iter().cycle().take(40) {
            let filters = Filter::ALL.iter().filter(|&&filter| reads(filter, kind));
            let lists: Vec<_> = filters.map(|&filter| any_points(rng, kind, filter)).collect();
            let samples: Vec<_> = lists.iter().map(|(points, sample)| sample(points)).collect();
            runner.check_samples(&any_texture(rng, kind), &samples);
        }
    }

    fn a_few_very_long_footprints_among_short_ones(runner) {
        let rng = &mut Rng::with_seed(2);
        for (channels, component, long) in [(4, ComponentType::U8, 5), (3, ComponentType::F32, 16), (1, ComponentType::U16, 40)] {
            let mut points = Vec::new();
            for point in 0..2100 {
                points.extend([rng.f32(), rng.f32()]);
                let (minor, anisotropy) = if point % 50 == 7 && point / 50 < long { (1.9, 64.0) } else { (0.5 + 3.0 * rng.f32(), 2.0) };
                points.extend(ellipse(rng, minor / 128.0, anisotropy));
            }
            let sample = Sample::new(&points, 6).sampler(Sampler::new().max_anisotropy(64).wrap(Wrap::Mirror));
            runner.check(&[(noise(rng, [128, 128], channels, component), sample)]);
        }
    }

    fn zero_parallel_and_enormous_derivatives(runner) {
        runner.allow_unjudged(0.2);
        let rng = &mut Rng::with_seed(3);
        let derivatives = [[0.0; 4], [0.3, 0.1, 0.6, 0.2], [1e-30, 0.0, 0.0, 1e-30], [1e20, 1e20, -1e20, 1e20], [f32::INFINITY, 0.0, 0.0, 0.0], [f32::NAN; 4], [0.0, 900.0, 0.0, 0.0]];
        let points: Vec<_> = derivatives.iter().flat_map(|steps| [0.3, 0.6].iter().chain(steps)).copied().collect();
        let job = |&filter: &Filter| (any_kind(rng, [33, 20]), Sample::new(&points, 6).sampler(Sampler::new().filter(filter).wrap(Wrap::Repeat)));
        runner.check(&Filter::ALL.iter().map(job).collect::<Vec<_>>());
    }

    fn maps_with_seams_folds_and_holes(runner) {
        let rng = &mut Rng::with_seed(4);
        let map = |_| {
            let (size, scale) = ([rng.u32(1..70), rng.u32(1..40)], (rng.f32() * 5.0 - 1.0).exp2());
            from_fn(size, 2, ComponentType::F32, |x, y, axis| match (x as f32, y as f32) {
                _ if (x / 5, y / 4) == (2, 1) => f32::NAN,
                (x, y) if axis == 0 => (x * scale + 0.1 * y * y) % 61.3,
                (x, y) => (y - 9.3).abs() * 1.7 + (0.2 * x).sin() * scale,
            })
        };
        let maps: Vec<Image> = (0..60).map(map).collect();
        let job = |map| (any_kind(rng, [61, 47]), Remap::new(map).unwrap().sampler(any_sampler(rng)));
        runner.check(&maps.iter().map(job).collect::<Vec<_>>());
    }
}

/// Beside a jump, a derivative is a small difference of large numbers, and its rounding moves the footprint.
#[test]
fn a_noisy_map_of_signed_numbers_passes_verification() {
    let (rng, engine) = (&mut Rng::with_seed(1), engine(Backend::Cpu));
    let sampler = Sampler::new().filter(Filter::Rip).wrap(Wrap::Clamp);
    for _ in 0..10 {
        let signed = from_fn([12, 9], 4, ComponentType::F32, |_, _, _| {
            2.0 * rng.f32() - 1.0
        });
        let map = from_fn([40, 40], 2, ComponentType::F32, |_, _, _| {
            140.0 * (rng.f32() - 0.5)
        });
        let remap = Remap::new(&map).unwrap().sampler(sampler.clone());
        engine
            .run(&signed.with_alpha(Alpha::Separate), &remap)
            .unwrap();
    }
    assert_eq!(engine.verify_tally().unjudged, 0);
}
