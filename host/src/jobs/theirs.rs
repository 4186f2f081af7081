//! Reads another program's results from the files that a job would have written.

use std::path::Path;

use texwarp_core::{Alpha, Color, Error, ErrorKind, Notice, NumberType, Pixels, Result, Shape};
use texwarp_io::file::{Keeps, Reading, Writing};
use texwarp_io::npy;
use texwarp_io::tiled_tiff::TiledFile;
use texwarp_kernels::filter::srgb;

use super::args::OperationArgs;
use super::job::Job;

impl Job {
    pub(super) fn their_picture(&self, own: &Shape, notices: &mut Vec<Notice>) -> Result<Pixels> {
        Ok(self.their_results(&[*own], 1, notices)?.remove(0))
    }

    /// The results of so many images, each of which has these. The levels of one image may stop early.
    pub(super) fn their_results(
        &self,
        own: &[Shape],
        images: usize,
        notices: &mut Vec<Notice>,
    ) -> Result<Vec<Pixels>> {
        let (path, args) = (&self.output, &self.settings.args);
        let is_pyramid = matches!(args, OperationArgs::Mips(_));
        let mut results = Vec::new();
        if self.writes_levels() {
            let across = own[0].size[0].ilog2() as usize + 1;
            let files = (0..own.len()).map(|level| self.level_file(level, across));
            for (_, file) in files
                .enumerate()
                .take_while(|(level, file)| *level == 0 || file.exists())
            {
                results.append(&mut pictures(&file, false, notices)?);
            }
        } else if matches!(args, OperationArgs::Sample(_)) {
            results = samples(path, own[0].channels)?;
        } else {
            results = pictures(path, is_pyramid, notices)?;
        }
        let (found, wanted) = (results.len(), own.len() * images);
        if found != wanted && !(is_pyramid && images == 1 && found < wanted) {
            return Err(mismatch(
                path,
                format_args!("it has {found} pictures, and the result {wanted}"),
            ));
        }
        let extension = Writing::extension_of(path);
        let adapt = |(result, own): (Pixels, &Shape)| {
            let result = narrowed(result, own, notices)?;
            crate::judge::check_sizes(&result.shape, own).map_err(|error| mismatch(path, error))?;
            match args.makes_numbers() {
                true => Ok(result),
                false => as_stored_by(own, result, extension),
            }
        };
        results
            .into_iter()
            .zip(own.iter().cycle())
            .map(adapt)
            .collect()
    }
}

/// A result of another size has failed, and is no wrong call.
fn mismatch(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Verification, cause).in_file(path)
}

/// Those of a stack, or else any levels that are wanted.
fn pictures(path: &Path, levels: bool, notices: &mut Vec<Notice>) -> Result<Vec<Pixels>> {
    let is_tiff = levels && matches!(Writing::extension_of(path), Some("tif" | "tiff"));
    let no_more = |_: &Pixels| Ok(Vec::new());
    if let Some(Ok(file)) = is_tiff.then(|| TiledFile::open(path, Color::Auto, None, no_more)) {
        return file.stored_levels().map_err(|error| error.in_file(path));
    }
    let reading = Reading {
        verbatim: true,
        levels,
        keeps: Keeps::Stack,
        ..Reading::default()
    };
    let decoded = reading.decode(path)?;
    if Writing::extension_of(path).is_some_and(|own| matches!(own, "jpg" | "jpeg" | "gif" | "hdr"))
    {
        notices.push(Notice(format!(
            "{} has lost detail by its format: save the result as png or npy",
            path.display()
        )));
    }
    let Some(count) = decoded.description.stack() else {
        return Ok(decoded.data.levels);
    };
    let stack = decoded.data.levels[0].view();
    (0..count as u32)
        .map(|index| stack.slice(index, count as u32).to_pixels())
        .collect()
}

