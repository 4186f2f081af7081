//! Moves between planes and callers' arrays.

use texwarp_kernels::filter::convert::{self, Scalar};
use texwarp_kernels::launch::record;
use texwarp_kernels::launch::transfer::TransferJob;

use super::{Extent, Plane, Rows, Session};
use crate::{NumberType, Result};
use crate::{Shape, Strided};

/// Each number becomes (number / from_white - mean) / std * to_white.
#[derive(Clone, Copy, PartialEq)]
pub struct Scaling {
    pub from_white: f64,
    /// The mean and the deviation of each channel.
    pub channels: [[f64; 2]; 4],
    pub to_white: f64,
}

impl Scaling {
    pub const NONE: Self = Self {
        from_white: 1.0,
        channels: [[0.0, 1.0]; 4],
        to_white: 1.0,
    };
}

/// Where up to four channels go.
#[derive(Clone, Copy)]
pub struct Export {
    pub to: Strided,
    pub scaling: Scaling,
}

impl Export {
    pub fn unscaled(to: Strided) -> Self {
        Self {
            to,
            scaling: Scaling::NONE,
        }
    }

    /// Whether numbers of this type keep their bits. Only those that filters take can be converted.
    pub fn copies(&self, from: NumberType) -> bool {
        from == self.to.number && self.scaling == Scaling::NONE
    }

    pub(super) fn for_kernels(&self, from: NumberType) -> convert::Export {
        let Scaling {
            from_white,
            channels,
            to_white,
        } = self.scaling;
        convert::Export {
            scale: channels.map(|[_, std]| (to_white / (from_white * std)) as f32),
            offset: channels.map(|[mean, std]| (-mean / std * to_white) as f32),
            to: array(&self.to),
            from: scalar(from),
            channels: self.to.channels as u8,
            copies: self.copies(from),
        }
    }
}

pub(super) fn scalar(number: NumberType) -> Scalar {
    match (number, number.bytes()) {
        (NumberType::I16, _) => Scalar::I16,
        (NumberType::F16, _) => Scalar::F16,
        (_, 1) => Scalar::U8,
        (_, 2) => Scalar::U16,
        (_, 4) => Scalar::F32,
        _ => Scalar::F64,
    }
}

pub(super) fn array(image: &Strided) -> convert::Array {
    convert::Array {
        address: image.address,
        strides: image.strides,
        scalar: scalar(image.number),
    }
}

/// Both arrays have the same sizes.
#[derive(Clone, Copy)]
pub struct TransferRequest {
    pub from: Strided,
    pub export: Export,
}

impl TransferRequest {
    pub fn for_kernels(&self) -> Vec<TransferJob> {
        let Self { from, export } = *self;
        if !export.copies(from.number) || from.number.bytes() < 8 {
            return vec![TransferJob {
                export: export.for_kernels(from.number),
                from: array(&from),
                size: from.size,
            }];
        }
        // A lane has 32 bits, so each channel is copied as two.
        let halves = |channel| {
            let [from, to] = [from, export.to].map(|array| {
                array
                    .some_channels(channel..channel + 1)
                    .in_pieces(NumberType::U32)
            });
            Self {
                from,
                export: Export::unscaled(to),
            }
            .for_kernels()
        };
        (0..from.channels).flat_map(halves).collect()
    }
}

impl Rows<'_> {
    /// The rows as an array with the sizes of `like`, which is in the same memory.
    pub fn as_array(&self, like: Strided, number: NumberType) -> Strided {
        like.in_rows(self.surface.address, self.surface.pitch as usize, number)
    }
}

