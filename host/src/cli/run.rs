//! Takes files through an operation, a batch at a time.

use std::path::Path;

use texwarp::{Engine, Image, Operation, Texture, TextureData};

use crate::args::{Common, SampleArgs};
use crate::save::Saved;
use crate::{Stop, outputs, say};

/// Decoded inputs are gathered into a batch until they pass this size.
const BATCH_BYTES: usize = 64 << 20;

/// Outputs in a folder get `extension`, or else keep their input's.
pub fn files<O: Operation>(
    common: &Common,
    operation: &O,
    extension: Option<&str>,
    save: impl Fn(Image, O::Output, &Path) -> Saved,
) -> Result<(), Stop> {
    let outputs = outputs::plan(&common.inputs, &common.output, extension)?;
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
                    batch.push((common.interpret(image), input, output));
                }
                Err(error) => fail(format_args!("{error}")),
            }
        }
        let results = engine.run_batch(batch.iter().map(|(image, ..)| (image, operation)));
        for ((image, input, output), result) in batch.into_iter().zip(results) {
            match result.map(|result| save(image, result, output)) {
                Ok(Ok(notices)) => {
                    for notice in notices.iter().filter(|_| !common.quiet) {
                        say(format_args!("note: {}: {notice}", output.display()));
                    }
                }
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

pub fn samples(args: &SampleArgs) -> Result<(), Stop> {
    let common = &args.common;
    let (outputs, sample) = (
        outputs::plan(&common.inputs, &common.output, Some("npy"))?,
        args.operation()?,
    );
    let engine = Engine::builder()
        .backend(common.backend)
        .threads(common.threads)
        .verify(common.verify)
        .build()?;
    for (input, output) in common.inputs.iter().zip(outputs) {
        let data = TextureData::open(input)?;
        let meaning = common.interpret(data.levels()[data.levels().len() - 1].clone());
        let data = args.texture(data.with_color(meaning.color()).with_alpha(meaning.alpha()))?;
        Texture::from_data(&engine, &data)?
            .sample(&sample)?
            .save(output)?;
    }
    Ok(())
}
