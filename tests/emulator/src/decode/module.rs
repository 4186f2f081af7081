//! Loads a module: places its variables in memory and decodes its kernels.

use super::builder::{Builder, Symbol};
use crate::Status;
use crate::fault::Report;
use crate::memory::{Kind, Memory};
use crate::program::{FUNCTION_ADDRESSES, Kernel, Space};
use crate::ptx::syntax::{self, Initialiser, Storage};
use crate::ptx::{self, Error};
use std::sync::Arc;

/// A `.global` or `.const` variable.
pub struct Global {
    pub name: String,
    pub address: u64,
    pub bytes: usize,
    pub kind: Kind,
}

#[derive(Default)]
pub struct Module {
    pub kernels: Vec<Arc<Kernel>>,
    pub globals: Vec<Global>,
}

impl From<Error> for Report {
    fn from(error: Error) -> Self {
        Self {
            status: Status::InvalidPtx,
            text: format!("PTX line {}: {}", error.line, error.message),
        }
    }
}

impl Module {
    pub fn load(source: &str, memory: &mut Memory, portable: bool) -> Result<Self, Report> {
        let mut module = Self::default();
        let outcome = module.fill(&ptx::parse(source)?, memory, portable);
        if outcome.is_err() {
            module.free(memory);
        }
        outcome.map(|()| module)
    }

    pub fn free(&self, memory: &mut Memory) {
        for global in &self.globals {
            memory
                .free(global.address, global.kind)
                .expect("only its module frees a variable");
        }
    }

    fn fill(
        &mut self,
        syntax: &syntax::Module,
        memory: &mut Memory,
        portable: bool,
    ) -> Result<(), Report> {
        let mut builder = Builder::new(portable);
        let (kernels, functions): (Vec<_>, Vec<_>) = syntax
            .functions
            .iter()
            .partition(|function| function.is_kernel);
        for (function, address) in functions.iter().zip(FUNCTION_ADDRESSES..) {
            builder.define(function.name, Symbol::Function(address));
        }

        let mut placed = Vec::new();
        for variable in &syntax.variables {
            let (space, kind) = match (variable.storage, variable.external) {
                (Storage::Global, false) => (Space::Global, Kind::Variable),
                (Storage::Const, false) => (Space::Const, Kind::Constant),
                (Storage::Shared, _) => {
                    builder.declare(variable)?;
                    continue;
                }
                _ => {
                    return Err(
                        Error::new(variable.line, "unsupported module-level variable").into(),
                    );
                }
            };
            let (name, bytes) = (variable.name.to_owned(), variable.bytes as usize);
            let address = memory
                .allocate(bytes.max(1), kind)
                .map_err(|status| Report {
                    status,
                    text: format!("no memory for `{name}`"),
                })?;
            builder.define(
                variable.name,
                Symbol::Variable {
                    space,
                    address,
                    bytes: variable.bytes,
                },
            );
            self.globals.push(Global {
                name,
                address,
                bytes,
                kind,
            });
            placed.push((variable, address));
        }
        for (variable, address) in placed {
            let contents = memory.bytes(address, variable.bytes as usize);
            initialise(
                variable,
                contents.expect("it was just allocated"),
                &mut builder,
            )
            .map_err(|message| Error::new(variable.line, message))?;
        }

        // Device functions are decoded once. Each kernel continues from a copy of the result.
        for function in functions {
            builder.add_function(function)?;
        }
        for kernel in kernels {
            self.kernels
                .push(Arc::new(builder.clone().into_kernel(kernel)?));
        }
        Ok(())
    }
}

fn initialise(
    variable: &syntax::Variable,
    contents: &mut [u8],
    builder: &mut Builder,
) -> super::Decoded {
    let element = variable.element;
    if variable.initialiser.len() * element.bytes() > contents.len() {
        return Err("too many initialisers".into());
    }
    contents.fill(0);
    for (place, initialiser) in contents
        .chunks_mut(element.bytes())
        .zip(&variable.initialiser)
    {
        let value = match *initialiser {
            Initialiser::Number(number) => number
                .encode(element.bits, element.is_float())
                .ok_or("an initialiser has the wrong type")?,
            Initialiser::Address { name, offset, mask } => match builder.look_up(name)? {
                Symbol::Function(address)
                | Symbol::Variable {
                    space: Space::Global | Space::Const,
                    address,
                    ..
                } => (address.wrapping_add(offset) & mask) >> mask.trailing_zeros(),
                _ => return Err(format!("`{name}` has no global address")),
            },
        };
        place.copy_from_slice(&value.to_le_bytes()[..element.bytes()]);
    }
    Ok(())
}
