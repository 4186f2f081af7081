//! Arrays that a caller holds on the host, where an option would name a file.

use texwarp_core::{PixelView, Result, Shape, require};

use crate::{ArrayView, Error, ImageView, NumberType, Sample};

/// The array's only image, which is read in place.
pub fn image_of(array: ArrayView<'_>) -> Result<ImageView<'_>> {
    let stack = array.stack();
    let pixels = stack.first;
    require!(
        stack.images == 1 && !pixels.is_on_device,
        "expected one image on the host"
    );
    require!(
        pixels.number.is_code() || matches!(pixels.number, NumberType::F16 | NumberType::F32),
        "an image holds uint8, uint16, float16 or float32, not {}",
        pixels.number
    );
    Shape::new(pixels.size, pixels.channels, pixels.component())?;
    let pitch = pixels.pitch().ok_or_else(|| {
        Error::invalid("the array's rows are not contiguous, or overlap or descend")
    })? as usize;
    let length = (pixels.size[1] as usize - 1) * pitch + pixels.row_bytes();
    // SAFETY: these are the bytes from the array's first number to its last, which the view borrows
    // from one allocation on the host.
    let bytes = unsafe { std::slice::from_raw_parts(pixels.address as *const u8, length) };
    Ok(ImageView(PixelView::from_bytes(pixels.shape, bytes, pitch)))
}

/// A point for each row of the array.
pub fn points_of(array: ArrayView<'_>) -> Result<Sample<'_>> {
    let points = array.stack.first;
    if points.is_on_device {
        return Sample::on_device(array);
    }
    let [columns, rows] = points.size.map(|side| side as usize);
    if array.stack.is_empty() {
        return Ok(Sample::new(&[], columns));
    }
    let is_packed = points.pitch() == Some(points.row_bytes() as u32);
    require!(
        is_packed && (points.number, points.channels) == (NumberType::F32, 1),
        "points are a contiguous N x columns array of float32"
    );
    // SAFETY: the view borrows this many `f32` without gaps, and was checked to be aligned.
    let values =
        unsafe { std::slice::from_raw_parts(points.address as *const f32, rows * columns) };
    Ok(Sample::new(values, columns))
}
