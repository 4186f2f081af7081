//! The formats that a stage may have a loop of its own for.
//!
//! Each function is one case. It gives its format back with some fields made constant, so that the
//! compiler drops the branches on them. The case holds the formats that it leaves unchanged.

use texwarp_kernels::filter::format::Component::{self, F16, F32, U8, U16};
use texwarp_kernels::filter::format::Format;

/// Runs a stage as compiled for the first of the cases that holds `format`. The last must hold all that
/// the others leave, and is the only one compiled for a vector type that is a mere fallback.
macro_rules! by_format {
    ($V:ty, USUAL, |$format:ident| $body:expr) => {
        $crate::formats::by_format!(
            $V,
            [rgb8, srgb_rgb8, rgba8, any_rgba8, grey8, srgb_grey8, rgb16, rgb_f32, grey_f32, any],
            |$format| $body
        )
    };
    ($V:ty, CHANNELS, |$format:ident| $body:expr) => {
        $crate::formats::by_format!($V, [any_rgb, any_rgba, any_grey, any], |$format| $body)
    };
    ($V:ty, [$case:ident], |$format:ident| $body:expr) => {{
        debug_assert!($crate::formats::$case($format) == $format);
        $crate::simd::stage!($V, {
            let $format = $crate::formats::$case($format);
            $body
        })
    }};
    ($V:ty, [$case:ident, $($rest:ident),+], |$format:ident| $body:expr) => {
        if const { !<$V>::IS_FALLBACK } && $crate::formats::$case($format) == $format {
            $crate::formats::by_format!($V, [$case], |$format| $body)
        } else {
            $crate::formats::by_format!($V, [$($rest),+], |$format| $body)
        }
    };
}
pub(crate) use by_format;

/// A format whose alpha, if it has one, is taken as it is.
pub const fn plain(component: Component, channels: u8, srgb: bool) -> Format {
    Format {
        component,
        channels,
        srgb,
        straight_alpha: false,
    }
}

macro_rules! cases {
    ($($name:ident($format:tt) = $value:expr;)*) => {$(
        #[inline(always)]
        pub fn $name($format: Format) -> Format {
            $value
        }
    )*};
}

cases! {
    grey8(_) = const { plain(U8, 1, false) };
    rgb8(_) = const { plain(U8, 3, false) };
    rgba8(_) = const { plain(U8, 4, false) };
    srgb_grey8(_) = const { plain(U8, 1, true) };
    srgb_rgb8(_) = const { plain(U8, 3, true) };
    grey16(_) = const { plain(U16, 1, false) };
    rgb16(_) = const { plain(U16, 3, false) };
    grey_f16(_) = const { plain(F16, 1, false) };
    grey_f32(_) = const { plain(F32, 1, false) };
    rgb_f32(_) = const { plain(F32, 3, false) };
    any_grey(format) = Format { channels: 1, ..format };
    any_rgb(format) = Format { channels: 3, ..format };
    any_rgba(format) = Format { channels: 4, ..format };
    any8(format) = Format { component: U8, ..format };
    any_rgba8(format) = any8(any_rgba(format));
    any(format) = format;
}

/// Whether each byte of a texel is the slot of the same number.
#[inline(always)]
pub fn bytes_are_slots(format: Format) -> bool {
    format.component == U8 && format.channels != 2
}
