//! What the user asked for, before any geometry is derived from it. An operation derives its plan
//! from that, and the golden model its own, so that a fault in a plan is not a fault in the model.

use glam::DMat3;

use super::{Classes, Match, Window};
use crate::{Band, Outside, ResolvedSampler, Shrunk, Transform, TransformKind, named_enum};

#[derive(Clone, Copy)]
pub struct WarpSpec {
    pub transform: Transform,
    pub size: Option<[u32; 2]>,
    pub sampler: ResolvedSampler,
    /// The sampler has the border because no wrap mode was given.
    pub is_wrap_open: bool,
    /// Its gradient by the matrix is wanted, so it is filtered even where it could be a copy.
    pub is_differentiated: bool,
}

impl WarpSpec {
    /// For a warp that is differentiated.
    pub fn given_matrix(&self) -> DMat3 {
        match self.transform.kind {
            TransformKind::Matrix(matrix) => matrix,
            _ => unreachable!("only a matrix has a gradient"),
        }
    }
}

#[derive(Clone, Copy)]
pub struct ResizeSpec {
    pub target: Target,
    pub shrink_only: bool,
    /// Left, top, right and bottom.
    pub crop: Option<[f64; 4]>,
    /// Of all that is resized, of which a frame may show only the middle.
    pub size: [u32; 2],
    /// The size that it is centred in.
    pub frame: Option<[u32; 2]>,
    pub rounding: CropRounding,
    pub window: Window,
    /// Present under the majority filter.
    pub classes: Option<Classes>,
    pub matching: Option<Match>,
    pub drops_outside: bool,
    pub outside: Outside,
    /// The source stands for a larger picture.
    pub shrunk: Option<Shrunk>,
    /// What the planes hold of the source and of the result, which is cropped to any frame but not padded.
    pub band: Band,
}

/// The size that a resize is to have.
#[derive(Clone, Copy, Debug)]
pub enum Target {
    Exact([u32; 2]),
    Fit([u32; 2]),
    Fill([u32; 2]),
    Scale(f64),
    Shortest(u32),
}

named_enum! {
    /// Where a centre crop begins, if that would be halfway into a pixel.
    #[derive(Default)]
    CropRounding as "crop rounding" {
        /// At the even pixel, as in torchvision. Of any padding, the greater half comes last.
        #[default]
        Even = "even",
        /// At the pixel before, as in transformers. Of any padding, the greater half comes first.
        Down = "down",
    }
}
