//! Splits and joins arrays with missing numbers, by the kernels' maths on one pixel at a time.
//! [`super::masks`] judges that maths.

use texwarp_core::requests::{Export, JoinRequest, SplitRequest, TransferRequest};
use texwarp_core::{NumberType, Pixels, Result, Shape, Strided};
use texwarp_kernels::filter::convert::{narrowed, widened};
use texwarp_kernels::filter::missing::Numbers;
use texwarp_kernels::lanes::Word;

use crate::transfer;

#[cfg(test)]
mod tests;

/// The bits of each channel, and then zeros.
///
/// # Safety
/// The pixel is readable.
pub unsafe fn pixel(array: &Strided, x: u32, y: u32) -> [u64; 4] {
    std::array::from_fn(|c| match c < array.channels {
        // SAFETY: the pixel has this channel.
        true => unsafe { transfer::bits_at(array, (x, y, c)) },
        false => 0,
    })
}

/// Pixels whose channels have these bits.
pub fn tabulate(shape: Shape, bits: impl Fn(u32, u32) -> [u64; 4]) -> Result<Pixels> {
    let length = shape.number.bytes();
    Pixels::from_rows(shape, |y, row| {
        for (x, texel) in (0..).zip(row.chunks_mut(shape.texel_bytes())) {
            for (bytes, bits) in texel.chunks_mut(length).zip(bits(x, y)) {
                bytes.copy_from_slice(&bits.to_le_bytes()[..length]);
            }
        }
    })
}

fn words(bits: [u64; 4]) -> Numbers<f32> {
    bits.map(|bits| Word(bits as i32))
}

fn bits(words: Numbers<f32>) -> [u64; 4] {
    words.map(|Word(word)| u64::from(word as u32))
}

/// # Safety
/// As [`Session::transfer`](texwarp_core::requests::Session::transfer).
pub unsafe fn split(request: &SplitRequest) -> Result<()> {
    let (rule, from) = (request.for_kernels().rule, &request.from);
    let split = |x, y| {
        // SAFETY: the source and its mask have the layers' size.
        let read = |array: &Strided| unsafe { pixel(array, x, y) };
        let (mut stored, mask) = (read(from), request.mask.as_ref().map_or([0; 4], read));
        let mut flagged = mask.map(|flag| flag != 0);
        if from.number == NumberType::F64 {
            for (flag, bits) in flagged.iter_mut().zip(&mut stored) {
                *flag |= f64::from_bits(*bits) == rule.wide_nodata;
                *bits = narrowed(*bits).into();
            }
        }
        rule.split::<f32>(words(stored), flagged)
    };
    for (index, &layer) in request.layers.iter().enumerate() {
        let pixels = tabulate(layer.shape, |x, y| bits(split(x, y)[index]))?;
        let (from, export) = (pixels.view().strided(), Export::unscaled(layer));
        // SAFETY: the pixels are alive and as large as the layer, which nothing else uses.
        unsafe { transfer::run(&TransferRequest { from, export }) };
    }
    Ok(())
}

/// The steps of a join, before anything is written to the caller's arrays.
pub struct Joined {
    /// In the type that the source is filtered as.
    pub filtered: Pixels,
    /// What the export takes.
    pub result: Pixels,
    pub mask: Option<Pixels>,
}

impl Joined {
    /// # Safety
    /// The layers are readable.
    pub unsafe fn of(request: &JoinRequest) -> Result<Self> {
        let (rule, size) = (request.for_kernels().rule, request.export.to.size);
        let shape = request.missing.filtered().with_size(size);
        // SAFETY: the layers have the result's size.
        let layers = |x, y| (request.layers).map(|layer| words(unsafe { pixel(&layer, x, y) }));
        let join = |x, y| rule.join::<f32>(layers(x, y));
        let filtered = tabulate(shape, |x, y| bits(join(x, y).0))?;

        let widen = |bits: u64| match bits as u32 {
            bits if bits == rule.filler => rule.wide_nodata.to_bits(),
            bits => widened(bits),
        };
        let is_wide = rule.has_wide_nodata();
        let number = match is_wide {
            true => NumberType::F64,
            false => request.joined_type(),
        };
        let result = tabulate(Shape { number, ..shape }, |x, y| {
            let rounded = bits(rule.rounded::<f32>(join(x, y).0));
            if is_wide { rounded.map(widen) } else { rounded }
        })?;
        let flags = |mask: Strided| tabulate(mask.shape, |x, y| join(x, y).1.map(u64::from));
        Ok(Self {
            filtered,
            result,
            mask: request.mask.map(flags).transpose()?,
        })
    }

    /// What is left to do of the request. They read from `self`.
    pub fn transfers(&self, request: &JoinRequest) -> impl Iterator<Item = TransferRequest> {
        let mask = self.mask.as_ref().zip(request.mask.map(Export::unscaled));
        let pairs = [(&self.result, request.export)].into_iter().chain(mask);
        pairs.map(|(pixels, export)| TransferRequest {
            from: pixels.view().strided(),
            export,
        })
    }
}

/// # Safety
/// As [`Session::transfer`](texwarp_core::requests::Session::transfer).
pub unsafe fn join(request: &JoinRequest) -> Result<()> {
    // SAFETY: the layers are on the host.
    let joined = unsafe { Joined::of(request) }?;
    for transfer in joined.transfers(request) {
        // SAFETY: `joined` is alive and as large as the caller's arrays, which nothing else uses.
        unsafe { transfer::run(&transfer) };
    }
    Ok(())
}
