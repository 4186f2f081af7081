//! Pillow's arithmetic, centre crops and the majority filter, on random jobs. python/tests compares them with Pillow
//! itself, and with areas that are counted exactly.

use fastrand::Rng;
use texwarp::{
    ComponentType, CropRounding, Filter, Image, Match, Remap, Resize, ResizeFilter, Sampler,
    Transform, Warp, Wrap,
};
use texwarp_tests::{any_bytes, any_kind, from_fn, same_bytes_everywhere};

fn any_size(rng: &mut Rng, octaves: f64) -> [u32; 2] {
    [(); 2].map(|()| (octaves * rng.f64()).exp2() as u32)
}

fn any_geometry(rng: &mut Rng, source: &Image) -> Resize {
    let [width, height] = any_size(rng, 7.0);
    let targets = [
        Resize::new(width, height),
        Resize::fill(width, height),
        Resize::pad(width, height),
        Resize::shortest(width.min(9)),
    ];
    let mut resize = rng.choice(targets).unwrap();
    if rng.bool() {
        let [right, bottom] =
            [source.width(), source.height()].map(|side| f64::from(side) * (1.0 - 0.4 * rng.f64()));
        resize = resize.crop(0.4 * right * rng.f64(), 0.0, right, bottom);
    }
    if rng.bool() {
        let [width, height] = any_size(rng, 6.0);
        resize = resize
            .center_crop(width, height)
            .crop_rounding(*rng.choice(CropRounding::ALL).unwrap());
    }
    resize
}

/// Patches of a few classes, from single texels to many tiles.
fn any_labels(rng: &mut Rng) -> Image {
    let (size, side, seed) = (any_size(rng, 7.5), 1 << rng.u32(0..7), rng.u64(..));
    let component = *rng
        .choice(&[ComponentType::U8, ComponentType::U16])
        .unwrap();
    from_fn(size, rng.usize(1..=4), component, |x, y, channel| {
        let patch = u64::from((x + y / 3) / side + 1000 * (y / side)) * 4 + channel as u64;
        f32::from(Rng::with_seed(seed ^ patch).u8(..3)) / 2.0
    })
}

fn any_voting(rng: &mut Rng) -> Sampler {
    let [across, down] = [(); 2].map(|()| *rng.choice(Wrap::ALL).unwrap());
    Sampler::new()
        .filter(Filter::Majority)
        .wrap_axes(across, down)
        .border([0.5; 4])
}

same_bytes_everywhere! {
    fn pillows_arithmetic(runner) {
        let rng = &mut Rng::with_seed(1);
        let filters = ResizeFilter::ALL.iter().filter(|filter| !matches!(filter, ResizeFilter::Mitchell | ResizeFilter::Area));
        let job = |&filter| {
            let size = any_size(rng, 7.5);
            let source = any_bytes(rng, size);
            let resize = any_geometry(rng, &source).filter(filter).matching(*rng.choice(Match::ALL).unwrap());
            (source, resize)
        };
        runner.check(&Vec::from_iter(filters.cycle().take(150).map(job)));
    }

    fn centre_crops(runner) {
        let rng = &mut Rng::with_seed(2);
        let job = |&filter| {
            let size = any_size(rng, 7.0);
            let source = any_kind(rng, size);
            let resize = any_geometry(rng, &source).filter(filter).wrap(*rng.choice(Wrap::ALL).unwrap());
            (source, resize)
        };
        runner.check(&Vec::from_iter(ResizeFilter::ALL.repeat(10).iter().map(job)));
    }

    fn majority_of_a_resize(runner) {
        let rng = &mut Rng::with_seed(3);
        let job = |index| {
            let source = any_labels(rng);
            let resize = any_geometry(rng, &source).filter(ResizeFilter::Majority);
            (source, if index % 4 == 0 { resize.nodata(0.0) } else { resize })
        };
        runner.check(&Vec::from_iter((0..80).map(job)));
    }

    fn majority_of_a_warp(runner) {
        let rng = &mut Rng::with_seed(4);
        // Footprints near a horizon are sampled.
        runner.allow_unjudged(0.05);
        let job = |index: u32| {
            let (scale, tilt) = ((5.0 * rng.f64() - 3.0).exp2(), 0.02 * f64::from(index % 2));
            let mut rows = [scale, scale, 30.0, scale, scale, 30.0, tilt, tilt, 0.0].map(|limit| limit * (2.0 * rng.f64() - 1.0));
            rows[8] = 1.0;
            let warp = Warp::new(Transform::from_rows(&rows).unwrap().inverse()).size(rng.u32(1..50), rng.u32(1..40));
            (any_labels(rng), warp.sampler(any_voting(rng)))
        };
        runner.check(&Vec::from_iter((0..60).map(job)));
    }

    fn majority_of_a_remap(runner) {
        let rng = &mut Rng::with_seed(5);
        let map = from_fn([37, 34], 2, ComponentType::F32, |x, y, axis| match (axis, x as f32, y as f32) {
            _ if (x, y) == (5, 5) => f32::NAN,
            (0, x, y) => (x * x * 0.11 + y * 0.7) % 97.3 - 9.0,
            (_, x, y) => y.min(28.0) * 2.3 - x * 0.4,
        });
        let job = |_| (any_labels(rng), Remap::new(&map).unwrap().sampler(any_voting(rng)));
        runner.check(&Vec::from_iter((0..12).map(job)));
    }
}
