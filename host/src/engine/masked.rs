//! Jobs on a picture whose missing pixels a mask marks, with results that the engine allocates.

use texwarp_core::{Buffer, Layout, NumberType, Pixels, Result, Shape, Strided};

use super::executor::JobPlan;
use super::handle::Engine;
use crate::data::{ArrayView, ArrayViewMut};
use crate::ops::AnyOperation;

impl Engine {
    /// Gives each result with its mask. A mask has one `bool` for each pixel, which is true where that is missing.
    pub(crate) fn run_masked(
        &self,
        picture: &Pixels,
        mask: &Pixels,
        operation: &AnyOperation,
    ) -> Result<Vec<[Pixels; 2]>> {
        let (shape, mut settings) = (picture.shape, operation.clone());
        let plan = JobPlan::for_arrays(
            shape,
            Layout::flat(shape.size),
            operation,
            false,
            !operation.copies(),
        )?;
        let source = masked_view(picture, mask, operation)?;

        let allocate = |shape: Shape| Pixels::allocate(&shape).map(|buffer| (shape, buffer));
        let both = |&shape: &Shape| {
            Ok([
                allocate(shape)?,
                allocate(shape.with_number(NumberType::Bool))?,
            ])
        };
        let buffers: Vec<[(Shape, Buffer); 2]> =
            plan.results.iter().map(both).collect::<Result<_>>()?;
        // SAFETY: the buffers are fresh, have these shapes, and outlive the run.
        let view = |(shape, buffer): &(Shape, Buffer)| unsafe {
            ArrayViewMut::of_strided(Strided::on_host(*shape, buffer.start(), shape.row_bytes()))
        };
        let outputs = buffers
            .iter()
            .map(|[numbers, flags]| view(numbers).with_mask(view(flags)));
        self.run_into([(source, operation)], outputs.collect::<Result<Vec<_>>>()?)?;

        let nodata = settings.nodata_mut().and_then(|nodata| *nodata);
        let written = |both: [(Shape, Buffer); 2]| {
            // SAFETY: the run has written all of each buffer.
            both.map(|(shape, buffer)| unsafe { Pixels::from_buffer(shape, buffer) })
        };
        (buffers.into_iter().map(written))
            .map(|[result, flags]| by_pixel(result, &flags, nodata))
            .collect()
    }
}

/// `mask` has one flag for each pixel.
pub(crate) fn masked_view<'a>(
    picture: &'a Pixels,
    mask: &'a Pixels,
    operation: &AnyOperation,
) -> Result<ArrayView<'a>> {
    let mut flags = ArrayView::of_pixels(mask.view());
    // Every channel has the pixel's flag.
    (
        flags.stack.first.shape.channels,
        flags.stack.first.strides[2],
    ) = (picture.shape.channels, 0);
    let masks_border = operation
        .clone()
        .edges()
        .is_none_or(|edges| edges.has_default_border());
    ArrayView::of_pixels(picture.view()).with_mask(flags, masks_border)
}

/// From a flag for each number to one for each pixel. A `nodata` may be missing in one channel alone, so it is put back.
fn by_pixel(mut result: Pixels, flags: &Pixels, nodata: Option<f64>) -> Result<[Pixels; 2]> {
    let shape = result.shape;
    if let Some(nodata) = nodata {
        result = Pixels::from_rows(shape, |y, row| {
            row.copy_from_slice(result.view().row(y));
            let numbers = row
                .chunks_exact_mut(shape.number.bytes())
                .zip(flags.view().row(y));
            (numbers.filter(|(_, flag)| **flag != 0))
                .for_each(|(bytes, _)| shape.number.write(nodata, bytes));
        })?;
    }
    let mask = Pixels::from_rows(flags.shape.with_channels(1), |y, row| {
        for (flag, own) in row
            .iter_mut()
            .zip(flags.view().row(y).chunks_exact(shape.channels))
        {
            *flag = u8::from(!own.contains(&0));
        }
    })?;
    Ok([result, mask])
}
