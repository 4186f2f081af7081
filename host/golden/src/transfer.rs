//! Moves between arrays, a number at a time.

use texwarp_core::requests::{Scaling, TransferRequest};
use texwarp_core::{NumberType, Result, Strided};

use crate::judge;

/// What `f32` loses in a number, a factor, a term and their sum, as a share of their magnitudes.
const SCALING_ERROR: f64 = 1.0 / (1 << 22) as f64;

pub fn places(array: &Strided) -> impl Iterator<Item = (u32, u32, usize)> + use<> {
    let ([width, height], channels) = (array.size, array.channels);
    (0..height)
        .flat_map(move |y| (0..width).flat_map(move |x| (0..channels).map(move |c| (x, y, c))))
}

/// # Safety
/// The number is readable.
pub unsafe fn bits_at(array: &Strided, (x, y, channel): (u32, u32, usize)) -> u64 {
    let mut bits = [0; 8];
    let start = array.address_of(x, y, channel) as *const u8;
    // SAFETY: the number is readable, and has at most 8 bytes.
    unsafe { start.copy_to_nonoverlapping(bits.as_mut_ptr(), array.number.bytes()) };
    u64::from_le_bytes(bits)
}

/// What a number becomes, and how far from that `f32` may put it.
fn scaled(scaling: &Scaling, channel: usize, number: f64) -> (f64, f64) {
    let ([mean, std], value) = (scaling.channels[channel], number / scaling.from_white);
    let gain = scaling.to_white / std;
    let error = SCALING_ERROR * ((value.abs() + mean.abs()) * gain).abs();
    ((value - mean) * gain, error + f64::from(f32::MIN_POSITIVE))
}

/// The bits of a label as those of another type.
fn cast(bits: u64, from: NumberType, to: NumberType) -> u64 {
    let count = |number: NumberType| 1i128 << (8 * number.bytes());
    let label = match from.letter() {
        'b' => i128::from(bits != 0),
        'f' => i128::from(from.value_of(bits) as i64),
        'i' if i128::from(bits) >= count(from) / 2 => i128::from(bits) - count(from),
        _ => i128::from(bits),
    };
    match to {
        NumberType::Bool => (label != 0).into(),
        NumberType::F64 => to.bits_of(label as f64),
        _ if to.is_float() => to.bits_of((label as f32).into()),
        _ => label.rem_euclid(count(to)) as u64,
    }
}

/// # Safety
/// As [`Session::transfer`](texwarp_core::requests::Session::transfer).
pub unsafe fn run(request @ TransferRequest { from, export }: &TransferRequest) {
    let (from, to) = (&request.labels().unwrap_or(*from), &export.to);
    for place @ (x, y, channel) in places(from) {
        // SAFETY: the place is within both arrays, which are on the host and this call's alone.
        unsafe {
            let mut bits = bits_at(from, place);
            if export.labels.is_some() {
                bits = cast(bits, from.number, to.number);
            } else if !export.copies(from.number) {
                let (value, _) = scaled(&export.scaling, channel, from.number.value_of(bits));
                bits = to.number.bits_of(value);
            }
            let start = to.address_of(x, y, channel) as *mut u8;
            start.copy_from_nonoverlapping(bits.to_le_bytes().as_ptr(), to.number.bytes());
        }
    }
}

/// Fails unless the request has been carried out.
///
/// # Safety
/// Both arrays are readable on the host.
pub unsafe fn check(request @ TransferRequest { from, export }: &TransferRequest) -> Result<()> {
    let from = &request.labels().unwrap_or(*from);
    let (to, number) = (&export.to, export.to.number);
    for place @ (x, y, channel) in places(from) {
        // SAFETY: the place is within both arrays, which are readable.
        let [given, stored] = [from, to].map(|array| unsafe { bits_at(array, place) });
        let (value, error) = scaled(&export.scaling, channel, from.number.value_of(given));
        let [least, most] = [-error, error].map(|off| number.value_of(number.bits_of(value + off)));
        let found = number.value_of(stored);
        let agrees = match export.copies(from.number) {
            true => stored == given,
            false if export.labels.is_some() => stored == cast(given, from.number, number),
            false => !(value as f32).is_finite() || (least..=most).contains(&found),
        };
        if !agrees {
            return Err(judge::failure(format_args!(
                "the array has {found} at ({x}, {y}), and the golden model {value}"
            )));
        }
    }
    Ok(())
}
