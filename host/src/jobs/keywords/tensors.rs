//! The options that `texwarp.torch` needs for torch's conventions. No flag and no public keyword gives them.

use texwarp_core::named_enum;
use texwarp_core::requests::Window;

use crate::jobs::args::AnyOperation;
use crate::jobs::args::spec::{Kind, Reader, options};
use crate::jobs::args::values::{SWITCH, choice, exactly};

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

options! {
    pub struct TensorArgs {
        /// The part that a resize covers, which may leave the image
        region: Option<[f64; 4]> => REGION;
        /// Stands in for the filter of a resize
        window: Option<TorchWindow> => choice!(TorchWindow);
        /// A resize gives no weight to what lies outside the image
        drops_outside: bool => SWITCH;
        /// Each image is the six faces of a cube map, stacked from the top down
        pub cube: bool => SWITCH;
    }
}

impl TensorArgs {
    pub fn apply(&self, operation: &mut AnyOperation) {
        let (AnyOperation::Resize(resize), 1..) = (operation, self.given) else {
            return;
        };
        let mut own = resize.clone().dropping_outside(self.drops_outside);
        if let Some(region) = self.region {
            own = own.crop_anywhere(region);
        }
        *resize = match self.window {
            Some(TorchWindow::Linear) => own.under(Window::Linear),
            Some(TorchWindow::Cubic) => own.under(Window::Cubic),
            Some(TorchWindow::Bins) => own.under(Window::Bins),
            None => own,
        };
    }
}
