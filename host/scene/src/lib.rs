//! The text of a .toml scene to its tables.
//!
//! It is a crate of its own so that serde's code, which is long and runs once, is not optimised.

pub mod keys;
pub mod names;
pub mod values;

use serde::Deserialize;
pub use toml::Spanned;
pub use toml::de::Error as SyntaxError;

/// Whatever the other keys are.
pub fn version(text: &str) -> Result<Option<Spanned<u32>>, SyntaxError> {
    #[derive(Deserialize)]
    struct Versioned {
        version: Option<Spanned<u32>>,
    }
    toml::from_str(text).map(|Versioned { version }| version)
}

pub fn tables(text: &str) -> Result<keys::SceneKeys, SyntaxError> {
    toml::from_str(text)
}
