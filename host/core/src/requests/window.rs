//! The windows of separable filters.

/// How texels are weighted around an output. All but `Nearest` widen as the image shrinks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Window {
    Nearest,
    /// Equally, for those whose centres the output covers.
    Box,
    /// By how much of each the output covers.
    Area,
    Tent,
    CatmullRom,
    Mitchell,
    Lanczos3,
    /// A sinc of three lobes under a Kaiser window with alpha 4.
    Kaiser,
}

impl Window {
    /// In outputs or in texels, whichever are larger.
    pub fn radius(self) -> f64 {
        match self {
            Self::Nearest | Self::Box | Self::Area => 0.5,
            Self::Tent => 1.0,
            Self::CatmullRom | Self::Mitchell => 2.0,
            Self::Lanczos3 | Self::Kaiser => 3.0,
        }
    }
}
