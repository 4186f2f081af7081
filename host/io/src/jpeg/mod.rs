//! JPEG decoding: through libjpeg-turbo, or without that feature through a decoder in Rust.

#[cfg(feature = "libjpeg")]
mod libjpeg;
#[cfg(not(feature = "libjpeg"))]
mod zune;

#[cfg(feature = "libjpeg")]
pub use libjpeg::Jpeg;
#[cfg(not(feature = "libjpeg"))]
pub use zune::Jpeg;
