//! The perspective warp that the filters are timed on, and its error against the golden model.

use fastrand::Rng;
use glam::{DMat3, DVec2};
use serde::{Deserialize, Serialize};
use texwarp_core::{PixelLevels, Pixels};

use crate::{Backend, Engine, Filter, Result, Sample, Sampler, Texture, Wrap};

/// The model is too slow for all of a large picture.
const PIXELS_CHECKED: usize = 4096;

/// In 255ths of white, whatever the pixel type.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Errors {
    /// The root of the mean square.
    pub rms: f64,
    /// The largest magnitude.
    pub largest: f64,
}

/// From output to source positions. It shrinks up to 3 times across and 9 times down.
pub fn to_source(side: u32) -> DMat3 {
    let side = f64::from(side);
    DMat3::from_cols_array_2d(&[
        [3.0, 0.0, 0.0],
        [0.0, 9.0, 2.0 / side],
        [-1.5 * side, 0.0, 1.0],
    ])
}

pub fn sampler(filter: Filter) -> Sampler {
    Sampler::new().wrap(Wrap::Repeat).filter(filter)
}

/// At scattered pixels of a `result` that was filtered from these levels.
pub fn errors(levels: &PixelLevels, filter: Filter, result: &Pixels) -> Result<Errors> {
    let (side, mut rng) = (result.width(), Rng::with_seed(1));
    let (matrix, per_side) = (to_source(side), 1.0 / f64::from(side));
    let pixels = Vec::from_iter((0..PIXELS_CHECKED).map(|_| [rng.u32(..side), rng.u32(..side)]));
    let point = |&[x, y]: &[u32; 2]| {
        let at = matrix * (DVec2::new(x.into(), y.into()) + 0.5).extend(1.0);
        let position = at.truncate() / at.z * per_side;
        let [dx, dy] = [matrix.x_axis, matrix.y_axis]
            .map(|step| (step.truncate() * per_side - position * step.z) / at.z);
        // Within the first copy of the texture, `f32` keeps more of a position.
        [position - position.floor(), dx, dy].map(|pair| pair.as_vec2().to_array())
    };
    let points = Vec::from_iter(pixels.iter().flat_map(point).flatten());
    let golden = Engine::builder().backend(Backend::Golden).build()?;
    let wanted = Texture::from_levels(&golden, levels)?
        .sample(&Sample::new(&points, 6).sampler(sampler(filter)))?;

    let (white, mut errors) = (result.component_type().white(), Vec::new());
    for (&[x, y], wanted) in pixels.iter().zip(wanted.values().chunks(wanted.channels())) {
        let pairs = result.view().numbers(x, y).into_iter().zip(wanted);
        errors
            .extend(pairs.map(|(got, &wanted)| {
                (255.0 * (got / white - f64::from(wanted))).abs().min(255.0)
            }));
    }
    Ok(Errors {
        rms: (errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64).sqrt(),
        largest: errors.into_iter().fold(0.0, f64::max),
    })
}
