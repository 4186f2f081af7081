//! Missing numbers: the values and weights that an image is split into, and their quotient.

use glam::DVec4;
use texwarp_core::requests::{JoinRequest, Missing, SplitRequest};
use texwarp_core::{NumberType, PixelView, Pixels, Result, Shape, Strided, VerifyTally, Workers};

use crate::estimate::Estimate;
use crate::expected::{Bounds, Expected, Standing};
use crate::judge::{Candidate, Judge};
use crate::missing::{Joined, pixel, tabulate};
use crate::picture::Coding;
use crate::{judge, transfer};

const LEAST_WEIGHT: f64 = 0.5 - 1.0 / 4096.0;

/// Fails unless the layers hold the source's values and weights.
///
/// # Safety
/// All of the arrays are readable on the host.
pub unsafe fn check_split(workers: &Workers, request: &SplitRequest) -> Result<VerifyTally> {
    let (missing, from) = (&request.missing, &request.from);
    let mask = Mask::of(missing, from.size, stand_in(missing));
    let (shape, white) = (mask.coding.0, white(missing));
    // As the source is filtered, with one number for all that is missing.
    let source = tabulate(shape, |x, y| {
        // SAFETY: the source and its mask are of this size.
        let read = |array: &Strided| unsafe { pixel(array, x, y) };
        let (stored, flags) = (read(from), request.mask.as_ref().map_or([0; 4], read));
        std::array::from_fn(|c| {
            let number = from.number.value_of(stored[c]);
            let is_marked = flags[c] != 0 || Some(number) == missing.nodata();
            let value = number / white;
            (shape.number).bits_of(if is_marked { mask.nodata } else { value })
        })
    })?;
    let shapes = request.layers.map(|layer| layer.shape.verbatim());
    let [values, weights] = mask.split(source.view(), shapes)?;
    // SAFETY: the layers are readable.
    let [found_values, found_weights] = request.layers.map(|layer| unsafe { copy(&layer) });
    if found_weights?.as_bytes() != weights.as_bytes() {
        return Err(judge::failure("the weights do not say what is missing"));
    }
    let exact = |x, y| {
        let mut exact = Estimate::exact(values.view().numbers(x, y).into());
        if mask.coding.is_tabulated() {
            // The table's entries are rounded, but for black, and then multiplied by alpha.
            let alpha = (mask.coding.straight_alpha()).map_or(1.0, |c| exact.value[c] / 255.0);
            let is_black = exact.value.cmpeq(DVec4::ZERO);
            exact.peak += DVec4::select(is_black, DVec4::ZERO, mask.coding.white() * alpha);
        }
        exact
    };
    let found = found_values?;
    Judge::new(workers).exactly(found.view(), Coding(found.shape), exact)
}

/// Fails unless the caller's arrays hold the quotient of the layers. An export cannot be undone, so
/// the quotient is made again, judged, and then compared with what was exported.
///
/// # Safety
/// All of the arrays are readable on the host.
pub unsafe fn check_join(workers: &Workers, request: &JoinRequest) -> Result<VerifyTally> {
    let (missing, export) = (&request.missing, &request.export);
    let nodata = match missing.nodata() {
        Some(nodata) if !missing.is_masked() && !export.copies(NumberType::F64) => {
            f64::from(nodata as f32)
        }
        _ => stand_in(missing),
    };
    // SAFETY: the layers are readable.
    let joined = unsafe { Joined::of(request) }?;
    // SAFETY: the layers are readable.
    let [values, weights] = request.layers.map(|layer| unsafe { copy(&layer) });
    let (values, weights) = (values?, weights?);
    let mask = Mask::of(missing, export.to.size, nodata);
    let layers = [values.view(), weights.view()];
    let tally = mask.check(workers, layers, joined.filtered.view())?;
    check_delivery(missing, &joined, weights.view())?;
    for transfer in joined.transfers(request) {
        // SAFETY: `joined` is alive, and the caller's arrays are readable.
        unsafe { transfer::check(&transfer) }?;
    }
    Ok(tally)
}

