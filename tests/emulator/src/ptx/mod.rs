//! PTX text to syntax trees. Nothing here knows what an instruction means.

mod lexer;
mod parser;
pub mod syntax;

pub use parser::parse;

/// Why a module does not load.
#[derive(Debug)]
pub struct Error {
    pub line: u32,
    pub message: String,
}

impl Error {
    pub fn new(line: u32, message: impl Into<String>) -> Self {
        Self {
            line,
            message: message.into(),
        }
    }
}
