//! The values of flags.

use std::error::Error;

use crate::{Transform, Wrap};
use texwarp_io::file::Writing;

pub type Parsed<T> = Result<T, Box<dyn Error + Send + Sync>>;

/// A parser for one of the library's named options, which lists them in the help.
macro_rules! named {
    ($type:ty) => {
        clap::builder::TypedValueParser::try_map(
            clap::builder::PossibleValuesParser::new(<$type>::ALL.iter().map(|value| value.name())),
            |name| name.parse::<$type>(),
        )
    };
}
pub(crate) use named;

/// Commas, semicolons, spaces and brackets all separate, so a printed matrix can be pasted in.
pub fn numbers(text: &str) -> Parsed<Vec<f64>> {
    let words = text
        .split(|c: char| c.is_whitespace() || ",;[]()".contains(c))
        .filter(|word| !word.is_empty());
    words
        .map(|word| {
            word.parse()
                .map_err(|_| format!("{word:?} is not a number").into())
        })
        .collect()
}

pub fn matrix(text: &str) -> Parsed<Transform> {
    Ok(Transform::from_rows(&numbers(text)?)?)
}

pub fn quad(text: &str) -> Parsed<Transform> {
    quad_of(&numbers(text)?)
}

pub fn quad_of(numbers: &[f64]) -> Parsed<Transform> {
    match numbers[..] {
        [a, b, c, d, e, f, g, h] => Ok(Transform::quad([[a, b], [c, d], [e, f], [g, h]])?),
        ref other => Err(format!("a quad has 8 numbers, not {}", other.len()).into()),
    }
}

pub fn rotation(text: &str) -> Parsed<Transform> {
    Ok(Transform::rotation(
        text.trim()
            .parse()
            .map_err(|_| "expected an angle in degrees")?,
    )?)
}

pub fn point(text: &str) -> Parsed<glam::DVec2> {
    match numbers(text)?[..] {
        [x, y] if x.is_finite() && y.is_finite() => Ok(glam::DVec2::new(x, y)),
        _ => Err("a position is two finite numbers: X,Y".into()),
    }
}

pub fn crop(text: &str) -> Parsed<[f64; 4]> {
    crop_of(&numbers(text)?)
}

pub fn crop_of(numbers: &[f64]) -> Parsed<[f64; 4]> {
    let wrong = |_| {
        format!(
            "a crop is left, top, right and bottom, not {} numbers",
            numbers.len()
        )
    };
    Ok(numbers.try_into().map_err(wrong)?)
}

pub fn size(text: &str) -> Parsed<[u32; 2]> {
    let sides = text
        .split_once(['x', 'X', '×'])
        .map(|(width, height)| [width, height].map(|side| side.trim().parse()));
    let sides = sides.or_else(|| match numbers(text).ok()?[..] {
        [width, height] => Some([width, height].map(|side| side.to_string().parse())),
        _ => None,
    });
    match sides {
        Some([Ok(0), Ok(_)] | [Ok(_), Ok(0)]) => {
            Err("the size is empty: each side must be at least 1".into())
        }
        Some([Ok(width), Ok(height)]) => Ok([width, height]),
        _ => Err("expected WIDTHxHEIGHT in pixels, such as 640x480".into()),
    }
}

/// A size of which one side may be left out.
pub fn bounds(text: &str) -> Parsed<[u32; 2]> {
    let sides = text
        .split_once(['x', 'X', '×'])
        .map(|(width, height)| (width.trim(), height.trim()));
    match sides {
        Some((width, "")) => size(&format!("{width}x{}", u32::MAX)),
        Some(("", height)) => size(&format!("{}x{height}", u32::MAX)),
        _ => size(text),
    }
}

pub fn wrap(text: &str) -> Parsed<[Wrap; 3]> {
    match text
        .split(',')
        .map(str::parse)
        .collect::<Result<Vec<Wrap>, _>>()?[..]
    {
        [all] => Ok([all; 3]),
        [x, y] => Ok([x, y, y]),
        [x, y, z] => Ok([x, y, z]),
        _ => Err("there are at most three axes".into()),
    }
}

pub fn color(text: &str) -> Parsed<[f32; 4]> {
    let rgba = match numbers(text).as_deref() {
        Ok(&[grey]) => [grey, grey, grey, 1.0],
        Ok(&[grey, alpha]) => [grey, grey, grey, alpha],
        Ok(&[red, green, blue]) => [red, green, blue, 1.0],
        Ok(&[red, green, blue, alpha]) => [red, green, blue, alpha],
        _ => {
            let help =
                "expected a CSS colour such as white or #ff8800, or 1 to 4 numbers with white at 1";
            return Ok(csscolorparser::parse(text).map_err(|_| help)?.to_array());
        }
    };
    Ok(rgba.map(|value| value as f32))
}

fn number_where(text: &str, wanted: &str, holds: fn(f64) -> bool) -> Parsed<f64> {
    let number = text
        .trim()
        .parse()
        .ok()
        .filter(|&number: &f64| number.is_finite() && holds(number));
    Ok(number.ok_or_else(|| format!("expected {wanted}"))?)
}

pub fn positive(text: &str) -> Parsed<f64> {
    number_where(text, "a positive number", |number| number > 0.0)
}

pub fn radius(text: &str) -> Parsed<f32> {
    Ok(number_where(text, "a number from 0 up", |number| number >= 0.0)? as f32)
}

pub fn cutoff(text: &str) -> Parsed<f32> {
    Ok(
        number_where(text, "a number above 0 and at most 1", |number| {
            number > 0.0 && number <= 1.0
        })? as f32,
    )
}

/// One of the extensions that are written.
pub fn format(text: &str) -> Parsed<&'static str> {
    let found = Writing::EXTENSIONS
        .iter()
        .find(|name| name.eq_ignore_ascii_case(text.trim().trim_start_matches('.')));
    Ok(found.ok_or_else(|| format!("choose from {}", Writing::EXTENSIONS.join(", ")))?)
}

pub fn bytes(text: &str) -> Result<usize, &'static str> {
    let text = text.to_ascii_uppercase();
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let power = ["", "K", "M", "G", "T"]
        .iter()
        .position(|&name| name == unit.trim_end_matches('B').trim_end_matches('I'));
    let bytes = number
        .trim()
        .parse::<f64>()
        .ok()
        .zip(power)
        .map(|(number, power)| number * 1024f64.powi(power as i32));
    bytes
        .filter(|&bytes| bytes >= f64::from(1 << 20))
        .map(|bytes| bytes as usize)
        .ok_or("expected at least 1M, as a size such as 512M or 2G")
}

pub fn two_points(text: &str) -> Parsed<[glam::DVec3; 2]> {
    match numbers(text)?[..] {
        [a, b, c, x, y, z] => Ok([[a, b, c].into(), [x, y, z].into()]),
        ref other => Err(format!("two points have 6 numbers, not {}", other.len()).into()),
    }
}