/// # Safety
/// For all of these: the arrays are in the back end's memory, and stay alive and untouched by others
/// until the session's work is done.
#[allow(clippy::missing_safety_doc)]
impl dyn Session + '_ {
    fn in_place(&self, array: &Strided, shape: Shape) -> Option<Plane<'static>> {
        let (pitch, alignment) = (array.pitch()?, self.row_alignment(&shape));
        let is_aligned = (array.address | u64::from(pitch)).is_multiple_of(alignment);
        // SAFETY: the callers' contract.
        (is_aligned && array.number == shape.component().into())
            .then(|| unsafe { Plane::of_array(array, shape, pitch) })
    }

    /// The arrays as planes of these shapes: in place if the kernels can read them there.
    pub unsafe fn import(&mut self, arrays: &[(Strided, Shape)]) -> Result<Vec<Plane<'static>>> {
        let borrowed: Vec<_> = (arrays.iter())
            .map(|(array, shape)| self.in_place(array, *shape))
            .collect();
        let others = || {
            arrays
                .iter()
                .zip(&borrowed)
                .filter(|(_, plane)| plane.is_none())
        };
        let copies = self.allocate(&others().map(|((_, shape), _)| *shape).collect::<Vec<_>>())?;
        let transfers = others()
            .zip(&copies)
            .map(|((&(from, shape), _), copy)| TransferRequest {
                from,
                export: Export::unscaled(copy.as_array(from, shape.component().into())),
            });
        // SAFETY: the same contract, and the copies are fresh.
        unsafe { self.transfer(&transfers.collect::<Vec<_>>()) }?;
        let mut copies = copies.into_iter();
        Ok((borrowed.into_iter())
            .filter_map(|plane| plane.or_else(|| copies.next()))
            .collect())
    }

    /// The array as numbers of this type, in one row that has no gaps.
    pub unsafe fn pack(&mut self, from: Strided, number: NumberType) -> Result<Rows<'static>> {
        let row_bytes = Shape {
            number,
            ..from.shape
        }
        .row_bytes();
        let extent = Extent {
            row_bytes: row_bytes * from.size[1] as usize,
            height: 1,
            alignment: number.bytes(),
        };
        let rows = self.allocate_rows(&[extent])?.remove(0);
        let export = Export::unscaled(from.in_rows(rows.surface.address, row_bytes, number));
        // SAFETY: the same contract, and the rows are fresh.
        unsafe { self.transfer(&[TransferRequest { from, export }]) }.map(|()| rows)
    }

    /// Sends rows that a step has written, with their number type, to the arrays.
    pub unsafe fn export<'a>(
        &mut self,
        results: impl Iterator<Item = (&'a Rows<'a>, NumberType)>,
        exports: &[Export],
    ) -> Result<()> {
        let transfers = results
            .zip(exports)
            .map(|((rows, number), &export)| TransferRequest {
                from: rows.as_array(export.to, number),
                export,
            });
        // SAFETY: the same contract.
        unsafe { self.transfer(&transfers.collect::<Vec<_>>()) }
    }

    pub unsafe fn export_planes(&mut self, planes: &[Plane], exports: &[Export]) -> Result<()> {
        let results = planes
            .iter()
            .map(|plane| (&plane.rows, plane.shape.component().into()));
        // SAFETY: the same contract.
        unsafe { self.export(results, exports) }
    }

    /// Outputs for a back end that [exports as it draws](Session::exports_as_it_draws). They cannot be read.
    pub unsafe fn outputs_in(
        &mut self,
        shapes: &[Shape],
        exports: &[Export],
    ) -> Result<Vec<Plane<'static>>> {
        let pairs = || shapes.iter().zip(exports);
        let records: Vec<_> = pairs()
            .map(|(shape, export)| export.for_kernels(shape.component().into()))
            .collect();
        let extent = Extent::of_list::<convert::Export>(records.len());
        let table = self.allocate_rows(&[extent])?.remove(0);
        // SAFETY: the rows are fresh.
        unsafe { self.write_rows(&table, 0, &record::to_bytes(&records)) }?;
        let output = |(index, (&shape, export)): (usize, (&Shape, &Export))| {
            let plain = self
                .in_place(&export.to, shape)
                .filter(|_| export.copies(shape.component().into()));
            plain.unwrap_or_else(|| table.exporting(index * size_of::<convert::Export>(), shape))
        };
        Ok(pairs().enumerate().map(output).collect())
    }
}
