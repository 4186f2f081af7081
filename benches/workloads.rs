//! The workloads of `cargo xtask profile`. With no argument it lists them, and with a name it runs
//! that one on CUDA.

use std::f32::consts::TAU;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::process::ExitCode;

use texwarp::{
    Alpha, Backend, Blur, Color, Engine, Filter, Image, ImageView, Resize, Result, Sample, Sampler,
    Sat, Texture, Transform, Warp, Wrap,
};

type Workload = fn(&Engine, &Image) -> Result<()>;

const WORKLOADS: &[(&str, Workload)] = &[
    ("pyramid", |gpu, image| Texture::new(gpu, image).map(drop)),
    ("pyramid-data", |gpu, image| {
        Texture::new(gpu, &as_data(image)).map(drop)
    }),
    ("table", |gpu, image| {
        let grey = &image.as_bytes()[..image.as_bytes().len() / 4];
        gpu.run(
            ImageView::new(image.width(), image.height(), 1, grey)?,
            &Sat::new(),
        )
        .map(drop)
    }),
    ("resize", |gpu, image| {
        gpu.run(image, &Resize::scale(0.25)).map(drop)
    }),
    ("turn", |gpu, image| turn(gpu, image, Filter::Aniso, 1.0)),
    ("turn-lanczos3", |gpu, image| {
        turn(gpu, image, Filter::Lanczos3, 1.0)
    }),
    ("shrink", |gpu, image| turn(gpu, image, Filter::Aniso, 0.41)),
    ("shrink-lanczos3", |gpu, image| {
        turn(gpu, image, Filter::Lanczos3, 0.41)
    }),
    ("blur", |gpu, image| {
        gpu.run(image, &Blur::new(15.0)).map(drop)
    }),
    ("blur-f32", |gpu, image| {
        let floats = floats_of(image);
        let floats = ImageView::new(image.width(), image.height(), 4, &floats)?;
        gpu.run(floats, &Blur::new(15.0)).map(drop)
    }),
    ("nearest", |gpu, image| warp(gpu, image, Filter::Nearest)),
    ("bilinear", |gpu, image| warp(gpu, image, Filter::Bilinear)),
    ("bilinear-data", |gpu, image| {
        warp(gpu, &as_data(image), Filter::Bilinear)
    }),
    ("trilinear", |gpu, image| {
        warp(gpu, image, Filter::Trilinear)
    }),
    ("aniso", |gpu, image| warp(gpu, image, Filter::Aniso)),
    ("ewa", |gpu, image| warp(gpu, image, Filter::Ewa)),
    ("points-queued", |gpu, image| points(gpu, image, false)),
    ("points-direct", |gpu, image| points(gpu, image, true)),
    ("adjoint-bilinear", |gpu, image| {
        adjoint(gpu, image, Filter::Bilinear)
    }),
    ("adjoint-aniso", |gpu, image| {
        adjoint(gpu, image, Filter::Aniso)
    }),
    ("slopes-aniso", |gpu, image| {
        let floats = as_floats(image)?;
        let by_matrix = plane(image, Filter::Aniso)?.matrix_gradient(&floats);
        gpu.run(&floats, &by_matrix).map(drop)
    }),
];

/// Each workload runs on an sRGB RGBA8 image of each size.
const SIZES: [[u32; 2]; 2] = [[1024, 1024], [1023, 777]];

/// As with `--color data --alpha separate`.
fn as_data(image: &Image) -> Image {
    image
        .clone()
        .with_color(Color::Data)
        .with_alpha(Alpha::Separate)
}

fn floats_of(image: &Image) -> Vec<f32> {
    Vec::from_iter(image.as_bytes().iter().map(|&code| f32::from(code) / 255.0))
}

fn as_floats(image: &Image) -> Result<Image> {
    Image::from_vec(image.width(), image.height(), 4, floats_of(image)).map(|own| as_data(&own))
}

