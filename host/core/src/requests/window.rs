//! The windows of separable filters.

/// How texels are weighted around an output. All but `Nearest`, `Linear` and `Cubic` widen as the image shrinks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Window {
    Nearest,
    /// Equally, for those whose centres the output covers.
    Box,
    /// By how much of each the output covers.
    Area,
    Tent,
    /// One lobe of a sinc under a Hamming window.
    Hamming,
    CatmullRom,
    Mitchell,
    Lanczos3,
    /// A sinc of three lobes under a Kaiser window with alpha 4.
    Kaiser,
    /// Equally, for all that the output touches: adaptive average pooling.
    Bins,
    /// A tent that does not widen.
    Linear,
    /// The cubic of torch and OpenCV, with a = -0.75, which does not widen.
    Cubic,
}

impl Window {
    /// In texels, or in outputs if it widens and those are larger.
    pub fn radius(self) -> f64 {
        match self {
            Self::Nearest | Self::Box | Self::Area | Self::Bins => 0.5,
            Self::Tent | Self::Linear | Self::Hamming => 1.0,
            Self::CatmullRom | Self::Mitchell | Self::Cubic => 2.0,
            Self::Lanczos3 | Self::Kaiser => 3.0,
        }
    }
}
