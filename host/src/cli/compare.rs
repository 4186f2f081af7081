//! `texwarp compare`.

use std::path::PathBuf;

use super::terminal::{Stop, print};
use crate::jobs::args::values;
use crate::jobs::safety;
use crate::{Difference, Image};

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
}

pub fn run(args: &CompareArgs) -> Result<(), Stop> {
    let (a, b) = (Image::open(&args.a)?, Image::open(&args.b)?);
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
        safety::check(&[], &[&args.a, &args.b], &[output])?;
        let gain = args
            .gain
            .unwrap_or(1.0 / difference.largest().clamp(f64::MIN_POSITIVE, 1.0));
        difference.picture(gain)?.save(output)?;
    }
    Ok(())
}
