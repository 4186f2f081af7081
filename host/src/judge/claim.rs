//! Another program's result on the host, and how its numbers relate to ours.

use std::sync::Arc;

use texwarp_core::requests::{DEFAULT_STREAM, Session, StreamHandle};
use texwarp_core::{Color, Error, NumberType, Pixels, Result, Shape, Stack, Strided, require};
use texwarp_golden::{Bounds, Expected};
use texwarp_kernels::filter::srgb;

use super::request::begins_with_source;
use super::tolerance::Tolerance;
use crate::data::{ArrayShape, ArrayView};
use crate::engine::{ArraySource, Engine, JobPlan};
use crate::ops::AnyOperation;

/// What `f32` loses as it scales a number, as a share of the terms.
const SCALING_ERROR: f64 = 1.0 / (1 << 22) as f64;

/// For bindings: another program's results.
pub struct Theirs<'a> {
    pub(super) arrays: Vec<ArrayView<'a>>,
    /// The means and the deviations by which they are normalised: one, or one for each channel.
    pub normalization: Option<(Vec<f64>, Vec<f64>)>,
}

#[allow(missing_docs, clippy::missing_errors_doc)]
impl<'a> Theirs<'a> {
    pub fn new(arrays: Vec<ArrayView<'a>>) -> Self {
        Self {
            arrays,
            normalization: None,
        }
    }

    /// Those that one image of the source has, with the first level of a whole pyramid.
    pub fn shapes(source: ArraySource, operation: &AnyOperation) -> Result<Vec<ArrayShape>> {
        let (shape, layout) = source.shape()?;
        let plan = JobPlan::for_arrays(shape, layout, operation, false, false)?;
        let base = begins_with_source(operation).then_some(shape);
        Ok(base
            .iter()
            .chain(plan.results.iter())
            .map(|&own| ArrayShape::of(own))
            .collect())
    }

    /// Its first image, on the host.
    pub fn picture(&self, engine: &Engine) -> Result<Pixels> {
        let first = self.arrays.iter().flat_map(|array| array.images()).next();
        let first = first.ok_or_else(|| Error::invalid("theirs has no image"))?;
        Reader::new(engine).copy(first.stack.first)
    }

    pub(super) fn claim(
        &self,
        reader: &Reader,
        image: ArrayView,
        own: &Shape,
        converts: bool,
    ) -> Result<Claim> {
        let mut claim = Claim::new(reader.copy(image.stack.first)?, *own, converts)?;
        if let Some((mean, std)) = &self.normalization {
            let pairs = crate::data::normalization(&claim.pixels.shape, mean, std)?;
            for ([scale, offset], [mean, std]) in claim.scaling.iter_mut().zip(pairs) {
                (*scale, *offset) = (*scale / std, -mean / std);
            }
        }
        Ok(claim)
    }
}

/// Copies arrays to the host from wherever they are.
pub(crate) struct Reader<'e> {
    engine: &'e Engine,
    stream: StreamHandle,
}

impl<'e> Reader<'e> {
    pub fn new(engine: &'e Engine) -> Self {
        // SAFETY: the default stream is always there.
        unsafe { Self::on_stream(engine, DEFAULT_STREAM) }
    }

    /// # Safety
    /// The stream outlives the reader.
    pub unsafe fn on_stream(engine: &'e Engine, stream: StreamHandle) -> Self {
        Self { engine, stream }
    }

    /// On the GPU that holds this array.
    pub fn session(&self, array: Strided) -> Result<Box<dyn Session + 'e>> {
        let gpu = self.engine.gpu_holding(&[&array.into()])?;
        // SAFETY: the reader's stream is alive.
        unsafe { gpu.shared().open_on(self.stream) }
    }

    /// For an array that a view borrows.
    pub(super) fn copy(&self, array: Strided) -> Result<Pixels> {
        if !array.is_on_device || array.is_empty() {
            // SAFETY: a view borrows the array.
            return unsafe { gathered(array, array.shape) };
        }
        let span = Stack::from(array).span();
        let (start, length) = (span.start as u64, (span.end - span.start) as usize);
        // SAFETY: an array lies in one allocation, which its view borrows, and the copy has all of its span.
        unsafe {
            let copy = self.session(array)?.download_bytes(start, length)?;
            let address = copy.start() as u64 + (array.address - start);
            gathered(Strided { address, ..array }, array.shape)
        }
    }
}

