//! The filters of a resize, by the names that users know.

use texwarp_core::named_enum;
use texwarp_core::requests::Window;

named_enum! {
    /// The filter of a [`Resize`](super::Resize). All but `Nearest` widen as the image shrinks.
    #[derive(Default)]
    ResizeFilter as "resize filter" {
        /// The sharpest, with some ringing.
        #[default]
        Lanczos3 = "lanczos3",
        /// A sharp cubic, which Pillow calls bicubic. `parse` takes that name too.
        CatmullRom = "catmull-rom" | "bicubic",
        /// A softer cubic, with hardly any ringing.
        Mitchell = "mitchell",
        /// A tent.
        Bilinear = "bilinear",
        /// The mean of the texels whose centres a pixel covers.
        Box = "box",
        /// The mean of what a pixel covers, by area.
        Area = "area",
        /// One texel, copied exactly.
        Nearest = "nearest",
        /// One lobe of a sinc under a Hamming window: sharper than a tent, at the same cost.
        Hamming = "hamming",
    } apart "Only `Majority` is left out, since it takes labels alone." {
        /// The class that covers most of a pixel, and the smaller of two that tie. It takes integers alone.
        Majority = "majority",
    }
}

impl ResizeFilter {
    pub(super) fn window(self) -> Window {
        match self {
            Self::Lanczos3 => Window::Lanczos3,
            Self::CatmullRom => Window::CatmullRom,
            Self::Mitchell => Window::Mitchell,
            Self::Bilinear => Window::Tent,
            Self::Box => Window::Box,
            Self::Area | Self::Majority => Window::Area,
            Self::Nearest => Window::Nearest,
            Self::Hamming => Window::Hamming,
        }
    }
}
