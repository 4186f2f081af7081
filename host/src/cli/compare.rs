//! `texwarp compare`.

use std::path::{Path, PathBuf};

use texwarp_core::Pixels;
use texwarp_io::file::{Reading, Writing};
use texwarp_io::profile::Metadata;

use super::terminal::{Stop, print, say};
use crate::jobs::args::values;
use crate::jobs::safety;
use crate::{Difference, Error, Image, Notice, Result};

#[derive(clap::Args)]
pub struct CompareArgs {
    /// An image
    pub a: PathBuf,
    /// Another of the same size
    pub b: PathBuf,
    /// Write a picture of the difference
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// Brighten that picture by this factor [default: until the largest error is white]
    #[arg(long, requires = "output", value_parser = values::positive)]
    pub gain: Option<f64>,
    /// Write A less B, as floats in the numbers of A, to a .npy, .exr, .tif or .pfm file
    #[arg(long, value_name = "FILE")]
    pub errors: Option<PathBuf>,
}

pub fn holds_floats(path: &Path) -> bool {
    matches!(
        Writing::extension_of(path),
        Some("npy" | "exr" | "tif" | "tiff" | "pfm")
    )
}

pub fn say_notices(path: &Path, notices: Vec<Notice>) {
    (notices.iter()).for_each(|notice| say(format_args!("note: {}: {notice}", path.display())));
}

fn open(path: &Path) -> Result<Image> {
    let reading = Reading {
        verbatim: true,
        ..Reading::default()
    };
    let mut decoded = reading.decode(path)?;
    say_notices(path, decoded.description.notices);
    Ok(Image(decoded.data.levels.swap_remove(0)))
}

pub fn save(image: &Pixels, path: &Path) -> Result<()> {
    let notices = Writing::default().image(image, &Metadata::default(), path);
    notices.map(|notices| say_notices(path, notices))
}

pub fn run(args: &CompareArgs) -> Result<(), Stop> {
    let outputs = Vec::from_iter(
        [&args.output, &args.errors]
            .into_iter()
            .flatten()
            .map(PathBuf::as_path),
    );
    safety::check(&[], &[&args.a, &args.b], &outputs)?;
    if let Some(path) = args.errors.as_ref().filter(|path| !holds_floats(path)) {
        let message = format!(
            "{} cannot hold signed errors: give a .npy, .exr, .tif or .pfm file",
            path.display()
        );
        return Err(Error::invalid(message).into());
    }
    let (a, b) = (open(&args.a)?, open(&args.b)?);
    let named = |error| {
        Stop::failed(format!(
            "{} and {}: {error}",
            args.a.display(),
            args.b.display()
        ))
    };
    let difference = Difference::between(&a, &b).map_err(named)?;
    let (white, [x, y]) = (a.component_type().white(), difference.largest_at());
    let largest = (difference.largest() * white) as f32;
    print(format_args!(
        "PSNR {:.2} dB\nlargest error {largest} of {white}, at ({x}, {y})",
        difference.psnr()
    ));
    if let Some(output) = &args.output {
        let gain = args
            .gain
            .unwrap_or(1.0 / difference.largest().clamp(f64::MIN_POSITIVE, 1.0));
        save(&difference.picture(gain)?.0, output)?;
        if holds_floats(output) {
            let text = "this is a brightened 8-bit picture of the errors: --errors gives their signed numbers";
            say_notices(output, vec![Notice(text.into())]);
        }
    }
    if let Some(path) = &args.errors {
        save(&difference.signed()?, path)?;
    }
    Ok(())
}
