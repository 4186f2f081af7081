//! The readers of options' values.

use std::borrow::Cow;
use std::path::PathBuf;
use std::str::FromStr;

use glam::{DVec2, DVec3};
use texwarp_io::file::{Subsampling, Writing};

use super::spec::{Kind, Parsed, Reader, Value};
use crate::{Transform, Wrap};

pub const SWITCH: Reader<bool> = Reader::new(Kind::Switch, "", |value| match value {
    Value::Switch(on) => Ok(*on),
    _ => Err("expected true or false".into()),
});

/// The reader of one of the library's named enums.
macro_rules! choice {
    ($type:ty) => {
        $crate::jobs::args::spec::Reader::<$type> {
            kind: $crate::jobs::args::spec::Kind::Choice,
            placeholder: "",
            choices: || <$type>::NAMES.into(),
            read: |value| Ok($crate::jobs::args::values::text(value)?.parse()?),
        }
    };
}
pub(crate) use choice;

pub const MAP: Reader<PathBuf> = Reader::new(Kind::Map, "MAP.npy", path);
pub const POINTS: Reader<PathBuf> = Reader::new(Kind::Points, "P.npy", path);

pub const SINGLE: Reader<f32> = Reader::new(Kind::Single, "", |value| match value {
    // Text that went by way of an `f64` would be rounded twice.
    Value::Text(text) => parse(text),
    _ => Ok(number(value)? as f32),
});
pub const DOUBLE: Reader<f64> = Reader::new(Kind::Double, "VALUE", number);
pub const SCALE: Reader<f64> = Reader::new(Kind::Double, "S", |value| {
    number_where(value, "a positive number", |number| number > 0.0)
});
pub const RADIUS: Reader<f32> = Reader::new(Kind::Single, "R", |value| {
    Ok(number_where(value, "a number from 0 up", |number| number >= 0.0)? as f32)
});
pub const CUTOFF: Reader<f32> = Reader::new(Kind::Single, "CUTOFF", |value| {
    let holds = |number| number > 0.0 && number <= 1.0;
    Ok(number_where(value, "a number above 0 and at most 1", holds)? as f32)
});

pub const ANISOTROPY: Reader<u32> = Reader::new(Kind::Integer, "1..64", |value| count(value, 64));
pub const SAMPLES: Reader<u32> = Reader::new(Kind::Integer, "1..8", |value| count(value, 8));
pub const SIDE: Reader<u32> = Reader::new(Kind::Integer, "PIXELS", |value| count(value, 1 << 24));
pub const SLICES: Reader<u32> = Reader::new(Kind::Integer, "N", |value| count(value, u32::MAX));
pub const QUALITY: Reader<u8> =
    Reader::new(
        Kind::Integer,
        "1..100",
        |value| Ok(count(value, 100)? as u8),
    );
pub const BYTES: Reader<usize> = Reader::new(Kind::Bytes, "SIZE", |value| Ok(bytes(text(value)?)?));

pub const MATRIX: Reader<Transform> = Reader::new(Kind::Matrix, "A,B,...", |value| {
    Ok(Transform::from_rows(&numbers(value)?)?)
});
pub const QUAD: Reader<Transform> = Reader::new(Kind::Quad, "X,Y,X,Y,X,Y,X,Y", |value| {
    let [a, b, c, d, e, f, g, h] = exactly(value, "a quad has 8 numbers")?;
    Ok(Transform::quad([[a, b], [c, d], [e, f], [g, h]])?)
});
pub const ROTATION: Reader<Transform> = Reader::new(Kind::Angle, "DEG", |value| {
    let degrees = number(value).map_err(|_| "expected an angle in degrees")?;
    Ok(Transform::rotation(degrees)?)
});
pub const POSITION: Reader<DVec2> = Reader::new(Kind::Position, "X,Y", |value| {
    const RULE: &str = "a position is two finite numbers: X,Y";
    let position = DVec2::from(exactly(value, RULE)?);
    Ok(Some(position)
        .filter(|position| position.is_finite())
        .ok_or(RULE)?)
});
pub const CROP: Reader<[f64; 4]> = Reader::new(Kind::Crop, "LEFT,TOP,RIGHT,BOTTOM", |value| {
    let numbers = numbers(value)?;
    let wrong = |_| {
        let count = numbers.len();
        format!("a crop is left, top, right and bottom, not {count} numbers")
    };
    Ok(numbers[..].try_into().map_err(wrong)?)
});
pub const CAMERA: Reader<[DVec3; 2]> = Reader::new(Kind::Camera, "X,Y,Z,X,Y,Z", |value| {
    let [a, b, c, x, y, z] = exactly(value, "two points have 6 numbers")?;
    Ok([[a, b, c].into(), [x, y, z].into()])
});

