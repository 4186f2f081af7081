//! The formats that a stage may have a loop of its own for.
//!
//! Each function is one case. It gives its format back with some fields made constant, so that the
//! compiler drops the branches on them. The case holds the formats that it leaves unchanged.

use texwarp_kernels::filter::format::Component::{self, F16, F32, U8, U16};
use texwarp_kernels::filter::format::Format;

use crate::simd::Vector;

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

/// A format that [`is_plain`], as a type.
pub trait PlainFormat {
    const FORMAT: Format;
    const BYTES: u32 = Self::FORMAT.texel_bytes();
}

/// The [`PlainFormat`] of so many numbers, of so many bits.
pub struct Numbers<const CHANNELS: u8, const BITS: u8>;

impl<const CHANNELS: u8, const BITS: u8> PlainFormat for Numbers<CHANNELS, BITS> {
    const FORMAT: Format = plain([U8, U16, F32][BITS as usize / 16], CHANNELS, false);
}

/// Runs a stage as compiled for a format that [`is_plain`], whose [`PlainFormat`] it names. The second form makes it
/// constant too whether sums are taken from an anchor: they are not where bytes were decoded to wider numbers.
macro_rules! by_plain_format {
    ($V:ty, $format:expr, |$T:ident| $body:expr) => {
        $crate::formats::by_plain_format!(@ $V, $format, [3 8, 1 8, 4 8, 3 16, 1 16, 4 16, 3 32, 1 32], |$T| $body)
    };
    ($V:ty, $format:expr, |$T:ident, $is_anchored:ident| $body:expr) => {
        if $is_anchored {
            $crate::formats::by_plain_format!(@ $V, $format, [3 16, 1 16, 4 16, 3 32, 1 32], |$T| {
                let $is_anchored = true;
                $body
            })
        } else {
            $crate::formats::by_plain_format!(@ $V, $format, [3 8, 1 8, 4 8, 3 16, 1 16], |$T| {
                let $is_anchored = false;
                $body
            })
        }
    };
    // Four floats are the last case of each list, and the only one of a fallback.
    (@ $V:ty, $format:expr, [$($channels:literal $bits:literal),*], |$T:ident| $body:expr) => {
        $(if const { !<$V>::IS_FALLBACK }
            && $format == <$crate::formats::Numbers<$channels, $bits> as $crate::formats::PlainFormat>::FORMAT
        {
            type $T = $crate::formats::Numbers<$channels, $bits>;
            $crate::simd::stage!($V, $body)
        } else)* {
            debug_assert!($format == texwarp_kernels::filter::format::Format::WORKING);
            type $T = $crate::formats::Numbers<4, 32>;
            $crate::simd::stage!($V, $body)
        }
    };
}
pub(crate) use by_plain_format;

/// Runs a stage as compiled for texels of this many bytes.
macro_rules! by_texel_bytes {
    ($V:ty, |$bytes:ident| $body:expr) => {
        $crate::formats::by_texel_bytes!($V, [1 2 3 4 6 8 12], |$bytes| $body)
    };
    ($V:ty, [$($case:literal)*], |$bytes:ident| $body:expr) => {
        if const { <$V>::IS_FALLBACK } {
            $crate::simd::stage!($V, $body)
        } else {
            match $bytes {
                $($case => $crate::simd::stage!($V, {
                    let $bytes: u32 = $case;
                    $body
                }),)*
                _ => $crate::simd::stage!($V, {
                    let $bytes: u32 = 16;
                    $body
                }),
            }
        }
    };
}
pub(crate) use by_texel_bytes;

/// Whether decoding only converts its numbers, and `V` has loops for it.
#[inline(always)]
pub fn is_plain<V: Vector>(format: Format) -> bool {
    match V::IS_FALLBACK {
        true => format == Format::WORKING,
        false => {
            format == format.verbatim()
                && format.channels != 2
                && format.component != Component::F16
        }
    }
}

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
    rgba16(_) = const { plain(U16, 4, false) };
    rgba_f32(_) = const { plain(F32, 4, false) };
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
