//! The workloads of `cargo xtask profile`. With no argument it lists them, and with a name it runs
//! that one on CUDA.

use std::process::ExitCode;

use texwarp::{
    Backend, Engine, Filter, Image, ImageView, Resize, Result, Sampler, Sat, Texture, Transform,
    Warp, Wrap,
};

type Workload = fn(&Engine, &Image) -> Result<()>;

const WORKLOADS: &[(&str, Workload)] = &[
    ("pyramid", |gpu, image| Texture::new(gpu, image).map(drop)),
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
    ("nearest", |gpu, image| warp(gpu, image, Filter::Nearest)),
    ("bilinear", |gpu, image| warp(gpu, image, Filter::Bilinear)),
    ("trilinear", |gpu, image| {
        warp(gpu, image, Filter::Trilinear)
    }),
    ("aniso", |gpu, image| warp(gpu, image, Filter::Aniso)),
    ("ewa", |gpu, image| warp(gpu, image, Filter::Ewa)),
];

/// Each workload runs on an sRGB RGBA8 image of each size.
const SIZES: [[u32; 2]; 2] = [[1024, 1024], [1023, 777]];

/// A plane in perspective, at its own scale in the bottom row and shrunk 3 by 9 in the top one.
fn warp(engine: &Engine, image: &Image, filter: Filter) -> Result<()> {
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
    let warp = Warp::new(Transform::from_rows(&to_source)?.inverse())
        .size(image.width(), image.height())
        .sampler(Sampler::new().filter(filter).wrap(Wrap::Repeat));
    engine.run(image, &warp).map(drop)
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
