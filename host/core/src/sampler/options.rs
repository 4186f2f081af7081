//! A sampler's choices, beside its filter.

use crate::named_enum;

named_enum! {
    /// The filter where a texture is enlarged.
    Magnification as "magnification filter" {
        /// One texel.
        Nearest = "nearest",
        /// Two along each axis.
        Linear = "linear",
        /// Four along each axis, by Catmull-Rom.
        Bicubic = "bicubic",
    }
}

named_enum! {
    /// How derivatives give a level of detail.
    #[derive(Default)]
    LodFormula as "level-of-detail formula" {
        /// The length of the longer derivative vector.
        #[default]
        Exact = "exact",
        /// The largest single derivative, which needs no square root. It is up to half a level finer.
        NoSqrt = "no-sqrt",
    }
}

named_enum! {
    /// A depth test: how a point's reference must compare with a texel for that texel to count as 1.
    Comparison as "comparison" {
        /// The usual test of a shadow map.
        LessOrEqual = "less-equal",
        /// Less.
        Less = "less",
        /// Greater or equal.
        GreaterOrEqual = "greater-equal",
        /// Greater.
        Greater = "greater",
        /// Equal.
        Equal = "equal",
        /// Less or greater.
        NotEqual = "not-equal",
        /// Whatever number it is.
        Always = "always",
        /// Never.
        Never = "never",
    }
}
