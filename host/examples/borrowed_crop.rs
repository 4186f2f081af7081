//! Resizes part of a frame that someone else owns, without copying it.

use texwarp::{Engine, ImageView, Resize, Result};

fn main() -> Result<()> {
    let (stride, left, top) = (1920 * 3, 600, 200);
    let frame: Vec<u8> = (0..stride * 1080).map(|i| (i % 251) as u8).collect();
    let crop = ImageView::with_stride(640, 640, 3, &frame[top * stride + 3 * left..], stride)?;
    println!("{:?}", Engine::new()?.run(crop, &Resize::new(224, 224))?);
    Ok(())
}
