//! Chains operations on the GPU, if there is one. Only the frames come back to the host.

use texwarp::{Engine, Image, Resize, Result, Transform, Warp};

fn main() -> Result<()> {
    let engine = Engine::new()?;
    let small = engine.run_to_texture(&Image::open("data/tiles.png")?, &Resize::scale(0.5))?;
    for degrees in [0, 15, 30] {
        let turn = Warp::new(Transform::rotation(degrees.into())?).size(256, 256);
        small
            .warp(&turn)?
            .save(format!("out/frame-{degrees}.png"))?;
    }
    Ok(())
}
