//! Colour profiles. Filtering needs only their tone curves: a mean of linear light is the same under
//! any primaries.

use moxcms::ColorProfile;
use texwarp_core::{Color, ComponentType, Notice, NumberType, Pixels, Result, Shape};

use super::curve::Curve;
use super::space::curves_of;
use crate::tags::Tags;

/// What goes from a file to the files that are made of it.
#[derive(Clone, Default)]
pub struct Metadata {
    pub(crate) icc: Option<Vec<u8>>,
    /// A PNG's exponent from light to codes, if it has no profile.
    pub(crate) gamma: Option<f64>,
    /// A PNG's sRGB chunk, which holds a rendering intent.
    pub(crate) srgb_intent: Option<u8>,
    /// The type of the file's numbers, if they are filtered as linear `f32`.
    pub(crate) linearised: Option<ComponentType>,
    pub tags: Tags,
}

pub(crate) enum Tone {
    /// Untagged: sRGB's for integers, and linear for floats.
    Usual,
    Srgb,
    Linear,
    Other,
}

impl Tone {
    /// The mode of the stored numbers.
    pub(crate) fn color(&self) -> Color {
        match self {
            Self::Srgb => Color::Srgb,
            Self::Linear => Color::Data,
            Self::Usual | Self::Other => Color::Auto,
        }
    }
}

impl Metadata {
    /// As in PNG, a profile overrules an sRGB chunk, and either overrules a gamma.
    pub(crate) fn new(icc: Option<Vec<u8>>, srgb_intent: Option<u8>, gamma: Option<f64>) -> Self {
        let srgb_intent = srgb_intent.filter(|_| icc.is_none());
        let gamma = gamma.filter(|&gamma| icc.is_none() && srgb_intent.is_none() && gamma > 0.0);
        Self {
            icc,
            gamma,
            srgb_intent,
            ..Self::default()
        }
    }

    /// Whether it has a profile that describes the colours of such an image.
    pub(crate) fn fits(&self, shape: &Shape) -> bool {
        let colors = (self.tags.palette.as_ref()).map_or(shape.color_channels(), |_| 3);
        self.icc.as_ref().is_some_and(|icc| describes(icc, colors))
    }

    /// That of each colour, by its profile or its gamma.
    pub(crate) fn curves(&self, colors: usize) -> Option<Vec<Curve>> {
        match &self.icc {
            Some(icc) => curves_of(&ColorProfile::new_from_slice(icc).ok()?, colors),
            None => Some(vec![Curve::power(1.0 / self.gamma?); colors]),
        }
    }

    /// The curves between the codes and the light of an image that is linearised.
    pub(crate) fn way_back(&self, shape: &Shape) -> Vec<Curve> {
        let colors = shape.color_channels();
        self.curves(colors).unwrap_or(vec![Curve::SRGB; colors])
    }

    pub(crate) fn tone(&self, shape: &Shape) -> Tone {
        let follow = |curves: &[Curve], model| curves.iter().all(|curve| curve.is_like(&model));
        match self.curves(shape.color_channels()) {
            _ if self.tags.palette.is_some() => Tone::Usual,
            _ if self.srgb_intent.is_some() => Tone::Srgb,
            None => Tone::Usual,
            Some(curves) if follow(&curves, Curve::SRGB) => Tone::Srgb,
            // A curve ends at white and floats do not, so they keep their numbers.
            Some(curves) if follow(&curves, Curve::LINE) || shape.component().is_float() => {
                Tone::Linear
            }
            Some(_) => Tone::Other,
        }
    }

    /// For each colour, the light of each code, or of the point that lies this far on to the next.
    fn lights(&self, stored: &Shape, offset: f64) -> Vec<Vec<f32>> {
        let white = stored.number.white();
        let codes = (0..=white as u32).map(|code| (f64::from(code) + offset) / white);
        let table = |curve: &Curve| {
            codes
                .clone()
                .take_while(|&x| x <= 1.0)
                .map(|x| curve.light(x) as f32)
                .collect()
        };
        self.way_back(stored).iter().map(table).collect()
    }

