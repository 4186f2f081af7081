//! Filters a cube map in a few directions.

use texwarp::{Engine, Image, Result, Sample, Texture, TextureData, TextureKind};

fn main() -> Result<()> {
    // Six faces of one texel, stacked.
    let faces = Image::from_vec(1, 6, 1, vec![0.0f32, 0.2, 0.4, 0.6, 0.8, 1.0])?;
    let cube = Texture::from_data(
        &Engine::new()?,
        &TextureData::new(TextureKind::Cube, 6, vec![faces])?,
    )?;
    let directions = [[0.0, 1.0, 0.0], [1.0, 1.0, 0.0], [1.0, 1.0, 1.0]];
    println!(
        "{:?}",
        cube.sample(&Sample::new(directions.as_flattened(), 3))?
            .values()
    );
    Ok(())
}
