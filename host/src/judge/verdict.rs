//! What the golden model finds of another program's result.

use std::fmt;

use super::mistakes::Cause;
use super::tolerance::Tolerance;

/// What [`Engine::judge`](crate::Engine::judge) finds. It prints as a short report.
///
/// An error is their number less the model's before that is rounded, in the units of their result.
#[derive(Clone)]
#[non_exhaustive]
pub struct Verdict {
    /// What it was judged by.
    pub tolerance: Tolerance,
    /// Of all pixels. A point of a [`Sample`](crate::Sample) and an entry of a table each count as one.
    pub all: Statistics,
    /// Of the pixels whose filter stays within the source.
    pub interior: Statistics,
    /// Of those whose filter reads beyond it.
    pub edge: Statistics,
    /// The few pixels that lie furthest out of tolerance, the worst first.
    pub worst: Vec<WrongPixel>,
    /// The usual mistakes with which texwarp gives their result. Empty for a pass, and if none do.
    pub causes: Vec<Cause>,
    /// With [`Cause::Shift`]: how far right and down of the right place they read, in source pixels.
    pub shift: Option<[f64; 2]>,
    /// A sentence for each mistake, or one that says that none explains the result. Empty for a pass.
    pub explanation: Vec<String>,
    /// What else there is to know.
    pub notes: Vec<String>,
    pub(super) has_many_images: bool,
    pub(crate) maps: Vec<ErrorMap>,
}

/// A [`Verdict`]'s figures for some of the pixels.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// How many there are.
    pub pixels: u64,
    /// Those with a number that is out of tolerance.
    pub failed: u64,
    /// Those for which the model has no useful bound, such as one that reads NaN. They may be wrong.
    pub unjudged: u64,
    /// For each channel, with its sign.
    pub mean_error: Vec<f64>,
    /// The largest magnitude of an error that is finite.
    pub largest_error: f64,
}

/// A pixel that is out of tolerance.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct WrongPixel {
    /// Which of a batch's images it is of.
    pub image: usize,
    /// Which of that image's results it is in, for a pyramid.
    pub level: usize,
    /// Its column, or the index of its point.
    pub x: u32,
    /// Its row.
    pub y: u32,
    /// Their numbers.
    pub got: Vec<f64>,
    /// The model's, before they are rounded.
    pub wanted: Vec<f64>,
}

/// Of one result.
#[derive(Clone)]
#[cfg_attr(
    not(feature = "cli"),
    allow(dead_code, reason = "only the command line draws it")
)]
pub(crate) struct ErrorMap {
    pub size: [u32; 2],
    pub channels: usize,
    pub errors: Vec<f32>,
    pub outcomes: Vec<Outcome>,
}

/// Of a pixel, by its worst number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    Right,
    Unjudged,
    Low,
    High,
}

impl Statistics {
    /// The share of the pixels that are out of tolerance, from 0 to 1.
    pub fn failed_share(&self) -> f64 {
        self.failed as f64 / self.pixels.max(1) as f64
    }
}

impl Verdict {
    /// Whether no pixel is out of tolerance. A result of which no pixel could be judged has not passed.
    pub fn passed(&self) -> bool {
        self.all.failed == 0 && (self.all.unjudged < self.all.pixels || self.all.pixels == 0)
    }

    /// For each result, the error of each number, with channels interleaved. It is zero where nothing was judged.
    pub fn errors(&self) -> impl ExactSizeIterator<Item = &[f32]> {
        self.maps.iter().map(|map| &map.errors[..])
    }

    /// One line of JSON, which docs/judging.md describes.
    #[cfg(feature = "jobs")]
    pub fn to_json(&self) -> String {
        self.to_value().to_string()
    }

