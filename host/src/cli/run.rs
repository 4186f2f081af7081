//! Takes files through an operation, a batch at a time.

use std::path::Path;

use texwarp::{Engine, Image, Operation};

use crate::args::Common;
use crate::{Stop, outputs, say};

/// Decoded inputs are gathered into a batch until they pass this size.
const BATCH_BYTES: usize = 64 << 20;

pub fn files(common: &Common, operation: &impl Operation<Output = Image>) -> Result<(), Stop> {
    let outputs = outputs::plan(&common.inputs, &common.output)?;
    let engine = Engine::builder()
        .backend(common.backend)
        .threads(common.threads)
        .verify(common.verify)
        .build()?;

    let mut failures = 0;
    let mut fail = |message: std::fmt::Arguments| {
        say(format_args!("error: {message}"));
        failures += 1;
    };
    let mut waiting = common.inputs.iter().zip(&outputs).peekable();
    while waiting.peek().is_some() {
        let (mut batch, mut bytes) = (Vec::new(), 0);
        while let Some((input, output)) = waiting.next_if(|_| bytes < BATCH_BYTES) {
            match Image::open(input) {
                Ok(image) => {
                    bytes += image.as_bytes().len();
                    batch.push((
                        image.with_color(common.color).with_alpha(common.alpha),
                        input,
                        output,
                    ));
                }
                Err(error) => fail(format_args!("{error}")),
            }
        }
        let results = engine.run_batch(batch.iter().map(|(image, ..)| (image, operation)));
        for ((_, input, output), result) in batch.iter().zip(results) {
            match result.map(|image| save(&image, output, common.quiet)) {
                Ok(Ok(())) => {}
                Ok(Err(error)) => fail(format_args!("{error}")),
                Err(error) => fail(format_args!("{}: {error}", input.display())),
            }
        }
    }

    if failures > 0 {
        return Err(Stop::Failed(format!(
            "{failures} of {} jobs failed",
            outputs.len()
        )));
    }
    if !common.quiet {
        let written = match &outputs[..] {
            [only] => only.display().to_string(),
            all => format!("{} files", all.len()),
        };
        let verified = if common.verify {
            ", verified against the golden model"
        } else {
            ""
        };
        say(format_args!(
            "wrote {written} on {} ({}){verified}",
            engine.backend(),
            engine.device_name()
        ));
    }
    Ok(())
}

fn save(image: &Image, path: &Path, quiet: bool) -> texwarp::Result<()> {
    for notice in image.save(path)?.iter().filter(|_| !quiet) {
        say(format_args!("note: {}: {notice}", path.display()));
    }
    Ok(())
}
