//! Each compiled variant of the warp, resize and blur kernels is reached, and gives the bytes of the CPU.

use std::collections::BTreeSet;
use std::fmt::Debug;

use fastrand::Rng;
use texwarp::{
    Alpha, Blur, Color, ComponentType, Filter, Image, Operation, Resize, ResizeFilter, Sampler,
    Simd, Texture, Transform, Warp, Wrap,
};
use texwarp_tests::{Emulator, Lanes, cpu, from_fn, noise, on_emulator};

const WRAPS: [Wrap; 6] = [
    Wrap::Border,
    Wrap::Clamp,
    Wrap::Repeat,
    Wrap::Mirror,
    Wrap::MirrorOnce,
    Wrap::Reflect101,
];

/// Every number type and count of channels, as light and as data. Some floats are negative or not finite.
fn images(rng: &mut Rng, size: [u32; 2]) -> Vec<Image> {
    let mut images = Vec::new();
    for channels in 1..=4 {
        for component in [
            ComponentType::U8,
            ComponentType::U16,
            ComponentType::F16,
            ComponentType::F32,
        ] {
            let light = noise(rng, size, channels, component);
            images.extend([
                light
                    .clone()
                    .with_color(Color::Data)
                    .with_alpha(Alpha::Separate),
                light,
            ]);
        }
        let odd = |_, _, _| match rng.u32(..400) {
            0 => [f32::NAN, f32::INFINITY][rng.usize(..2)],
            1..8 => -rng.f32(),
            _ => rng.f32().powi(4),
        };
        images.push(from_fn(size, channels, ComponentType::F32, odd));
    }
    images
}

/// Runs what `operations` gives for each image, and fails unless that reaches every kernel of these modules
/// whose name starts so.
fn reach<O: Operation<Output = Image> + Debug>(
    size: [u32; 2],
    modules: &[&str],
    starts: &[&str],
    operations: impl Fn(&mut Rng) -> Vec<O>,
) {
    let (emulator, rng) = (
        Emulator::builder().lanes(Lanes::Hostile).start(),
        &mut Rng::with_seed(1),
    );
    let (gpu, reference) = (emulator.engine().unwrap(), cpu(Simd::Portable, 1));
    for image in images(rng, size) {
        for operation in operations(rng) {
            let [own, wanted] =
                [&gpu, &reference].map(|engine| engine.run(&image, &operation).unwrap());
            assert!(
                own.as_bytes() == wanted.as_bytes(),
                "{image:?} {operation:?}"
            );
        }
    }
    let ran: BTreeSet<_> = emulator
        .launches()
        .into_iter()
        .map(|launch| launch.kernel)
        .collect();
    let entries = modules.iter().flat_map(|ptx| ptx.split(".entry ").skip(1));
    let names = entries.map(|entry| entry.split('(').next().unwrap());
    let wanted: Vec<_> = names
        .filter(|name| starts.iter().any(|start| name.starts_with(start)))
        .collect();
    let missed: Vec<_> = wanted.iter().filter(|&&name| !ran.contains(name)).collect();
    assert!(!wanted.is_empty() && missed.is_empty(), "{missed:?}");
}

/// A turn about the source's middle, whose pixels are `steps` texels apart.
fn warp(rng: &mut Rng, filter: Filter, steps: [f64; 2], perspective: f64) -> Warp {
    let ((sin, cos), [x, y]) = ((rng.f64() * 7.0).sin_cos(), steps);
    let [a, b, c, d] = [x * cos, -y * sin, x * sin, y * cos];
    let rows = [
        a,
        b,
        40.0 - 19.0 * (a + b),
        c,
        d,
        35.0 - 19.0 * (c + d),
        perspective,
        0.0,
        1.0,
    ];
    let sampler = Sampler::new()
        .filter(filter)
        .wrap(WRAPS[rng.usize(..6)])
        .border([0.3, 0.6, 0.1, 0.8]);
    Warp::new(Transform::from_rows(&rows).unwrap().inverse())
        .size(rng.u32(33..42), rng.u32(33..42))
        .sampler(sampler)
}