    #[cfg(feature = "jobs")]
    pub(crate) fn to_value(&self) -> serde_json::Value {
        use serde_json::{Value, json};
        const VERSION: u32 = 1;
        let of = |own: &Statistics| json!({"pixels": own.pixels, "failed": own.failed, "failed_share": own.failed_share(), "unjudged": own.unjudged, "mean_error": own.mean_error, "largest_error": own.largest_error});
        let wrong = |own: &WrongPixel| json!({"image": own.image, "level": own.level, "x": own.x, "y": own.y, "got": own.got, "wanted": own.wanted});
        let tolerance = match self.tolerance {
            Tolerance::Codes(codes) => json!(codes),
            named => json!(named.to_string()),
        };
        let mut verdict = of(&self.all);
        for (key, value) in [
            ("version", json!(VERSION)),
            ("passed", json!(self.passed())),
            ("tolerance", tolerance),
            ("interior", of(&self.interior)),
            ("edge", of(&self.edge)),
            ("worst", Value::from_iter(self.worst.iter().map(wrong))),
            (
                "causes",
                Value::from_iter(self.causes.iter().map(|cause| cause.name())),
            ),
            ("shift", json!(self.shift)),
            ("explanation", json!(self.explanation)),
            ("notes", json!(self.notes)),
        ] {
            verdict[key] = value;
        }
        verdict
    }
}

impl fmt::Debug for Verdict {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Verdict({self})")
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Statistics {
            pixels,
            failed,
            unjudged,
            ..
        } = self.all;
        let (word, tolerance) = (if self.passed() { "pass" } else { "FAIL" }, self.tolerance);
        let share = percent(self.all.failed_share());
        write!(
            formatter,
            "{word}: {failed} of {pixels} pixels ({share}) are out of the tolerance {tolerance}; {unjudged} were not judged"
        )?;
        for line in &self.explanation {
            write!(formatter, "\n  {line}")?;
        }
        write!(
            formatter,
            "\n\n{:<10}{:>10}{:>10}{:>15}  mean error by channel",
            "", "pixels", "failed", "largest error"
        )?;
        for (name, own) in [
            ("all", &self.all),
            ("interior", &self.interior),
            ("edge", &self.edge),
        ] {
            let (share, largest) = (percent(own.failed_share()), short(own.largest_error));
            let means = listed(&own.mean_error, |mean| {
                format!("{}{}", if mean > 0.0 { "+" } else { "" }, rounded(mean, 2))
            });
            write!(
                formatter,
                "\n{name:<10}{:>10}{share:>10}{largest:>15}  {means}",
                own.pixels
            )?;
        }
        for (
            index,
            WrongPixel {
                image,
                level,
                x,
                y,
                got,
                wanted,
            },
        ) in self.worst.iter().enumerate()
        {
            write!(
                formatter,
                "{}\n  ({x}, {y})",
                if index == 0 { "\n\nworst:" } else { "" }
            )?;
            if self.maps.len() > 1 {
                match (self.has_many_images, level) {
                    (true, 0) => write!(formatter, " of image {image}"),
                    (true, _) => write!(formatter, " of level {level} of image {image}"),
                    (false, _) => write!(formatter, " of level {level}"),
                }?;
            }
            write!(
                formatter,
                ": got {}, wanted {}",
                listed(got, short),
                listed(wanted, short)
            )?;
        }
        for (index, note) in self.notes.iter().enumerate() {
            write!(
                formatter,
                "{}\nnote: {note}",
                if index == 0 { "\n" } else { "" }
            )?;
        }
        Ok(())
    }
}

fn percent(share: f64) -> String {
    format!("{}%", rounded(100.0 * share, 3))
}

fn short(number: f64) -> String {
    rounded(number, if number.abs() < 10.0 { 6 } else { 5 })
}

/// To so many significant digits, or else to a whole number.
fn rounded(number: f64, digits: i32) -> String {
    if number == 0.0 || !number.is_finite() {
        return (number + 0.0).to_string();
    }
    let decimals = (digits - 1 - number.abs().log10().floor() as i32).max(0) as usize;
    match decimals {
        0 => format!("{number:.0}"),
        1..=9 => format!("{number:.decimals$}")
            .trim_end_matches('0')
            .trim_end_matches('.')
            .into(),
        _ => format!("{number:.1e}"),
    }
}

/// The first few of many channels stand for them all.
fn listed(numbers: &[f64], word: impl Fn(f64) -> String) -> String {
    const MOST_SHOWN: usize = 8;
    let shown = numbers.iter().take(MOST_SHOWN).map(|&number| word(number));
    let words = shown.chain((numbers.len() > MOST_SHOWN).then(|| "...".into()));
    Vec::from_iter(words).join(" ")
}
