//! Warnings for calls that succeed, but take a tensor for the picture that it is not.

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use texwarp::NumberType;
use texwarp::jobs::keywords::Call;

use crate::array::{Array, tuple};
use crate::description::Description;
use crate::outputs::Arrangement;
use crate::package::{Order, step};
use crate::sources::{Input, axes_of};

/// How many pixels of an image are looked at.
const GLIMPSED: usize = 256;

/// A sharp filter takes an alpha this far beyond 0 or 1, so its results are still pictures.
const OVERSHOOT: f64 = 0.3;

/// No mean or deviation of numbers from 0 to 1 comes near this.
const LEAST_OF_CODES: f64 = 10.0;

/// Looks at a call's first image.
pub fn check(
    function: &str,
    input: &Input,
    call: &Call,
    arrangement: &Arrangement,
    order: &Order,
) -> PyResult<()> {
    let (py, array) = (input.pixels.py(), Array::of(&input.pixels)?.description);
    let (shape, number) = (&array.shape[..], array.number);
    let warn = |keyword: &str, text: String| step!(py, _warnings.warn_once(keyword, text));
    if arrangement.layout.is_none()
        && let &[.., first, middle, last @ (5..)] = shape
        && (input.is_tensor || first <= 4 || (middle == last && first != last))
    {
        let [theirs, ours] =
            ["NCHW", "NHWC"].map(|axes| &axes[4usize.saturating_sub(shape.len())..]);
        let text = format!(
            "an array of shape {} is taken as {last} channels: give layout=\"{theirs}\" if its channels \
             come first, or else layout=\"{ours}\"",
            tuple(shape)
        );
        warn("layout", text)?;
    }

    let axes = axes_of(shape, arrangement.layout, arrangement.is_listed)?;
    let axis = |letter| (axes.find(letter)).map_or((1, 0), |at| (shape[at], array.strides[at]));
    let glimpse = |keyword, channel: i64| {
        let [(height, down), (width, across)] = ['H', 'W'].map(axis);
        let plane = Description {
            address: array.address.wrapping_add_signed(channel * axis('C').1),
            shape: [height, width][..].into(),
            strides: [down, across][..].into(),
            ..array
        };
        match shape.contains(&0) {
            true => Ok(None),
            false => range_of(py, keyword, &plane, order),
        }
    };
    let weighs_by_alpha =
        call.alpha().or(input.alpha).is_none() && !call.copies() && function != "sat";
    if number.is_float()
        && axis('C').0 == 4
        && weighs_by_alpha
        && let Some([least, most]) = glimpse("alpha", 3)?
        && (least < -OVERSHOOT || most > 1.0 + OVERSHOOT)
    {
        let text = format!(
            "the fourth channel is taken for alpha, and weights the others, but it has numbers from {least:.3} to \
             {most:.3}: give alpha=\"separate\" if it is data, or else alpha=\"straight\""
        );
        warn("alpha", text)?;
    }

    check_normalization(py, arrangement, number, || glimpse("mean", 0))
}

/// `glimpse` gives the range of some of an image's floats.
pub fn check_normalization(
    py: Python,
    arrangement: &Arrangement,
    number: NumberType,
    glimpse: impl FnOnce() -> PyResult<Option<[f64; 2]>>,
) -> PyResult<()> {
    let named =
        (arrangement.normalization.iter()).flat_map(|(mean, std)| [("mean", mean), ("std", std)]);
    let mut large =
        named.filter(|(_, numbers)| numbers.iter().any(|own| own.abs() > LEAST_OF_CODES));
    if let Some((name, _)) = large.next()
        && (!number.is_float()
            || glimpse()?.is_some_and(|[least, most]| least >= 0.0 && most > 0.0 && most <= 1.0))
    {
        let (verb, divisor) = match number.is_float() {
            true => ("seem to run", 255.0),
            false => ("are scaled to run", number.white()),
        };
        let text = format!(
            "the image's numbers {verb} from 0 to 1, and {name} is far larger: divide mean and std by {divisor}"
        );
        step!(py, _warnings.warn_once("mean", text))?;
    }
    Ok(())
}

/// The least and the greatest of some numbers of a plane, which is not empty. Reading a GPU's makes the host
/// wait, so each place in a program does that once for each keyword.
fn range_of(
    py: Python,
    keyword: &str,
    plane: &Description,
    order: &Order,
) -> PyResult<Option<[f64; 2]>> {
    let span @ (lowest, _) = plane.span();
    let copy: Option<Bound<PyByteArray>> = match order.made().filter(|_| plane.is_on_device) {
        None => None,
        Some(order) if step!(py, _warnings.is_first_look(keyword))?.is_truthy()? => {
            Some(order.call_method1(intern!(py, "read"), span)?.cast_into()?)
        }
        Some(_) => return Ok(None),
    };
    let first = copy.as_ref().map_or(plane.address, |copy| {
        copy.data() as u64 + (plane.address - lowest)
    });
    let (number, width, texels) = (
        plane.number,
        plane.shape[1],
        plane.shape[0] * plane.shape[1],
    );
    // An odd step does not keep to one column of an even width.
    let numbers = (0..texels).step_by((texels / GLIMPSED) | 1).map(|index| {
        let offset =
            (index / width) as i64 * plane.strides[0] + (index % width) as i64 * plane.strides[1];
        let start = first.wrapping_add_signed(offset) as *const u8;
        // SAFETY: the number is one of the plane's, on the host or in the copy of its span, and both are alive.
        number.read(unsafe { std::slice::from_raw_parts(start, number.bytes()) })
    });
    let widen = |[least, most]: [f64; 2], own: f64| [least.min(own), most.max(own)];
    Ok(Some(
        numbers.fold([f64::INFINITY, f64::NEG_INFINITY], widen),
    ))
}
