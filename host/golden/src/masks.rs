//! Missing numbers: the values and weights that an image is split into, and their quotient.

use glam::DVec4;

use super::picture::Coding;
use super::{Estimate, judge};
use texwarp_core::requests::MaskSpec;
use texwarp_core::{PixelView, Pixels, Result, VerifyTally};
use texwarp_core::{Shape, Workers};

const LEAST_WEIGHT: f64 = 0.5 - 1.0 / 4096.0;

pub struct Mask {
    spec: MaskSpec,
    coding: Coding,
}

impl Mask {
    pub fn new(spec: MaskSpec, source: Shape) -> Self {
        Self {
            spec,
            coding: Coding(source),
        }
    }

    fn is_nodata(&self, number: f64) -> bool {
        let MaskSpec {
            nodata,
            number: kind,
        } = self.spec;
        let number = if kind.is_float() {
            number
        } else {
            kind.value_of(kind.bits_of(number))
        };
        number == nodata || (number.is_nan() && nodata.is_nan())
    }

    fn is_missing(&self, numbers: [f64; 4], channel: usize) -> bool {
        let shape = self.coding.0;
        let is_nodata = |number: &f64| self.is_nodata(*number);
        match shape.is_srgb() || shape.has_straight_alpha() {
            false => is_nodata(&numbers[channel]),
            true if shape.component().is_float() && self.spec.nodata != 0.0 => {
                numbers[..shape.channels].iter().any(is_nodata)
            }
            true => numbers[..shape.color_channels()].iter().all(is_nodata),
        }
    }

    /// The values and the weights, in images of these shapes.
    pub fn split(&self, source: PixelView, shapes: [Shape; 2]) -> Result<[Pixels; 2]> {
        let part = |shape: Shape, kept: &dyn Fn([f64; 4]) -> DVec4| {
            Pixels::from_rows(shape, |y, row| {
                for (x, texel) in (0..).zip(row.chunks_mut(shape.texel_bytes())) {
                    let numbers = source.numbers(x, y);
                    let missing = [0, 1, 2, 3].map(|channel| self.is_missing(numbers, channel));
                    Coding(shape).store(
                        DVec4::select(missing.into(), DVec4::ZERO, kept(numbers)),
                        texel,
                    );
                }
            })
        };
        Ok([
            part(shapes[0], &|numbers| self.coding.decode(numbers).value)?,
            part(shapes[1], &|_| DVec4::ONE)?,
        ])
    }

    /// Judges a result against the filtered values and weights.
    pub fn check(
        &self,
        workers: &Workers,
        [values, weights]: [PixelView; 2],
        result: PixelView,
    ) -> Result<VerifyTally> {
        let (coding, size) = (self.coding, values.shape.size);
        judge::check_shape(result.shape, Shape { size, ..coding.0 })?;
        let weight =
            |x, y| DVec4::from([0, 1, 2, 3].map(|c| weights.numbers(x, y)[c % weights.channels()]));
        let white = coding.decode([coding.0.component().white(); 4]).value;
        let exact = |x, y| {
            let is_missing = weight(x, y).cmplt(DVec4::splat(LEAST_WEIGHT));
            let mean = DVec4::from(values.numbers(x, y)) / weight(x, y);
            let mut exact = Estimate::exact(DVec4::select(is_missing, DVec4::ZERO, mean));
            // The back end decoded its own values.
            exact.peak += 4.0 * white * f64::from(coding.0.is_srgb());
            exact
        };
        // What is rightly missing, or was moved so as not to seem so, is given the model's number.
        let (component, mut wrong) = (coding.0.component(), None);
        let comparable = Pixels::from_rows(result.shape, |y, row| {
            row.copy_from_slice(result.row(y));
            for (x, texel) in (0..).zip(row.chunks_mut(result.shape.texel_bytes())) {
                let (stored, expected) = (result.numbers(x, y), coding.encode(exact(x, y).value));
                for (c, bytes) in texel.chunks_mut(component.bytes()).enumerate() {
                    let (is_missing, is_integer) =
                        (weight(x, y)[c] < LEAST_WEIGHT, !self.spec.number.is_float());
                    if is_missing != self.is_missing(stored, c) && (is_missing || is_integer) {
                        wrong = wrong.or(Some((x, y, is_missing)));
                    }
                    let could_seem_missing = [-0.25, 0.25]
                        .iter()
                        .any(|off| self.is_nodata(expected[c] + off));
                    let was_moved = is_integer
                        && could_seem_missing
                        && (stored[c] - self.spec.nodata).abs() == 1.0;
                    if is_missing || was_moved {
                        component.write(expected[c], bytes);
                    }
                }
            }
        })?;
        if let Some((x, y, is_missing)) = wrong {
            let should = if is_missing { "should" } else { "should not" };
            return Err(judge::failure(format_args!(
                "({x}, {y}) {should} be missing"
            )));
        }
        judge::check_image(workers, comparable.view(), coding, exact, |_, _| Vec::new())
    }
}