/// An array as pixels of this shape, which has its sizes. Numbers of another type are not scaled.
///
/// # Safety
/// The array is readable on the host.
pub(super) unsafe fn gathered(array: Strided, shape: Shape) -> Result<Pixels> {
    let (from, to) = (array.number, shape.number);
    // SAFETY: each run lies within the array.
    let bytes =
        |address: u64, length| unsafe { std::slice::from_raw_parts(address as *const u8, length) };
    Pixels::from_rows(shape, |y, row| {
        if from == to && !row.is_empty() && array.pitch().is_some() {
            return row.copy_from_slice(bytes(array.address_of(0, y, 0), row.len()));
        }
        for (index, place) in row.chunks_exact_mut(to.bytes()).enumerate() {
            let (x, channel) = ((index / shape.channels) as u32, index % shape.channels);
            let number = bytes(array.address_of(x, y, channel), from.bytes());
            match from == to {
                true => place.copy_from_slice(number),
                false => to.write(from.read(number), place),
            }
        }
    })
}

/// The number with this index, in stored order.
pub(super) fn number_at(pixels: &Pixels, index: usize) -> f64 {
    let number = pixels.shape.number;
    number.read(&pixels.as_bytes()[index * number.bytes()..])
}

/// Pixels whose numbers are given by their index.
pub(super) fn tabulated(shape: Shape, mut number: impl FnMut(usize) -> f64) -> Result<Pixels> {
    Pixels::filled(shape, |bytes| {
        let places = bytes.chunks_exact_mut(shape.number.bytes()).enumerate();
        places.for_each(|(index, place)| shape.number.write(number(index), place));
        Ok(())
    })
}

/// The tone curves of a file that is filtered as linear floats: for each colour, the light at even steps from black to white.
pub(crate) struct Curves(pub Vec<Vec<f32>>);

impl Curves {
    fn of_srgb(codes: &Shape) -> Self {
        let steps = 2 * codes.number.white() as u32;
        let table = (0..=steps).map(|step| srgb::to_linear(step as f32 / steps as f32));
        Self(vec![table.collect(); codes.color_channels()])
    }

    /// White is 1 on both sides, and alpha has no curve.
    pub(super) fn code(&self, channel: usize, light: f64) -> f64 {
        let Some(table) = self.0.get(channel).filter(|_| light.is_finite()) else {
            return light;
        };
        let next =
            (table.partition_point(|&step| f64::from(step) < light)).clamp(1, table.len() - 1);
        let [low, high] = [table[next - 1], table[next]].map(f64::from);
        let share = ((light - low) / (high - low).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        (next as f64 - 1.0 + share) / (table.len() - 1) as f64
    }

    pub(super) fn light(&self, channel: usize, code: f64) -> f64 {
        let Some(table) = self.0.get(channel) else {
            return code;
        };
        let place = code.clamp(0.0, 1.0) * (table.len() - 1) as f64;
        let index = (place as usize).min(table.len() - 2);
        let [low, high] = [table[index], table[index + 1]].map(f64::from);
        low + (high - low) * (place - index as f64)
    }
}

pub(crate) fn check_sizes(theirs: &Shape, own: &Shape) -> Result<()> {
    let describe = |&Shape {
                        size: [width, height],
                        channels,
                        ..
                    }: &Shape| {
        format!(
            "{width}x{height} with {channels} channel{}",
            if channels == 1 { "" } else { "s" }
        )
    };
    require!(
        (theirs.size, theirs.channels) == (own.size, own.channels),
        "theirs is {}, and the result {}",
        describe(theirs),
        describe(own)
    );
    Ok(())
}

/// One of their results.
pub(crate) struct Claim {
    pub pixels: Pixels,
    /// That of our result.
    pub own: Shape,
    /// Whether that is a picture, and not sums or labels.
    pub(super) converts: bool,
    /// From our numbers to theirs: any curves, and then each channel's factor and offset.
    pub curves: Option<Arc<Curves>>,
    scaling: Vec<[f64; 2]>,
}

impl Claim {
    /// If our result `converts`, white in one type is white in the other, and codes that say they are sRGB stand for
    /// floats of light. Sums and labels keep their numbers.
    pub fn new(pixels: Pixels, own: Shape, converts: bool) -> Result<Self> {
        check_sizes(&pixels.shape, &own)?;
        let number = pixels.shape.number;
        let scale = match converts && !number.holds_labels() && !own.number.holds_labels() {
            true => number.white() / own.number.white(),
            false => 1.0,
        };
        let is_light = converts && own.number.is_float() && own.color == Color::Auto;
        let is_encoded = is_light && number.is_code() && pixels.shape.color == Color::Srgb;
        Ok(Self {
            curves: is_encoded.then(|| Arc::new(Curves::of_srgb(&pixels.shape))),
            pixels,
            own,
            converts,
            scaling: vec![[scale, 0.0]; own.channels],
        })
    }

