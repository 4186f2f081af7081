//! Resizes images of any sizes in one call: `cargo run --example thumbnails -- data/*.png`.

use texwarp::{Engine, Image, Resize, Result};

fn main() -> Result<()> {
    let images = std::env::args_os()
        .skip(1)
        .map(Image::open)
        .collect::<Result<Vec<_>>>()?;
    let resize = Resize::fit(128, 128);
    let thumbnails = Engine::new()?.run_batch(images.iter().map(|image| (image, &resize)));
    for (number, thumbnail) in thumbnails.into_iter().enumerate() {
        thumbnail?.save(format!("out/thumbnail-{number}.png"))?;
    }
    Ok(())
}
