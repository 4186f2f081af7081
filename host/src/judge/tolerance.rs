//! How far a result may lie from the golden model's.

use std::fmt;
use std::str::FromStr;

use texwarp_core::{Error, Result, Workers, require};
use texwarp_golden::{Focus, Judge};

/// How far another program's result may lie from the golden model's.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Tolerance {
    /// What correct arithmetic in `f32` may lose.
    #[default]
    F32,
    /// That, and what weights with 8 fraction bits may, as in a GPU's texture unit.
    TextureUnit,
    /// So many codes beyond [`Tolerance::F32`]. Floats have no codes, so for them it is in their own numbers.
    Codes(f64),
}

impl Tolerance {
    pub(crate) fn codes(self) -> f64 {
        match self {
            Self::Codes(codes) => codes,
            _ => 0.0,
        }
    }

    /// The golden model's judge of another program's results.
    pub(crate) fn judge(self, workers: &Workers, focus: Focus) -> Judge<'_> {
        Judge::of_foreign(workers, focus, self == Self::TextureUnit)
    }

    pub(super) fn checked(self) -> Result<Self> {
        let codes = self.codes();
        require!(
            codes >= 0.0 && codes.is_finite(),
            "a tolerance is a number from 0 up, not {codes}"
        );
        Ok(self)
    }
}

impl fmt::Display for Tolerance {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::F32 => formatter.pad("f32"),
            Self::TextureUnit => formatter.pad("texture-unit"),
            Self::Codes(codes) => codes.fmt(formatter),
        }
    }
}

impl FromStr for Tolerance {
    type Err = Error;

    /// Takes `f32`, `texture-unit` or a number.
    fn from_str(text: &str) -> Result<Self> {
        match &*text.trim().replace('_', "-").to_ascii_lowercase() {
            "f32" => Ok(Self::F32),
            "texture-unit" => Ok(Self::TextureUnit),
            number => number
                .parse()
                .map(Self::Codes)
                .map_err(|_| {
                    Error::invalid(format_args!(
                        "unknown tolerance {text:?}: give f32, texture-unit or a number of codes"
                    ))
                })?
                .checked(),
        }
    }
}