    pub(super) fn got(&self, index: usize) -> f64 {
        number_at(&self.pixels, index)
    }

    /// Whether it is like memory that nothing has written to.
    pub(super) fn is_blank(&self) -> bool {
        let mut numbers = (0..self.own.numbers()).map(|index| self.got(index));
        numbers.all(|number| number == 0.0 || !number.is_finite())
    }

    pub(super) fn is_scaled(&self) -> bool {
        self.curves.is_some() || self.scaling.iter().any(|&scaling| scaling != [1.0, 0.0])
    }

    /// Whether its numbers were rounded to whole ones, in our type or in theirs.
    pub(super) fn has_codes(&self) -> bool {
        !(self.own.number.is_float() && self.pixels.shape.number.is_float())
    }

    /// One code in their numbers, or else 1.
    pub(super) fn code(&self, channel: usize) -> f64 {
        match self.has_codes() && self.pixels.shape.number.is_float() {
            true => self.scaling[channel][0].abs(),
            false => 1.0,
        }
    }

    /// Our number as theirs, before it is rounded.
    pub(super) fn to_theirs(&self, channel: usize, own: f64) -> f64 {
        let [scale, offset] = self.scaling[channel];
        let own = saturated(self.own.number, own);
        let own = (self.curves.as_ref()).map_or(own, |curves| curves.code(channel, own));
        saturated(self.pixels.shape.number, own * scale + offset)
    }

    /// Their result in our type.
    pub fn to_own(&self) -> Result<Pixels> {
        if !self.is_scaled() {
            // SAFETY: the pixels are borrowed.
            return unsafe { gathered(self.pixels.view().strided(), self.own) };
        }
        tabulated(self.own, |index| {
            let channel = index % self.own.channels;
            let [scale, offset] = self.scaling[channel];
            let own = (self.got(index) - offset) / scale;
            (self.curves.as_ref()).map_or(own, |curves| curves.light(channel, own))
        })
    }

    /// The bounds of one of our numbers, as those of theirs.
    pub(super) fn bounds(&self, channel: usize, bounds: Bounds, tolerance: Tolerance) -> Bounds {
        let (own, number) = (self.own.number, self.pixels.shape.number);
        let slack = tolerance.codes() * self.code(channel);
        let wanted = self.to_theirs(channel, bounds.wanted);
        if bounds.least == f64::NEG_INFINITY && bounds.most == f64::INFINITY {
            return Bounds { wanted, ..bounds };
        }
        let [mut least, mut most] = [bounds.least, bounds.most].map(|bound| own.round(bound));
        if self.is_scaled() || (number != own && number.is_float()) {
            // They may have converted a result of our type, or never have rounded to it.
            let ends = [least - half_step(own, least), most + half_step(own, most)];
            let [a, b] = ends.map(|end| self.to_theirs(channel, end));
            let error = SCALING_ERROR * (a.abs().max(b.abs()) + self.scaling[channel][1].abs());
            let error = if self.is_scaled() && error.is_finite() {
                error
            } else {
                0.0
            };
            [least, most] = [a.min(b) - error, a.max(b) + error].map(|end| number.round(end));
        }
        Bounds {
            wanted,
            least: least - slack,
            most: most + slack,
            ..bounds
        }
    }

    /// For each pixel, whether any of its numbers lies outside its bounds.
    pub(super) fn failures(&self, expected: &Expected, tolerance: Tolerance) -> Vec<bool> {
        let fails = |pixel: usize| {
            (expected.pixel(pixel).iter().enumerate()).any(|(channel, &bounds)| {
                let got = self.got(pixel * self.own.channels + channel);
                self.bounds(channel, bounds, tolerance).excess(got) > 0.0
            })
        };
        (0..self.own.texels()).map(fails).collect()
    }
}

/// The nearest number within the type's range.
fn saturated(number: NumberType, value: f64) -> f64 {
    let rounded = number.round(value);
    match !number.is_float() && (rounded - value).abs() > 0.5 {
        true => rounded,
        false => value,
    }
}

/// How far rounding to the type may have moved a number.
fn half_step(number: NumberType, value: f64) -> f64 {
    match number {
        NumberType::F16 if value.is_finite() => (value.abs() / 2048.0).max(0.5f64.powi(25)),
        NumberType::BF16 if value.is_finite() => value.abs() / 256.0,
        _ if number.is_float() => 0.0,
        _ => 0.5,
    }
}
