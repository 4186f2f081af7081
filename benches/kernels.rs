//! Criterion benchmarks of the CPU back end, on one thread.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use texwarp::{Backend, Color, Engine, Filter, Image, Sampler, Texture, Transform, Warp, Wrap};

/// A plane that recedes to 25:1 anisotropy, from output to source.
const GROUND: [f64; 9] = [
    880.0,
    0.0,
    -880.0 * 960.0,
    0.0,
    0.0,
    880.0 * 1600.0,
    0.0,
    1.0,
    64.0,
];

fn warp(criterion: &mut Criterion) {
    let engine = Engine::builder()
        .backend(Backend::Cpu)
        .threads(1)
        .build()
        .unwrap();
    let noise = (0..2048 * 2048 * 4u32).map(|i| (i.wrapping_mul(0x9e37_79b9) >> 24) as u8);
    let image = Image::from_vec(2048, 2048, 4, noise.collect()).unwrap();
    let ground = Warp::new(Transform::from_rows(&GROUND).unwrap().inverse()).size(1920, 1080);

    let mut group = criterion.benchmark_group("warp");
    group
        .throughput(Throughput::Elements(1920 * 1080))
        .sample_size(10);
    for color in [Color::Srgb, Color::Data] {
        let texture = Texture::new(&engine, image.view().with_color(color)).unwrap();
        for &filter in Filter::ALL {
            let warp = ground
                .clone()
                .sampler(Sampler::new().filter(filter).wrap(Wrap::Repeat));
            group.bench_function(format!("{filter}/{color}"), |bencher| {
                bencher.iter(|| texture.warp(&warp).unwrap())
            });
        }
    }
}

criterion_group!(benches, warp);
criterion_main!(benches);