/// What another program's result may be, in the source's own numbers, from what its layers may be. No mask is judged.
pub fn expect_join(missing: &Missing, values: &Expected, weights: &Expected) -> Result<Expected> {
    let (coding, white) = (Coding(missing.filtered()), white(missing));
    let nodata = missing.nodata().filter(|_| !missing.is_masked());
    let integer_nodata = nodata.filter(|_| !missing.source().number.is_float());
    Expected::from_pixels(values.size, values.channels, |index, all| {
        let weight_of = |channel: usize| weights.pixel(index)[channel % weights.channels];
        let of_weights =
            |part: fn(&Bounds) -> f64| DVec4::from([0, 1, 2, 3].map(|c| part(&weight_of(c))));
        let (sum, weight) = (values.candidate(index), of_weights(|own| own.wanted));
        let mut mean = Estimate::exact(sum.value() / weight);
        mean.peak += 4.0 * coding.white() * f64::from(coding.0.is_srgb());
        let error = (sum.margin() + mean.value.abs() * of_weights(Bounds::margin))
            / of_weights(|own| own.least);
        let present = Candidate::from(mean).widened(error).own_bounds(coding);
        for (channel, (bounds, own)) in all.iter_mut().zip(present).enumerate() {
            // An integer that would equal the nodata moves to the next.
            let is_near = |nodata: f64| (own.least - 0.5..=own.most + 0.5).contains(&nodata);
            let moved = f64::from(integer_nodata.is_some_and(is_near));
            *bounds = match (weight_of(channel), nodata) {
                (weight, _) if weight.least >= LEAST_WEIGHT => Bounds {
                    wanted: own.wanted * white,
                    least: own.least * white - moved,
                    most: own.most * white + moved,
                    ..own
                },
                (weight, Some(nodata)) if weight.most < LEAST_WEIGHT => Bounds::exactly(nodata),
                _ => Bounds::anything(f64::NAN, Standing::Loose),
            };
        }
    })
}

/// Fails unless the result and its mask follow from the filtered numbers.
fn check_delivery(missing: &Missing, joined: &Joined, weights: PixelView) -> Result<()> {
    let (filtered, shape) = (joined.filtered.view(), joined.result.shape);
    let result = |number: f64| match missing.nodata() {
        // The product is rounded to `f32` first, which decides its ties.
        _ if missing.is_masked() => f64::from((number * white(missing)) as f32),
        Some(nodata) if number.to_bits() == stand_in(missing).to_bits() => nodata,
        _ => number,
    };
    let is_missing = |x, y, c: usize| match missing.is_masked() {
        true => filtered.numbers(x, y)[c].is_nan(),
        false => weights.numbers(x, y)[c % weights.channels()] < LEAST_WEIGHT,
    };
    for (x, y, c) in transfer::places(&filtered.strided()) {
        // SAFETY: these pixels are borrowed, and all of one size.
        let bits = |pixels: &Pixels| unsafe { pixel(&pixels.view().strided(), x, y)[c] };
        let expected = shape.number.bits_of(result(filtered.numbers(x, y)[c]));
        let [found, expected] =
            [bits(&joined.result), expected].map(|bits| shape.number.value_of(bits));
        if found != expected && !(found.is_nan() && expected.is_nan()) {
            return Err(judge::failure(format!(
                "({x}, {y}) is {found}, not {expected}"
            )));
        }
        if (joined.mask.as_ref()).is_some_and(|mask| bits(mask) != u64::from(is_missing(x, y, c))) {
            return Err(judge::failure(format!("the mask is wrong at ({x}, {y})")));
        }
    }
    Ok(())
}

/// What marks a missing number as it is filtered, which is in at most 32 bits.
fn stand_in(missing: &Missing) -> f64 {
    match missing.nodata().filter(|_| !missing.is_masked()) {
        Some(nodata) if nodata.is_finite() => (nodata as f32).clamp(f32::MIN, f32::MAX).into(),
        nodata => nodata.unwrap_or(f64::NAN),
    }
}