fn resizes(rng: &mut Rng) -> Vec<Resize> {
    let filters = [
        ResizeFilter::Lanczos3,
        ResizeFilter::Mitchell,
        ResizeFilter::Bilinear,
        ResizeFilter::Nearest,
    ];
    let mut any = |width, height, wrap| {
        Resize::new(width, height)
            .filter(filters[rng.usize(..4)])
            .wrap(wrap)
            .border([0.3; 4])
    };
    vec![
        any(301, 9, Wrap::Border),
        any(45, 83, Wrap::Clamp),
        Resize::new(33, 5).wrap(Wrap::Repeat),
        Resize::new(13, 2),
    ]
}

on_emulator! {
    fn patches() {
        reach([83, 71], &[include_str!("../../kernels/ptx/patch.ptx")], &["patch"], |rng| {
            let (round, oval) = (rng.f64() + 1.1, [rng.f64() + 1.2, rng.f64() + 0.5]);
            vec![
                warp(rng, Filter::Bilinear, [0.9; 2], 0.002),
                warp(rng, Filter::Bicubic, [1.3, 0.4], 0.001),
                warp(rng, Filter::Lanczos3, [1.0; 2], 0.0),
                warp(rng, Filter::Lanczos3, [round; 2], 0.0),
                warp(rng, Filter::CatmullRom, oval, 0.0),
                warp(rng, Filter::Aniso, [round; 2], 0.0),
                warp(rng, Filter::Aniso, oval, 0.0),
            ]
        });
    }

    fn warps_that_no_patch_serves() {
        let starts = ["warp_aniso", "warp_bilinear", "warp_sharp"];
        reach([83, 71], &[include_str!("../../kernels/ptx/warp.ptx")], &starts, |rng| {
            vec![
                warp(rng, Filter::Bilinear, [3.0; 2], 0.0),
                warp(rng, Filter::Aniso, [2.0, 1.0], 0.01),
                // This blends two levels.
                warp(rng, Filter::CatmullRom, [3.6; 2], 0.0),
            ]
        });
    }

    fn resizes_by_tiles() {
        let starts = ["resample_r8", "resample_rgb", "resample_wide", "resample_runs"];
        reach([170, 60], &[include_str!("../../kernels/ptx/resample.ptx")], &starts, resizes);
    }

    fn resizes_by_rows() {
        reach([2500, 9], &[include_str!("../../kernels/ptx/resample.ptx")], &["resample_rows"], |rng| {
            vec![Resize::new(rng.u32(1..4), 11).wrap(WRAPS[rng.usize(..6)])]
        });
    }

    fn blurs() {
        reach([230, 37], &[include_str!("../../kernels/ptx/blur.ptx")], &[""], |rng| {
            let radii = [rng.u32(..4) as f32, rng.f32() * 3.0, rng.u32(5..=80) as f32, 5.0 + rng.f32() * 75.0, 81.0];
            radii.map(|radius| Blur::new(radius).wrap(WRAPS[rng.usize(..6)]).border([0.3; 4])).into()
        });
    }

    fn tiled_texels() {
        let (emulator, rng) = (Emulator::builder().start(), &mut Rng::with_seed(1));
        let image = noise(rng, [83, 71], 4, ComponentType::U8);
        let texture = Texture::new(&emulator.engine().unwrap(), &image).unwrap();
        let across = Transform::from_rows(&[0.5, 3.0, -20.0, 3.0, 0.4, -9.0, 0.004, 0.0, 1.0]).unwrap().inverse();
        for filter in [Filter::Bilinear, Filter::Trilinear, Filter::Aniso] {
            let warp = Warp::new(across).size(40, 35).sampler(Sampler::new().filter(filter));
            assert!(texture.warp(&warp).unwrap() == cpu(Simd::Portable, 1).run(&image, &warp).unwrap());
            assert_eq!(emulator.launches().pop().unwrap().kernel, format!("tiled_{filter}_rgba8"));
        }
    }
}