/// One row for each image, from an array of N x C numbers or a stack of them.
fn samples(path: &Path, channels: usize) -> Result<Vec<Pixels>> {
    let (sides, numbers) = npy::read_floats(path).map_err(|error| error.in_file(path))?;
    let [images, points, channels] = match sides[..] {
        [points] if channels == 1 => [1, points, 1],
        [points, channels] => [1, points, channels],
        [images, points, channels] => [images, points, channels],
        _ => {
            return Err(mismatch(
                path,
                format_args!("samples are N x {channels} numbers, not {sides:?}"),
            ));
        }
    };
    let shape = Shape::of_array(
        [points.try_into().unwrap_or(u32::MAX), 1],
        channels,
        NumberType::F32,
    );
    let image = |index: usize| {
        let own = &numbers[index * points * channels..][..points * channels];
        Pixels::from_rows(shape, |_, row| {
            row.copy_from_slice(bytemuck::cast_slice(own))
        })
    };
    (0..images).map(image).collect()
}

/// Many programs write grey as RGB, and add an opaque alpha. If that is all that theirs has more, it is left out.
fn narrowed(theirs: Pixels, own: &Shape, notices: &mut Vec<Notice>) -> Result<Pixels> {
    let (shape, view) = (theirs.shape, theirs.view());
    if !(own.channels + 1..=4).contains(&shape.channels) || (own.has_alpha() && !shape.has_alpha())
    {
        return Ok(theirs);
    }
    let is_redundant = view.pixels().all(|numbers| {
        let is_grey = shape.channels < 3 || (numbers[0] == numbers[1] && numbers[1] == numbers[2]);
        let is_opaque = !shape.has_alpha() || numbers[shape.channels - 1] == shape.number.white();
        (own.color_channels() == 3 || is_grey) && (own.has_alpha() || is_opaque)
    });
    if !is_redundant || own.color_channels() > shape.color_channels() {
        return Ok(theirs);
    }
    let text = format!(
        "theirs has {} channels that say no more than the result's {}",
        shape.channels, own.channels
    );
    if !notices.iter().any(|notice| notice.0 == text) {
        notices.push(Notice(text));
    }
    remade(
        &theirs,
        shape.with_channels(own.channels),
        |numbers, channel| {
            numbers[if channel < own.color_channels() {
                channel
            } else {
                shape.channels - 1
            }]
        },
    )
}

/// Accounts for what a format asks of its writers: linear light and premultiplied colours in floats, and
/// sRGB in a picture's integers.
fn as_stored_by(own: &Shape, mut theirs: Pixels, extension: Option<&str>) -> Result<Pixels> {
    let (shape, is_linear) = (
        theirs.shape,
        extension.is_some_and(Writing::holds_linear_light),
    );
    if shape.number.is_code() && shape.channels <= 4 {
        theirs.shape.color = if extension == Some("npy") {
            Color::Data
        } else {
            Color::Srgb
        };
    }
    let encodes = is_linear && own.is_srgb();
    let divides = is_linear && own.has_straight_alpha() && shape.alpha == Alpha::Premultiplied;
    if shape.channels > 4 || !shape.number.is_float() || !(encodes || divides) {
        return Ok(theirs);
    }
    remade(
        &theirs,
        shape.with_number(NumberType::F32),
        |numbers, channel| {
            let (mut number, alpha) = (numbers[channel], numbers[shape.channels - 1]);
            if channel < shape.color_channels() {
                number /= if divides && alpha != 0.0 { alpha } else { 1.0 };
                number = if encodes {
                    srgb::from_linear(number as f32).into()
                } else {
                    number
                };
            }
            number
        },
    )
}

/// `number` makes a channel from the numbers of the same pixel of `from`.
fn remade(from: &Pixels, shape: Shape, number: impl Fn([f64; 4], usize) -> f64) -> Result<Pixels> {
    Pixels::from_rows(shape, |y, row| {
        for (x, texel) in (0..).zip(row.chunks_exact_mut(shape.texel_bytes())) {
            let (numbers, places) = (
                from.view().numbers(x, y),
                texel.chunks_exact_mut(shape.number.bytes()),
            );
            (places.enumerate())
                .for_each(|(channel, place)| shape.number.write(number(numbers, channel), place));
        }
    })
}
