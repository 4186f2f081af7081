//! Runs a request on the CPU, with mistakes. It runs in floats, so that a result shows how it was rounded.

use glam::{DAffine2, DVec2};
use texwarp_core::{Color, NumberType, PixelLevels, Pixels, Shape, TextureKind, Wrap};

use super::claim::{number_at, tabulated};
use super::mistakes::{Corners, Mistake};
use super::request::Request;
use super::subject::{Rerun, Subject};
use crate::engine::Texture;
use crate::ops::{AnyFilter, AnyOperation, Deviation};

/// A position this near to a texel's edge may take either texel.
const TIE: f64 = 1e-3;

impl Request<'_> {
    pub(super) fn possible_mistakes(&self) -> Vec<Mistake> {
        let (source, mut operation) = (self.source.shape(), self.operation.clone());
        let mut all = vec![Mistake::Unwidened, Mistake::Inverse];
        all.extend(Mistake::in_meaning(&source, self.curves.is_some()));
        all.extend(Mistake::shifts());
        all.extend(Corners::ALL.map(Mistake::AlignCorners));
        if operation.edges().is_some() {
            all.extend(Wrap::ALL.iter().copied().map(Mistake::Wrap));
            all.push(Mistake::Renormalised);
        }
        // A resize of a flipped source is a flipped result.
        if !matches!(operation, AnyOperation::Resize(_)) {
            all.extend(Mistake::FLIPS.map(Mistake::FlippedSource));
        }
        all.extend(operation.usual_filters().into_iter().map(Mistake::Filter));
        all
    }

    pub(super) fn run_with(&self, mistakes: &[Mistake]) -> Option<Rerun> {
        let mut deviation = Deviation::default();
        mistakes
            .iter()
            .for_each(|&mistake| self.deviate(&mut deviation, mistake));
        let copies = deviation
            .filter
            .map_or(self.operation.copies(), AnyFilter::copies);
        if !copies {
            return self.run_deviating(mistakes, &deviation);
        }
        let nudged = |nudge: [f64; 2]| {
            let source = DAffine2::from_translation(nudge.into()) * deviation.source;
            self.run_deviating(
                mistakes,
                &Deviation {
                    source,
                    ..deviation
                },
            )
        };
        let Some(later) = nudged([TIE, TIE]) else {
            return self.run_deviating(mistakes, &deviation);
        };
        let others = [[-TIE, -TIE], [TIE, -TIE], [-TIE, TIE]]
            .into_iter()
            .filter_map(nudged);
        Some(Rerun {
            tipped: others.map(|other| other.results).collect(),
            ..later
        })
    }

    fn run_deviating(&self, mistakes: &[Mistake], deviation: &Deviation) -> Option<Rerun> {
        let floats = self.floats.get_or_init(|| self.as_floats()).as_deref();
        let given = self.source.shape();
        let shape = Mistake::misread(mistakes, floats.map_or(given, |levels| levels[0].shape));
        let mut operation = self.operation.clone();
        let nodata = operation.nodata_mut().and_then(|nodata| *nodata);
        let has_missing = (nodata.is_some() || self.mask.is_some()) && !operation.copies();
        if floats.is_some() {
            if let Some(edges) = operation
                .edges()
                .filter(|edges| !edges.has_default_border())
            {
                edges.set_border(edges.color(&given).ok()?);
            }
            (operation.nodata_mut().into_iter())
                .for_each(|own| *own = has_missing.then_some(f64::NAN));
        }
        let mut operation = operation.deviating(deviation, self.plane(), self.layout)?;
        for &mistake in mistakes {
            match mistake {
                Mistake::Wrap(wrap) => operation.edges()?.wrap = Some([wrap; 2]),
                // What is missing gets no weight, and the default border is missing.
                Mistake::Renormalised if floats.is_some() && !operation.copies() => {
                    *operation.edges()? = Default::default();
                    operation.edges()?.wrap = Some([Wrap::Border; 2]);
                    *operation.nodata_mut()? = Some(f64::NAN);
                }
                Mistake::Renormalised => return None,
                _ => {}
            }
        }

        let curves = (self.curves.as_deref()).filter(|_| mistakes.contains(&Mistake::FiltersCodes));
        let levels = floats.unwrap_or(self.stored_levels());
        let encoded = match curves {
            Some(curves) => Some(mapped(levels, |channel, light| {
                curves.code(channel, light)
            })?),
            None => None,
        };
        let mut results = self.run_on(encoded.as_deref().unwrap_or(levels), shape, &operation)?;
        if let Some(curves) = curves {
            results = mapped(&results, |channel, code| curves.light(channel, code))?;
        }
        let scale = match floats.is_some() && operation.makes_pictures() {
            true => white(&given),
            false => 1.0,
        };
        if self.has_base {
            results.insert(0, levels[0].view().to_pixels().ok()?);
        }
        if floats.is_some() && operation.nodata_mut().is_some_and(|own| own.is_some()) {
            let filler = nodata.unwrap_or(if has_missing { f64::NAN } else { 0.0 }) / scale;
            results = mapped(
                &results,
                |_, number| if number.is_nan() { filler } else { number },
            )?;
        }
        Some(Rerun {
            results,
            scale,
            tipped: Vec::new(),
        })
    }

    /// For each result, the weight that a border would have in each pixel.
    pub(super) fn border_shares(&self) -> Option<Vec<Pixels>> {
        let mut operation = self.operation.clone();
        if operation.joins_channels().is_some() {
            return None;
        }
        let edges = operation.edges()?;
        edges.wrap = Some([Wrap::Border; 2]);
        edges.set_border([1.0; 4]);
        (operation.nodata_mut().into_iter()).for_each(|nodata| *nodata = None);
        let shape = self.plane().with_channels(1).verbatim();
        let black = [Pixels::filled(shape.resized(shape.size).ok()?, |_| Ok(())).ok()?];
        let mut shares = self.run_levels(&black, shape, &operation)?;
        if self.has_base {
            shares.splice(0..0, black);
        }
        Some(shares)
    }

    fn deviate(&self, deviation: &mut Deviation, mistake: Mistake) {
        let [source, output] =
            [self.layout.size, self.shapes()[0].size].map(|size| DVec2::from(size.map(f64::from)));
        let (before, after) = match mistake {
            Mistake::Shift { output, source } => (
                DAffine2::from_translation(output),
                DAffine2::from_translation(source),
            ),
            Mistake::AlignCorners(corners) => corners.misplacements(output, source),
            Mistake::FlippedSource(flips) => {
                let flips = DVec2::from(flips.map(f64::from));
                let flip =
                    DAffine2::from_scale_angle_translation(1.0 - 2.0 * flips, 0.0, flips * source);
                (DAffine2::IDENTITY, flip)
            }
            _ => (DAffine2::IDENTITY, DAffine2::IDENTITY),
        };
        (deviation.output, deviation.source) =
            (before * deviation.output, after * deviation.source);
        match mistake {
            Mistake::Inverse => deviation.is_inverse = true,
            Mistake::Unwidened => deviation.is_unwidened = true,
            Mistake::Filter(filter) => deviation.filter = Some(filter),
            _ => {}
        }
    }

    /// With the colour and the alpha of `meaning`.
    fn run_on(
        &self,
        levels: &[Pixels],
        meaning: Shape,
        operation: &AnyOperation,
    ) -> Option<Vec<Pixels>> {
        match &self.paged {
            Some(texture) if meaning == texture.shape() => {
                texture.engine.run(texture, operation).ok()
            }
            Some(_) => None,
            None => self.run_levels(levels, meaning, operation),
        }
    }

    fn run_levels(
        &self,
        levels: &[Pixels],
        meaning: Shape,
        operation: &AnyOperation,
    ) -> Option<Vec<Pixels>> {
        if let ([only], TextureKind::D2) = (levels, self.layout.kind) {
            let view = only
                .view()
                .with_color(meaning.color)
                .with_alpha(meaning.alpha);
            return self.cpu.run(view, operation).ok();
        }
        let levels = levels.iter().map(|level| level.view().to_pixels().ok());
        let levels = PixelLevels::new(
            self.layout.kind,
            self.layout.slices,
            levels.collect::<Option<_>>()?,
        )
        .ok()?;
        let levels = levels.with_color(meaning.color).with_alpha(meaning.alpha);
        self.cpu
            .run(&Texture::from_levels(&self.cpu, &levels).ok()?, operation)
            .ok()
    }

    /// The source, and any levels that came with it.
    fn stored_levels(&self) -> &[Pixels] {
        let levels = &self.source.pyramid;
        &levels[..if self.source.is_stored {
            levels.len()
        } else {
            levels.len().min(1)
        }]
    }

    /// With NaN for what is missing. Labels and sums are never rounded, and a virtual source is too large.
    fn as_floats(&self) -> Option<Vec<Pixels>> {
        let (given, mut operation) = (self.source.shape(), self.operation.clone());
        if given.number.holds_labels() || self.paged.is_some() || !self.converts() {
            return None;
        }
        let is_data = given.channels > 4 || !(given.number.is_float() || given.number.is_code());
        let meaning = match (is_data, given.is_srgb()) {
            (true, _) => given.verbatim(),
            (false, true) => Shape {
                color: Color::Srgb,
                ..given
            },
            (false, false) => given,
        };
        let nodata = operation
            .nodata_mut()
            .and_then(Option::take)
            .filter(|_| !operation.copies());
        let nodata = nodata.map(|nodata| given.number.round(nodata));
        // One channel of a colour may well be 0 or 255, so it takes them all to make it missing.
        let has_colors =
            given.number.is_code() && (meaning.is_srgb() || meaning.has_straight_alpha());
        let convert = |level: &Pixels| {
            let is_nodata = |index| Some(number_at(level, index)) == nodata;
            let is_missing = |index: usize| match has_colors {
                _ if (self.mask.as_ref()).is_some_and(|mask| number_at(mask, index) != 0.0) => true,
                _ if nodata.is_none() => false,
                true => (0..given.color_channels())
                    .all(|c| is_nodata(index - index % given.channels + c)),
                false => is_nodata(index),
            };
            let shape = meaning
                .with_size(level.shape.size)
                .with_number(NumberType::F32);
            let number = |index| {
                if is_missing(index) {
                    f64::NAN
                } else {
                    number_at(level, index) / white(&given)
                }
            };
            tabulated(shape, number).ok()
        };
        self.stored_levels().iter().map(convert).collect()
    }
}

/// The number that becomes 1 among floats.
fn white(shape: &Shape) -> f64 {
    if shape.number.is_code() {
        shape.number.white()
    } else {
        1.0
    }
}

/// `map` takes a channel and its number.
fn mapped(images: &[Pixels], map: impl Fn(usize, f64) -> f64) -> Option<Vec<Pixels>> {
    let each = |image: &Pixels| {
        let number = |index| map(index % image.shape.channels, number_at(image, index));
        tabulated(image.shape, number).ok()
    };
    images.iter().map(each).collect()
}