/// What the source's numbers are divided by before they are filtered.
fn white(missing: &Missing) -> f64 {
    match missing.source().number {
        number if missing.is_masked() && number.is_code() => number.white(),
        _ => 1.0,
    }
}

/// # Safety
/// The array is readable on the host.
unsafe fn copy(array: &Strided) -> Result<Pixels> {
    // SAFETY: the copy has the array's size.
    tabulate(array.shape.verbatim(), |x, y| unsafe { pixel(array, x, y) })
}

struct Mask {
    /// As the source holds it.
    nodata: f64,
    /// Of the caller's array, which may be filtered as another.
    number: NumberType,
    coding: Coding,
}

impl Mask {
    /// For the image that a source is filtered as, in which `nodata` marks what is missing.
    fn of(missing: &Missing, size: [u32; 2], nodata: f64) -> Self {
        let filtered = missing.filtered().with_size(size);
        let number = match missing.is_masked() {
            true => filtered.number,
            false => missing.source().number,
        };
        Self {
            nodata,
            number,
            coding: Coding(filtered),
        }
    }

    fn is_nodata(&self, number: f64) -> bool {
        let (nodata, kind) = (self.nodata, self.number);
        let number = match kind.is_float() {
            true => number,
            false => kind.round(number),
        };
        number == nodata || (number.is_nan() && nodata.is_nan())
    }

    fn is_missing(&self, numbers: [f64; 4], channel: usize) -> bool {
        let shape = self.coding.0;
        let is_nodata = |number: &f64| self.is_nodata(*number);
        match shape.is_srgb() || shape.has_straight_alpha() {
            false => is_nodata(&numbers[channel]),
            true if self.number.is_float() && self.nodata != 0.0 => {
                numbers[..shape.channels].iter().any(is_nodata)
            }
            true => numbers[..shape.color_channels()].iter().all(is_nodata),
        }
    }

    /// The values and the weights, in images of these shapes.
    fn split(&self, source: PixelView, shapes: [Shape; 2]) -> Result<[Pixels; 2]> {
        let part = |shape: Shape, kept: &dyn Fn([f64; 4]) -> DVec4| {
            Coding(shape).round(|x, y| {
                let numbers = source.numbers(x, y);
                let missing = [0, 1, 2, 3].map(|channel| self.is_missing(numbers, channel));
                DVec4::select(missing.into(), DVec4::ZERO, kept(numbers))
            })
        };
        Ok([
            part(shapes[0], &|numbers| self.coding.decode(numbers).value)?,
            part(shapes[1], &|_| DVec4::ONE)?,
        ])
    }

    /// Judges a result against the filtered values and weights.
    fn check(
        &self,
        workers: &Workers,
        [values, weights]: [PixelView; 2],
        result: PixelView,
    ) -> Result<VerifyTally> {
        let (coding, size) = (self.coding, values.shape.size);
        judge::check_shape(result.shape, Shape { size, ..coding.0 })?;
        let weight =
            |x, y| DVec4::from([0, 1, 2, 3].map(|c| weights.numbers(x, y)[c % weights.channels()]));
        let white = coding.white();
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
                        (weight(x, y)[c] < LEAST_WEIGHT, !self.number.is_float());
                    if is_missing != self.is_missing(stored, c) && (is_missing || is_integer) {
                        wrong = wrong.or(Some((x, y, is_missing)));
                    }
                    let could_seem_missing = [-0.25, 0.25]
                        .iter()
                        .any(|off| self.is_nodata(expected[c] + off));
                    let was_moved =
                        is_integer && could_seem_missing && (stored[c] - self.nodata).abs() == 1.0;
                    if is_missing || was_moved {
                        component.write(expected[c], bytes);
                    }
                }
            }
        })?;
        if let Some((x, y, is_missing)) = wrong {
            let should = if is_missing { "should" } else { "should not" };
            return Err(judge::failure(format!("({x}, {y}) {should} be missing")));
        }
        Judge::new(workers).exactly(comparable.view(), coding, exact)
    }
}
