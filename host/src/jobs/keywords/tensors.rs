//! The options that `texwarp.torch` needs for torch's conventions. No flag and no public keyword gives them.

use texwarp_core::named_enum;
use texwarp_core::requests::Window;

use crate::jobs::args::AnyOperation;
use crate::jobs::args::spec::{Kind, Reader, options};
use crate::jobs::args::values::{SIZE, SWITCH, choice, exactly};
use crate::{Adjoint, ArrayView, PositionGradient, Resize};

named_enum! {
    /// The filters of torch's resizes that are not among ours.
    TorchWindow as "window" {
        /// `bilinear` without antialiasing.
        Linear = "linear",
        /// `bicubic` without antialiasing.
        Cubic = "cubic",
        /// `area`.
        Bins = "bins",
    }
}

const REGION: Reader<[f64; 4]> = Reader::new(Kind::Crop, "", |value| {
    exactly(value, "expected left, top, right and bottom")
});

/// The binding holds the arrays, and hands each to [`differentiated`].
const GRADIENT: Reader<()> = Reader::new(Kind::Gradient, "", |_| Ok(()));

options! {
    pub struct TensorArgs {
        /// The part that a resize covers, which may leave the image
        region: Option<[f64; 4]> => REGION;
        /// Stands in for the filter of a resize
        window: Option<TorchWindow> => choice!(TorchWindow);
        /// A resize gives no weight to what lies outside the image
        drops_outside: bool => SWITCH;
        /// The map of a remap runs from -1 to 1 over so many texels
        grid: Option<[u32; 2]> => SIZE;
        /// Each image is the six faces of a cube map, stacked from the top down
        cube: bool => SWITCH;
        /// Runs the operation's adjoint, for a source or a cube's face of this size
        adjoint: Option<[u32; 2]> => SIZE;
        /// Gives the gradient by where the operation looks, from this one by its result
        gradient: Option<()> => GRADIENT;
    }
}

impl TensorArgs {
    /// Whether the call's images are cube maps. Those of an adjoint are gradients.
    pub fn reads_cubes(&self) -> bool {
        self.cube && self.adjoint.is_none()
    }

    pub fn apply(&self, operation: &mut AnyOperation) {
        match (&mut *operation, self.given) {
            (AnyOperation::Resize(resize), 1..) => *resize = self.with_conventions(resize.clone()),
            (AnyOperation::Remap(remap), _) => remap.grid = self.grid,
            _ => {}
        }
        if let Some(size) = self.adjoint {
            *operation = Adjoint::new(operation.clone(), size, self.cube).into();
        }
    }

    fn with_conventions(&self, resize: Resize) -> Resize {
        let mut own = resize.dropping_outside(self.drops_outside);
        if let Some(region) = self.region {
            own = own.crop_anywhere(region);
        }
        match self.window {
            Some(TorchWindow::Linear) => own.under(Window::Linear),
            Some(TorchWindow::Cubic) => own.under(Window::Cubic),
            Some(TorchWindow::Bins) => own.under(Window::Bins),
            None => own,
        }
    }
}

/// The gradient by where a warp, a remap or a sample looks, from the one by its result.
pub fn differentiated<'a>(
    operation: AnyOperation<'a>,
    gradient: ArrayView<'a>,
) -> AnyOperation<'a> {
    PositionGradient::new(operation, gradient).into()
}
