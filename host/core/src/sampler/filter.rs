//! The public face of the kernels' table of filters.

use texwarp_kernels::catalog::{FILTERS, FilterRow, Method};
use texwarp_kernels::filter::state::{Interpolation, Minification};

use crate::{Magnification, named_enum};

macro_rules! declare_filter {
    (
        $(
            $(#[$note:meta])*
            $variant:ident = $name:literal, $minification:ident, $interpolation:ident
            $(like $shared:ident)?
            $(=> $module:ident::$policy:ident as $word:literal $code:tt)?;
        )*
        _ => $($general:tt)*
    ) => {
        named_enum! {
            /// The filter of a texture lookup.
            #[derive(Default)]
            Filter as "filter" { $($(#[$note])* $variant = $name,)* } apart "Only `Majority` is left out, since it takes labels alone." {
                /// The class that covers most of a pixel's footprint, and the smaller of two that tie. It takes
                /// integers alone, in a warp or a remap.
                Majority = "majority",
            }
        }
    };
}

texwarp_kernels::filter_rows!(declare_filter);

impl Filter {
    /// `Majority` is a request of its own, and reads the levels that `Nearest` does.
    #[doc(hidden)]
    pub fn row(self) -> FilterRow {
        *(FILTERS.get(self as usize)).unwrap_or(&FILTERS[Self::Nearest as usize])
    }

    /// Whether it reads anything coarser than the image itself.
    #[doc(hidden)]
    pub fn reads_levels(self) -> bool {
        self.row().minification != Minification::Base
    }

    /// Whether its window stretches with the footprint, and is no blur.
    #[doc(hidden)]
    pub fn is_sharp(self) -> bool {
        self.row().method == Method::Sharp && self.reads_levels()
    }

    /// What it does where nothing shrinks, if a magnification filter does the same.
    #[doc(hidden)]
    pub fn between_texels(self) -> Option<Magnification> {
        match self.row().interpolation {
            Interpolation::Nearest => Some(Magnification::Nearest),
            Interpolation::Linear => Some(Magnification::Linear),
            Interpolation::CatmullRom => Some(Magnification::Bicubic),
            Interpolation::Lanczos3 => None,
        }
    }
}
