//! Takes an image of the `image` crate and a transform of `glam`, and gives such an image back.

use texwarp::glam::{Affine2, vec2};
use texwarp::image::{Rgb, RgbImage};
use texwarp::{Engine, Result, Warp};

fn main() -> Result<()> {
    let ramp = RgbImage::from_fn(256, 256, |x, y| Rgb([x as u8, y as u8, 128]));
    let turn = Affine2::from_scale_angle_translation(vec2(0.5, 0.5), 0.3, vec2(80.0, 20.0));
    let turned: RgbImage = Engine::new()?.run(&ramp, &Warp::new(turn))?.try_into()?;
    println!("the centre is {:?}", turned.get_pixel(128, 128));
    Ok(())
}
