//! Colour profiles. Filtering needs only their tone curves: a mean of linear light is the same under
//! any primaries.

use std::sync::Arc;

use moxcms::{ColorProfile, DataColorSpace, ToneCurveEvaluator};
use texwarp_core::{Color, ComponentType, Notice, NumberType, Pixels, Result, Shape};
use texwarp_kernels::filter::srgb;

use crate::tags::Tags;

/// A curve this near to sRGB's, or to a line, is taken for it. Profiles round their curves.
const SAME_CURVE: f32 = 0.002;

/// What goes from a file to the files that are made of it.
#[derive(Clone, Default)]
pub struct Metadata {
    pub(super) icc: Option<Vec<u8>>,
    /// A PNG's exponent from light to codes, if it has no profile.
    pub(super) gamma: Option<f64>,
    /// A PNG's sRGB chunk, which holds a rendering intent.
    pub(super) srgb_intent: Option<u8>,
    /// The way back, if the image was linearised.
    curves: Option<Arc<Curves>>,
    pub tags: Tags,
}

type Curve = Box<dyn Fn(f32) -> f32>;

pub(super) enum Tone {
    /// Untagged: sRGB's for integers, and linear for floats.
    Usual,
    Srgb,
    Linear,
    /// From stored to linear, for each colour, with white at 1.
    Other(Vec<Curve>),
}

impl Tone {
    /// The mode of the stored numbers.
    pub(super) fn color(&self) -> Color {
        match self {
            Self::Srgb => Color::Srgb,
            Self::Linear => Color::Data,
            Self::Usual | Self::Other(_) => Color::Auto,
        }
    }
}

struct Curves {
    component: ComponentType,
    /// For each colour, the light halfway between each code and the next.
    steps: Vec<Vec<f32>>,
}

impl Metadata {
    /// As in PNG, a profile overrules an sRGB chunk, and either overrules a gamma.
    pub(super) fn new(icc: Option<Vec<u8>>, srgb_intent: Option<u8>, gamma: Option<f64>) -> Self {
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
    pub(super) fn fits(&self, shape: &Shape) -> bool {
        let colors = (self.tags.palette.as_ref()).map_or(shape.color_channels(), |_| 3);
        self.icc.as_ref().is_some_and(|icc| describes(icc, colors))
    }

    pub(super) fn tone(&self, shape: &Shape) -> Tone {
        let curves = match (&self.icc, self.gamma) {
            _ if self.tags.palette.is_some() => return Tone::Usual,
            _ if self.srgb_intent.is_some() => return Tone::Srgb,
            (Some(icc), _) => profile_curves(icc, shape.color_channels()),
            (_, gamma) => gamma.map(|gamma| {
                (0..shape.color_channels())
                    .map(|_| {
                        Box::new(move |stored: f32| libm::powf(stored, 1.0 / gamma as f32)) as Curve
                    })
                    .collect()
            }),
        };
        let Some(curves) = curves else {
            return Tone::Usual;
        };
        let follows = |model: fn(f32) -> f32| {
            curves.iter().all(|curve| {
                (0..=32)
                    .map(|step| step as f32 / 32.0)
                    .all(|x| (curve(x) - model(x)).abs() < SAME_CURVE)
            })
        };
        if follows(srgb::to_linear) {
            Tone::Srgb
        } else if follows(|x| x) || shape.component().is_float() {
            // A curve ends at white and floats do not, so they keep their numbers.
            Tone::Linear
        } else {
            Tone::Other(curves)
        }
    }

    /// The image in linear `f32`. It remembers the way back.
    pub(super) fn linearise(&mut self, image: &Pixels, tone: Tone) -> Result<Pixels> {
        let Tone::Other(curves) = tone else {
            return image.view().to_pixels();
        };
        let component = image.shape.component();
        let white = image.shape.component().white() as f32;
        let tables = |offset: f32, count: u32| {
            curves
                .iter()
                .map(|curve| {
                    (0..count)
                        .map(|code| curve((code as f32 + offset) / white))
                        .collect()
                })
                .collect::<Vec<Vec<f32>>>()
        };
        let light = tables(0.0, white as u32 + 1);
        self.curves = Some(Arc::new(Curves {
            component,
            steps: tables(0.5, white as u32),
        }));
        let shape = Shape {
            number: NumberType::F32,
            color: Color::Auto,
            ..image.shape
        }
        .resized(image.shape.size)?;
        convert(image, shape, |channel, code| {
            light
                .get(channel)
                .map_or(code / f64::from(white), |table| table[code as usize].into())
        })
    }

    /// The images in the curve and the depth of the file that was linearised, if one was.
    pub fn restore(&self, images: &[Pixels]) -> Result<Option<Vec<Pixels>>> {
        let restore = |Curves { component, steps }: &Curves, image: &Pixels| {
            let shape = Shape {
                number: (*component).into(),
                color: Color::Auto,
                ..image.shape
            };
            convert(image, shape, |channel, light| {
                steps
                    .get(channel)
                    .map_or(light * component.white(), |steps| {
                        steps.partition_point(|&step| step < light as f32) as f64
                    })
            })
        };
        self.curves
            .as_ref()
            .map(|curves| images.iter().map(|image| restore(curves, image)).collect())
            .transpose()
    }

    /// For a format that keeps neither a profile nor a gamma.
    pub fn lost_in(&self, extension: &str) -> Option<Notice> {
        let what = self
            .icc
            .as_ref()
            .map(|_| "colour profile")
            .or(self.gamma.map(|_| "gamma"))?;
        Some(Notice(format!(
            "this {} file cannot hold the {what}, so it is dropped",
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

/// A profile that is made of tables alone has no curves, and counts as sRGB.
fn profile_curves(icc: &[u8], colors: usize) -> Option<Vec<Curve>> {
    let profile = ColorProfile::new_from_slice(icc).ok()?;
    let curves = match (profile.color_space, colors) {
        (DataColorSpace::Gray, 1) => vec![profile.gray_trc],
        (DataColorSpace::Rgb, 1) => vec![profile.green_trc],
        (DataColorSpace::Rgb, 3) => vec![profile.red_trc, profile.green_trc, profile.blue_trc],
        _ => return None,
    };
    let evaluate = |curve: Box<dyn ToneCurveEvaluator + Send + Sync>| {
        Box::new(move |stored| curve.evaluate_value(stored)) as Curve
    };
    curves
        .into_iter()
        .map(|curve| curve?.make_linear_evaluator().ok().map(evaluate))
        .collect()
}

pub(super) fn unfit() -> Notice {
    let text =
        "the input's colour profile is damaged or does not fit its channels, so it is dropped";
    Notice(text.into())
}

/// Whether a profile describes this many colours, by the signature in its header.
pub(super) fn describes(icc: &[u8], colors: usize) -> bool {
    icc.get(16..20)
        == Some(match colors {
            1 => b"GRAY",
            3 => b"RGB ",
            _ => b"CMYK",
        })
}