pub const SIZE: Reader<[u32; 2]> = Reader::new(Kind::Size, "WxH", |value| size(value, None));
/// A size of which one side may be left open.
pub const BOUNDS: Reader<[u32; 2]> =
    Reader::new(Kind::Size, "WxH", |value| size(value, Some(u32::MAX)));

pub const WRAP: Reader<[Wrap; 3]> = Reader {
    choices: choice!(Wrap).choices,
    ..Reader::new(Kind::Wrap, "MODE", |value| {
        let (mut modes, mut count) = ([Wrap::Border; 3], 0);
        for name in text(value)?.split([',']) {
            let mode = name.parse()?;
            // An axis that is left out has the mode of the one before it.
            modes[count.min(2)..].fill(mode);
            count += 1;
        }
        Ok((count <= 3)
            .then_some(modes)
            .ok_or("there are at most three axes")?)
    })
};

/// A colour. CSS names it in sRGB, and numbers give it as the image would store it.
#[derive(Clone, Copy, Default)]
pub struct Paint {
    pub rgba: [f32; 4],
    pub is_css: bool,
}

pub const STORED: Reader<Vec<f64>> = Reader::new(Kind::Stored, "N[,N...]", |value| {
    let numbers = Some(numbers(value)?).filter(|numbers| (1..=4).contains(&numbers.len()));
    Ok(numbers.ok_or("expected 1 to 4 numbers")?.into())
});

/// A spreadsheet takes 4:2:0 for a time of day, and saves it as 04:02:00.
pub const SUBSAMPLING: Reader<Subsampling> = Reader::new(Kind::Encoding, "J:A:B", |value| {
    let ratio = text(value)?.trim().trim_end_matches("am").trim_end();
    let parts: Vec<_> = match ratio.contains(':') {
        true => ratio
            .split(':')
            .map(|part| {
                part.strip_prefix('0')
                    .filter(|rest| !rest.is_empty())
                    .unwrap_or(part)
            })
            .collect(),
        false => ratio.split("").filter(|digit| !digit.is_empty()).collect(),
    };
    Ok(parts
        .join(":")
        .parse()
        .map_err(|_| "choose from 4:4:4, 4:2:2, 4:2:0")?)
});

pub const COLOR: Reader<Paint> = Reader::new(Kind::Color, "COLOR", |value| {
    let rgba = match numbers(value).as_deref() {
        Ok(&[grey]) => [grey, grey, grey, 1.0],
        Ok(&[grey, alpha]) => [grey, grey, grey, alpha],
        Ok(&[red, green, blue]) => [red, green, blue, 1.0],
        Ok(&[red, green, blue, alpha]) => [red, green, blue, alpha],
        _ => {
            let help =
                "expected a CSS colour such as white or #ff8800, or 1 to 4 numbers with white at 1";
            let css = text(value).ok().and_then(|text| text.parse().ok());
            let rgba = csscolorparser::Color::to_array(&css.ok_or(help)?);
            return Ok(Paint { rgba, is_css: true });
        }
    };
    Ok(Paint {
        rgba: rgba.map(|value| value as f32),
        is_css: false,
    })
});

