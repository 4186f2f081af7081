use fastrand::Rng;
use texwarp_core::ComponentType::{F16, F32, U8, U16};
use texwarp_core::{Region, Shape};
use texwarp_kernels::filter::halving::{decode, encode, halve};
use texwarp_kernels::filter::level::{level_count, level_size};
use texwarp_kernels::filter::texel::Texel;

use crate::samples;

fn halved(texels: &[Texel<f32>], size @ [width, height]: [u32; 2]) -> Vec<Texel<f32>> {
    let texel = |x: u32, y: u32| texels[(y.min(height - 1) * width + x.min(width - 1)) as usize];
    let column =
        |x: u32, y: u32| halve([0, 1, 2].map(|row| texel(x, 2 * y + row)), y as f32, height);
    let pixel = |x: u32, y: u32| {
        halve(
            [0, 1, 2].map(|right| column(2 * x + right, y)),
            x as f32,
            width,
        )
    };
    let [across, down] = level_size(size, 1);
    (0..across * down)
        .map(|i| pixel(i % across, i / across))
        .collect()
}

#[test]
fn every_level_has_the_bytes_of_the_kernels_halvings() {
    let (mut rng, cpus) = (Rng::with_seed(6), samples::cpus());
    for turn in 0..150 {
        // The widest rows take several chunks, and the largest images several bands and passes.
        let size = match turn % 50 {
            0 => [rng.u32(200..300), rng.u32(700..800)],
            1..10 => [rng.u32(500..2100), rng.u32(1..7)],
            _ => [rng.u32(2..150), rng.u32(1..40)],
        };
        let size = size.map(|side| side.next_multiple_of(1 << (turn % 3)));
        let shape = samples::shape(&mut rng, size, &[U8, U8, U16, F16, F32]);
        let (base, format) = (samples::noise(&mut rng, shape), shape.format());
        let pyramids: Vec<_> = (cpus.iter())
            .map(|cpu| {
                let smaller = (1..level_count(size)).map(|level| {
                    samples::blank(Shape {
                        size: level_size(size, level),
                        ..shape
                    })
                });
                let levels: Vec<_> = [base.clone()].into_iter().chain(smaller).collect();
                super::build(cpu, [(&levels[..], Region::whole(size))].into_iter()).unwrap();
                levels
            })
            .collect();
        let mut texels: Vec<_> = (samples::texels(&base).into_iter())
            .map(|stored| decode::<f32>(format, stored))
            .collect();
        for level in 1..level_count(size) {
            texels = halved(&texels, level_size(size, level - 1));
            let expected =
                samples::bytes(format, texels.iter().map(|&texel| encode(format, texel)));
            for (cpu, levels) in cpus.iter().zip(&pyramids) {
                let set = cpu.instructions.simd();
                assert!(
                    levels[level as usize].bytes() == expected,
                    "level {level} of {shape:?} by {set}"
                );
            }
        }
    }
}
