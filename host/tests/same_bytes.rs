//! Every processor gives the same bytes. These digests are of what the emulated GPU gives, which the
//! suite holds the CPU to; here they hold a CPU of any kind, with no emulator. `cargo xtask test --arm`
//! runs this test.

use std::hash::Hasher;

use half::f16;
use texwarp::{
    Alpha, Backend, Blur, Color, Component, Engine, Filter, Image, Match, Mips, Remap, Resize,
    ResizeFilter, Result, Sampler, Sat, Transform, Warp, Wrap,
};

const SIZE: [u32; 2] = [101, 75];

/// FNV-1a, which no release of Rust will change.
struct Digest(u64);

impl Hasher for Digest {
    fn write(&mut self, bytes: &[u8]) {
        self.0 = (bytes.iter()).fold(self.0, |sum, &byte| {
            (sum ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
        });
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

fn noise<T: Component>(channels: usize, number: impl Fn(u16) -> T) -> Result<Image> {
    let count = (SIZE[0] * SIZE[1]) as u64 * channels as u64;
    let numbers =
        (0..count).map(|i| number(((i * i * i).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 48) as u16));
    Image::from_vec(SIZE[0], SIZE[1], channels, numbers.collect())
}

fn pictures() -> Result<Vec<Image>> {
    let mut pictures = Vec::new();
    for channels in 1..=4 {
        let bytes = noise(channels, |n| n as u8)?;
        pictures.extend([
            bytes
                .clone()
                .with_color(Color::Data)
                .with_alpha(Alpha::Separate),
            bytes,
            noise(channels, |n| n)?,
            noise(channels, |n| f16::from_f32(f32::from(n) / 65536.0))?,
            noise(channels, |n| f32::from(n) / 65536.0)?,
        ]);
    }
    Ok(pictures)
}

fn digest_of_gradients(engine: &Engine) -> Result<Digest> {
    let (mut digest, [width, height]) = (Digest(0), SIZE);
    let matrix = Transform::from_rows(&[0.9, 0.4, -3.0, -0.4, 2.5, 7.0, 0.0, 0.01, 1.0])?;
    let filters = [
        Filter::Nearest,
        Filter::Bilinear,
        Filter::Aniso,
        Filter::Lanczos3,
    ];
    for (channels, filter) in (1..).zip(filters) {
        let numbers = noise(channels, |n| f32::from(n) / 65536.0 - 0.5)?;
        let numbers = numbers.with_color(Color::Data).with_alpha(Alpha::Separate);
        let warp = Warp::new(matrix.inverse())
            .size(width, height)
            .sampler(Sampler::new().filter(filter));
        for adjoint in [
            warp.adjoint(width, height),
            Resize::new(width, height).adjoint(130, 40),
        ] {
            digest.write(engine.run(&numbers, &adjoint)?.as_bytes());
        }
        digest.write(
            engine
                .run(&numbers, &warp.matrix_gradient(&numbers))?
                .as_bytes(),
        );
    }
    Ok(digest)
}

fn digest_of_pillow_and_labels(engine: &Engine) -> Result<Digest> {
    let (mut digest, resize) = (Digest(0), Resize::new(23, 19));
    let turn = Warp::new(Transform::from_rows(&[0.4, 0.1, 2.0, -0.2, 0.5, 9.0])?).size(45, 34);
    let turn = turn.sampler(Sampler::new().filter(Filter::Majority));
    for channels in 1..=4 {
        let (picture, labels) = (
            noise(channels, |n| n as u8)?,
            noise(channels, |n| (n % 3) as u8)?,
        );
        let hamming = resize.clone().filter(ResizeFilter::Hamming);
        for resize in [
            hamming.clone(),
            hamming.matching(Match::Pillow),
            resize.clone().matching(Match::Pillow),
        ] {
            digest.write(engine.run(&picture, &resize)?.as_bytes());
        }
        digest.write(
            engine
                .run(&labels, &resize.clone().filter(ResizeFilter::Majority))?
                .as_bytes(),
        );
        digest.write(engine.run(&labels, &turn)?.as_bytes());
    }
    Ok(digest)
}

/// One digest for each kind of operation.
fn digests(engine: &Engine) -> Result<[u64; 8]> {
    let [mut resize, mut warp, mut remap, mut mips, mut blur, mut sat] = [0; 6].map(Digest);
    let bent = (0..40 * 36).flat_map(|i| {
        let (x, y) = ((i % 40) as f32, (i / 40) as f32);
        [
            0.75 * x + x * x * x / 2048.0 + 0.25 * y,
            0.875 * y - 0.125 * x,
        ]
    });
    let map = Image::from_vec(40, 36, 2, bent.collect())?;
    let matrices = [
        [0.9, 0.3, 9.0, -0.3, 0.9, 20.0, 0.0, 0.0, 1.0],
        [1.5, 0.4, -3.0, -0.4, 2.5, 7.0, 0.0, 0.01, 1.0],
    ];
    let mut wraps = Wrap::ALL.iter().copied().cycle();
    for picture in &pictures()? {
        let mut wrap = || wraps.next().unwrap_or(Wrap::Clamp);
        for &filter in ResizeFilter::ALL
            .iter()
            .filter(|&&filter| filter != ResizeFilter::Hamming)
        {
            for [width, height] in [[23, 19], [120, 80]] {
                resize.write(
                    engine
                        .run(
                            picture,
                            &Resize::new(width, height).filter(filter).wrap(wrap()),
                        )?
                        .as_bytes(),
                );
            }
        }
        for &filter in Filter::ALL {
            let sampler = Sampler::new().filter(filter).wrap(wrap());
            for matrix in &matrices {
                let job = Warp::new(Transform::from_rows(matrix)?.inverse()).size(45, 34);
                warp.write(
                    engine
                        .run(picture, &job.sampler(sampler.clone()))?
                        .as_bytes(),
                );
            }
            remap.write(
                engine
                    .run(picture, &Remap::new(&map)?.sampler(sampler))?
                    .as_bytes(),
            );
        }
        for level in engine.run(picture, &Mips::new())? {
            mips.write(level.as_bytes());
        }
        for radius in [2.0, 7.25] {
            blur.write(
                engine
                    .run(picture, &Blur::new(radius).wrap(wrap()))?
                    .as_bytes(),
            );
        }
        sat.write(engine.run(picture, &Sat::new())?.as_bytes());
    }
    let gradients = digest_of_gradients(engine)?;
    Ok([
        resize,
        warp,
        remap,
        mips,
        blur,
        sat,
        gradients,
        digest_of_pillow_and_labels(engine)?,
    ]
    .map(|digest| digest.finish()))
}

/// Of resizes, warps, remaps, pyramids, blurs, tables, gradients, and Pillow's filters with majority. A corrected result changes them.
const DIGESTS: [u64; 8] = [
    0x153aa8c785e2dafa,
    0x05f4990ee34d1ce0,
    0x2b0e8f0b943d13c5,
    0xca55b0d20924c201,
    0x8e331efdd26ca323,
    0xfc8e2a30fcda4c86,
    0xebfd60584d805efe,
    0xba4f6fa11ee8e0b0,
];

#[test]
fn the_cpu_gives_the_recorded_bytes() -> Result<()> {
    assert_eq!(
        digests(&Engine::builder().backend(Backend::Cpu).build()?)?,
        DIGESTS
    );
    Ok(())
}

#[test]
#[cfg_attr(
    not(feature = "__driver"),
    ignore = "needs a driver; `cargo xtask test` runs it"
)]
fn the_gpu_gives_the_recorded_bytes() -> Result<()> {
    assert_eq!(
        digests(&Engine::builder().backend(Backend::Cuda).build()?)?,
        DIGESTS
    );
    Ok(())
}