/// One of the extensions that are written.
pub const FORMAT: Reader<&str> = Reader::new(Kind::Encoding, "EXTENSION", |value| {
    let wanted = text(value)?.trim().trim_start_matches('.');
    let mut known = Writing::EXTENSIONS.iter();
    let found = known.find(|name| name.eq_ignore_ascii_case(wanted));
    Ok(found.ok_or_else(|| format!("choose from {}", Writing::EXTENSIONS.join(", ")))?)
});

pub fn text(value: &Value) -> Parsed<&str> {
    match value {
        Value::Text(text) => Ok(text),
        _ => Err("expected text".into()),
    }
}

fn path(value: &Value) -> Parsed<PathBuf> {
    match value {
        Value::Path(path) => Ok(path.clone()),
        _ => text(value).map(PathBuf::from),
    }
}

fn parse<T: FromStr>(word: &str) -> Parsed<T> {
    let number = word.trim().parse();
    Ok(number.map_err(|_| format!("{word:?} is not a number"))?)
}

/// Commas, semicolons, spaces and brackets all separate, so a printed matrix can be pasted in.
fn numbers(value: &Value) -> Parsed<Cow<'_, [f64]>> {
    if let Value::Numbers(numbers) = value {
        return Ok(numbers.into());
    }
    let words = text(value)?.split(|c: char| c.is_whitespace() || ",;[]()".contains(c));
    words.filter(|word| !word.is_empty()).map(parse).collect()
}

pub fn exactly<const N: usize>(value: &Value, rule: &str) -> Parsed<[f64; N]> {
    let numbers = numbers(value)?;
    let wrong = |_| format!("{rule}, not {}", numbers.len());
    Ok(numbers[..].try_into().map_err(wrong)?)
}

pub fn number(value: &Value) -> Parsed<f64> {
    match value {
        Value::Text(text) => parse(text),
        _ => exactly(value, "expected one number").map(|[number]| number),
    }
}

fn number_where(value: &Value, wanted: &str, holds: fn(f64) -> bool) -> Parsed<f64> {
    let number = number(value).ok();
    let number = number.filter(|&number| number.is_finite() && holds(number));
    Ok(number.ok_or_else(|| format!("expected {wanted}"))?)
}

/// The number, if it is a `u32`.
fn whole(number: f64) -> Option<u32> {
    Some(number as u32).filter(|&whole| f64::from(whole) == number)
}

fn count(value: &Value, most: u32) -> Parsed<u32> {
    let count = number(value).ok().and_then(whole);
    let count = count.filter(|count| (1..=most).contains(count));
    Ok(count.ok_or_else(|| format!("expected a whole number from 1 to {most}"))?)
}

/// `open` stands for one side that is left out, where that is allowed.
fn size(value: &Value, open: Option<u32>) -> Parsed<[u32; 2]> {
    let side = |text: &str| match text.trim() {
        "" => Some(None),
        digits => digits.parse().ok().map(Some),
    };
    let sides = match value {
        Value::Size(sides) => sides.map(Some),
        Value::Text(text) => match text.split_once(['x', 'X', '×']) {
            Some((width, height)) => [width, height].map(side),
            None => exactly(value, "")
                .map_or([None; 2], |sides| sides.map(|side| whole(side).map(Some))),
        },
        _ => [None; 2],
    };
    let size = match sides {
        [Some(width), Some(height)] if width.or(height).is_some() => {
            width.or(open).zip(height.or(open))
        }
        _ => None,
    };
    match size.ok_or("expected WIDTHxHEIGHT in pixels, such as 640x480")? {
        (0, _) | (_, 0) => Err("the size is empty: each side must be at least 1".into()),
        size => Ok(size.into()),
    }
}

#[cfg(feature = "cli")]
pub fn positive(text: &str) -> Parsed<f64> {
    (SCALE.read)(&Value::Text(text.to_owned().into()))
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