    /// If the image was linearised: for each colour, the light at every half code from black to white.
    pub fn lights_of_half_codes(&self, linear: &Shape) -> Option<Vec<Vec<f32>>> {
        let steps = 2 * self.linearised?.white() as u32;
        let table = |curve: &Curve| {
            (0..=steps)
                .map(|step| curve.light(f64::from(step) / f64::from(steps)) as f32)
                .collect()
        };
        Some(self.way_back(linear).iter().map(table).collect())
    }

    /// The image in linear `f32`.
    pub(crate) fn linearise(&self, image: &Pixels) -> Result<Pixels> {
        let (light, white) = (self.lights(&image.shape, 0.0), image.shape.number.white());
        let shape = Shape {
            number: NumberType::F32,
            color: Color::Auto,
            ..image.shape
        }
        .resized(image.shape.size)?;
        convert(image, shape, |channel, code| {
            light
                .get(channel)
                .map_or(code / white, |table| table[code as usize].into())
        })
    }

    /// The images in the curve and the depth of the file that was linearised, if one was.
    pub fn restore(&self, images: &[Pixels]) -> Result<Option<Vec<Pixels>>> {
        let Some(component) = self.linearised else {
            return Ok(None);
        };
        let stored = Shape {
            number: component.into(),
            color: Color::Auto,
            ..images[0].shape
        };
        let steps = self.lights(&stored, 0.5);
        let restore = |image: &Pixels| {
            convert(
                image,
                stored.with_size(image.shape.size),
                |channel, light| match steps.get(channel) {
                    Some(steps) => steps.partition_point(|&step| step < light as f32) as f64,
                    None => light * component.white(),
                },
            )
        };
        images.iter().map(restore).collect::<Result<_>>().map(Some)
    }

    /// For a format that keeps neither a profile nor a gamma.
    pub fn lost_in(&self, extension: &str) -> Option<Notice> {
        let what = self
            .icc
            .as_ref()
            .map(|_| "colour profile")
            .or(self.gamma.map(|_| "gamma"))?;
        Some(Notice(format!(
            "this {} file cannot hold the {what}, so it is dropped: --profile srgb converts the colours",
            extension.to_uppercase()
        )))
    }
}

fn convert(image: &Pixels, shape: Shape, number: impl Fn(usize, f64) -> f64) -> Result<Pixels> {
    let (from, to) = (image.shape.component(), shape.component());
    Pixels::from_rows(shape, |y, row| {
        let pairs = image
            .view()
            .row(y)
            .chunks_exact(from.bytes())
            .zip(row.chunks_exact_mut(to.bytes()));
        for ((source, target), channel) in pairs.zip((0..shape.channels).cycle()) {
            to.write(number(channel, from.read(source)), target);
        }
    })
}

/// For a file that names this space and embeds no profile.
pub(crate) fn adobe_rgb() -> Option<Vec<u8>> {
    const CREATION_TIME: std::ops::Range<usize> = 24..36;
    let mut icc = ColorProfile::new_adobe_rgb().encode().ok()?;
    // The first of January 2000, so that the same input gives the same bytes.
    icc[CREATION_TIME].copy_from_slice(&[0x07, 0xd0, 0, 1, 0, 1, 0, 0, 0, 0, 0, 0]);
    Some(icc)
}

pub(crate) fn unfit() -> Notice {
    let text =
        "the input's colour profile is damaged or does not fit its channels, so it is dropped";
    Notice(text.into())
}

/// Whether a profile describes this many colours, by the signature in its header.
pub(crate) fn describes(icc: &[u8], colors: usize) -> bool {
    icc.get(16..20)
        == Some(match colors {
            1 => b"GRAY",
            3 => b"RGB ",
            _ => b"CMYK",
        })
}
