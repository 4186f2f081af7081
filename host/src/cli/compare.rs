//! `texwarp compare`.

use std::io::Write;

use texwarp::{Difference, Image};

use crate::args::CompareArgs;
use crate::{Stop, outputs};

pub fn run(args: &CompareArgs) -> Result<(), Stop> {
    let (a, b) = (Image::open(&args.a)?, Image::open(&args.b)?);
    let named = |error| {
        Stop::Failed(format!(
            "{} and {}: {error}",
            args.a.display(),
            args.b.display()
        ))
    };
    let difference = Difference::between(&a, &b).map_err(named)?;
    let (white, [x, y]) = (a.component_type().white(), difference.largest_at());
    let largest = (difference.largest() * white) as f32;
    // A closed pipe is no error.
    let _ = writeln!(
        std::io::stdout(),
        "PSNR {:.2} dB\nlargest error {largest} of {white}, at ({x}, {y})",
        difference.psnr()
    );
    if let Some(output) = &args.output {
        outputs::refuse_to_replace(&[args.a.clone(), args.b.clone()], output)?;
        let gain = args
            .gain
            .unwrap_or(1.0 / difference.largest().clamp(f64::MIN_POSITIVE, 1.0));
        difference.picture(gain)?.save(output)?;
    }
    Ok(())
}