/// Scattered footprints, half a texel to 8 wide and up to 16 times as long, at any angle.
fn points(engine: &Engine, image: &Image, coherent: bool) -> Result<()> {
    const POINTS: u32 = 1 << 14;
    let hasher = BuildHasherDefault::<DefaultHasher>::default();
    let point = |number: u32| {
        let [u, v, width, length, turn] =
            [0, 1, 2, 3, 4].map(|i| f32::from(hasher.hash_one((number, i)) as u16) / 65536.0);
        let minor = (4.0 * width - 1.0).exp2() / image.width() as f32;
        let (major, (sin, cos)) = (minor * (1.0 + 15.0 * length), (TAU * turn).sin_cos());
        [u, v, major * cos, major * sin, -minor * sin, minor * cos]
    };
    let points: Vec<_> = (0..POINTS).flat_map(point).collect();
    let sampler = Sampler::new().filter(Filter::Aniso).wrap(Wrap::Repeat);
    let sample = Sample::new(&points, 6).sampler(sampler).coherent(coherent);
    Texture::new(engine, image)?.sample(&sample).map(drop)
}

/// By 17 degrees, about the source's first corner.
fn turn(engine: &Engine, image: &Image, filter: Filter, scale: f64) -> Result<()> {
    let (sin, cos) = 17f64.to_radians().sin_cos();
    let matrix = Transform::from_rows(&[cos, sin, 0.0, -sin, cos, 0.0].map(|entry| entry * scale))?;
    let [width, height] =
        [image.width(), image.height()].map(|side| (f64::from(side) * scale) as u32);
    let warp = Warp::new(matrix)
        .size(width, height)
        .sampler(Sampler::new().filter(filter));
    engine.run(image, &warp).map(drop)
}

fn warp(engine: &Engine, image: &Image, filter: Filter) -> Result<()> {
    engine.run(image, &plane(image, filter)?).map(drop)
}

fn adjoint(engine: &Engine, image: &Image, filter: Filter) -> Result<()> {
    let adjoint = plane(image, filter)?.adjoint(image.width(), image.height());
    engine.run(&as_floats(image)?, &adjoint).map(drop)
}

/// A plane in perspective, at its own scale in the bottom row and shrunk 3 by 9 in the top one.
fn plane(image: &Image, filter: Filter) -> Result<Warp> {
    let (width, height) = (f64::from(image.width()), f64::from(image.height()));
    let to_source = [
        3.0,
        0.0,
        -1.5 * width,
        0.0,
        9.0,
        0.0,
        0.0,
        2.0 / height,
        1.0,
    ];
    Ok(Warp::new(Transform::from_rows(&to_source)?.inverse())
        .size(image.width(), image.height())
        .sampler(Sampler::new().filter(filter).wrap(Wrap::Repeat)))
}

fn run(workload: Workload, [width, height]: [u32; 2]) -> Result<()> {
    let noise =
        (0..width * height * 4).map(|i| (i.wrapping_mul(i).wrapping_mul(0x9e37_79b9) >> 24) as u8);
    let image = Image::from_vec(width, height, 4, noise.collect())?;
    workload(&Engine::builder().backend(Backend::Cuda).build()?, &image)
}

fn main() -> ExitCode {
    let mut cases = WORKLOADS.iter().flat_map(|&(name, workload)| {
        SIZES.map(|size @ [width, height]| (format!("{name}/{width}x{height}"), workload, size))
    });
    let Some(wanted) = std::env::args().nth(1) else {
        cases.for_each(|(name, ..)| println!("{name}"));
        return ExitCode::SUCCESS;
    };
    match cases
        .find(|(name, ..)| *name == wanted)
        .map(|(_, workload, size)| run(workload, size))
    {
        Some(Ok(())) => return ExitCode::SUCCESS,
        Some(Err(error)) => eprintln!("error: {error}"),
        None => eprintln!("error: there is no workload `{wanted}`"),
    }
    ExitCode::FAILURE
}
