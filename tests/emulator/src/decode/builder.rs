//! Builds a kernel: resolves names, and lays out registers, memory and code.

use super::decoder::Decoder;
use super::{Decoded, reconvergence};
use crate::config::limits;
use crate::lanes::{Register, WARP};
use crate::program::{Function, Instruction, Kernel, NOWHERE, Operation, Pc, Space, Special};
use crate::ptx::Error;
use crate::ptx::syntax::{self, Statement, Storage, Variable};
use std::collections::HashMap;
use std::ops::Range;

/// Far more than any compiler declares, and few enough to allocate for each warp.
const MAX_ROWS: u32 = 1 << 20;
/// Enough for the intermediate values of any one instruction.
const SCRATCH_REGISTERS: u32 = 8;

/// Takes results that nobody wants.
pub const SINK: Register = Register { row: 0, bits: 64 };
/// The carry flag of `add.cc` and its kin.
pub const CARRY: Register = Register { row: 2, bits: 1 };
/// Holds the address of dynamic shared memory, which is known only when the kernel is complete.
pub const DYNAMIC_SHARED: Register = Register { row: 3, bits: 64 };
pub const SCRATCH_ROWS: Range<u32> = 5..5 + 2 * SCRATCH_REGISTERS;

#[derive(Clone)]
pub enum Symbol<'a> {
    Register(Register),
    Variable {
        space: Space,
        address: u64,
        bytes: u32,
    },
    /// Static shared memory counts only against the kernels that may use it.
    UnplacedShared {
        bytes: u32,
        alignment: u32,
    },
    DynamicShared,
    Function(u64),
    Label(Pc),
    BranchTargets(Vec<&'a str>),
}

/// The names declared between one pair of braces.
#[derive(Clone, Default)]
struct Names<'a> {
    symbols: HashMap<&'a str, Symbol<'a>>,
    /// The first register and the count of each `%r<N>`, which leaves the name `%r` itself free.
    numbered: HashMap<&'a str, (Register, u32)>,
}

#[derive(Clone)]
pub struct Builder<'a> {
    kernel: Kernel,
    scopes: Vec<Names<'a>>,
    constants: HashMap<(u64, u32), Register>,
    /// Where each label stands. Branches hold indices into this until their function ends.
    labels: Vec<Pc>,
    dynamic_shared_alignment: u32,
    /// The index of the device function being decoded, if it is not the kernel.
    pub function: Option<usize>,
    pub portable: bool,
}

fn reserve(end: &mut u32, bytes: u32, alignment: u32, limit: u32) -> Decoded<Range<u32>> {
    let start = end.next_multiple_of(alignment);
    let fitting = start.checked_add(bytes).filter(|&end| end <= limit);
    *end = fitting.ok_or_else(|| format!("the state space holds only {limit} bytes"))?;
    Ok(start..*end)
}

impl<'a> Builder<'a> {
    pub fn new(portable: bool) -> Self {
        Self {
            kernel: Kernel {
                rows: SCRATCH_ROWS.end,
                ..Kernel::default()
            },
            scopes: vec![Names::default()],
            constants: HashMap::new(),
            labels: Vec::new(),
            dynamic_shared_alignment: 1,
            function: None,
            portable,
        }
    }

    pub fn add_function(&mut self, function: &syntax::Function<'a>) -> Result<(), Error> {
        let index = self.kernel.functions.len();
        self.function = Some(index);
        self.scopes.push(Names::default());
        let signature = Function {
            entry: self.kernel.code.len() as Pc,
            return_address: self.registers(32, 1),
            parameters: self.parameters(&function.parameters, Space::Local)?,
            results: self.parameters(&function.results, Space::Local)?,
        };
        self.kernel.functions.push(signature);
        self.body(function, Operation::Return { function: index })?;
        self.scopes.pop();
        Ok(())
    }

    pub fn into_kernel(mut self, function: &syntax::Function<'a>) -> Result<Kernel, Error> {
        self.function = None;
        self.scopes.push(Names::default());
        self.kernel.entry = self.kernel.code.len() as Pc;
        self.kernel.parameters = self.parameters(&function.parameters, Space::Param)?;
        self.body(function, Operation::Exit)?;

        let mut kernel = self.kernel;
        kernel.name = function.name.to_owned();
        kernel.required_block = function.required_block;
        kernel.max_threads = function
            .max_block
            .map(|sides| sides.into_iter().fold(1, u32::saturating_mul));
        kernel.shared_bytes = kernel
            .shared_bytes
            .next_multiple_of(self.dynamic_shared_alignment);
        kernel
            .constants
            .push((DYNAMIC_SHARED, kernel.shared_bytes.into()));
        Ok(kernel)
    }

    fn parameters(
        &mut self,
        variables: &[Variable<'a>],
        space: Space,
    ) -> Result<Vec<Range<u32>>, Error> {
        variables
            .iter()
            .map(|variable| self.place(variable, space))
            .collect()
    }

    fn place(&mut self, variable: &Variable<'a>, space: Space) -> Result<Range<u32>, Error> {
        let (end, limit) = match space {
            Space::Param => (&mut self.kernel.parameter_bytes, limits::PARAMETER_BYTES),
            _ => (&mut self.kernel.local_bytes, limits::LOCAL_BYTES),
        };
        let bytes = variable.bytes;
        let place = reserve(end, bytes, variable.alignment, limit)
            .map_err(|message| Error::new(variable.line, message))?;
        self.define(
            variable.name,
            Symbol::Variable {
                space,
                address: place.start.into(),
                bytes,
            },
        );
        Ok(place)
    }

    fn body(&mut self, function: &syntax::Function<'a>, ending: Operation) -> Result<(), Error> {
        let start = self.kernel.code.len();
        self.scope(&function.body)?;
        let line = self.kernel.code[start..]
            .last()
            .map_or(function.line, |last| last.line);
        self.kernel.code.push(Instruction {
            operation: ending,
            guard: None,
            line,
            flows: Vec::new(),
        });
        for instruction in &mut self.kernel.code[start..] {
            let targets = match &mut instruction.operation {
                Operation::Branch { target, .. } => std::slice::from_mut(target),
                Operation::IndexedBranch { targets, .. } => targets,
                _ => continue,
            };
            for target in targets {
                *target = self.labels[*target as usize];
            }
        }
        reconvergence::mark_joins(&mut self.kernel.code[start..], start);
        Ok(())
    }

    fn scope(&mut self, statements: &[Statement<'a>]) -> Result<(), Error> {
        self.scopes.push(Names::default());
        // A label may be used before it appears.
        let mut next_label = self.labels.len();
        for statement in statements {
            match statement {
                Statement::Label(name) => {
                    self.define(name, Symbol::Label(self.labels.len() as Pc));
                    self.labels.push(NOWHERE);
                }
                Statement::BranchTargets(name, targets) => {
                    self.define(name, Symbol::BranchTargets(targets.clone()));
                }
                _ => {}
            }
        }
        for statement in statements {
            match statement {
                Statement::Variable(variable) => self.declare(variable)?,
                Statement::Scope(inner) => self.scope(inner)?,
                Statement::Label(_) => {
                    self.labels[next_label] = self.kernel.code.len() as Pc;
                    next_label += 1;
                }
                Statement::BranchTargets(..) => {}
                Statement::Instruction(syntax) => {
                    let instruction = Decoder::decode(self, syntax).map_err(|message| {
                        Error::new(syntax.line, format!("`{}`: {message}", syntax.opcode))
                    })?;
                    self.kernel.code.push(instruction);
                }
            }
        }
        self.scopes.pop();
        Ok(())
    }

    pub fn declare(&mut self, variable: &Variable<'a>) -> Result<(), Error> {
        let unsupported = || {
            Error::new(
                variable.line,
                format!("unsupported declaration of `{}`", variable.name),
            )
        };
        let Variable {
            bytes,
            alignment,
            element,
            ..
        } = *variable;
        if !variable.initialiser.is_empty() {
            return Err(unsupported());
        }
        let symbol = match (variable.storage, variable.range) {
            (Storage::Register, _) if bytes as usize != element.bytes() => {
                return Err(unsupported());
            }
            (Storage::Register, None) => Symbol::Register(self.registers(element.bits, 1)),
            (Storage::Register, Some(count))
                if self.kernel.rows.saturating_add(count) < MAX_ROWS =>
            {
                let first = self.registers(element.bits, count);
                self.innermost()
                    .numbered
                    .insert(variable.name, (first, count));
                return Ok(());
            }
            (Storage::Shared, None) if variable.external => {
                self.dynamic_shared_alignment = self.dynamic_shared_alignment.max(alignment);
                Symbol::DynamicShared
            }
            (Storage::Shared, None) => Symbol::UnplacedShared { bytes, alignment },
            (Storage::Local | Storage::Param, None) => {
                return self.place(variable, Space::Local).map(drop);
            }
            _ => return Err(unsupported()),
        };
        self.define(variable.name, symbol);
        Ok(())
    }

    pub fn define(&mut self, name: &'a str, symbol: Symbol<'a>) {
        self.innermost().symbols.insert(name, symbol);
    }

    fn innermost(&mut self) -> &mut Names<'a> {
        self.scopes.last_mut().expect("the module's scope stays")
    }

    pub fn look_up(&mut self, name: &str) -> Decoded<Symbol<'a>> {
        let stem = name.trim_end_matches(|character: char| character.is_ascii_digit());
        let number = name[stem.len()..].parse::<u32>().ok();
        for scope in self.scopes.iter_mut().rev() {
            if let (Some(&(first, count)), Some(number)) = (scope.numbered.get(stem), number)
                && number < count
            {
                let row = first.row + number * first.bits.div_ceil(32);
                return Ok(Symbol::Register(Register { row, ..first }));
            }
            if let Some(symbol) = scope.symbols.get_mut(name) {
                if let Symbol::UnplacedShared { bytes, alignment } = *symbol {
                    let end = &mut self.kernel.shared_bytes;
                    let address = reserve(end, bytes, alignment, limits::SHARED_BYTES)?
                        .start
                        .into();
                    *symbol = Symbol::Variable {
                        space: Space::Shared,
                        address,
                        bytes,
                    };
                }
                return Ok(symbol.clone());
            }
        }
        let special = self.special(name).map(Symbol::Register);
        special.ok_or_else(|| format!("`{name}` is not defined"))
    }

    fn registers(&mut self, bits: u32, count: u32) -> Register {
        let row = self.kernel.rows;
        self.kernel.rows += count * bits.div_ceil(32);
        Register { row, bits }
    }

    /// A register that holds `value` in every lane.
    pub fn constant(&mut self, value: u64, bits: u32) -> Register {
        if let Some(&register) = self.constants.get(&(value, bits)) {
            return register;
        }
        let register = self.registers(bits, 1);
        self.constants.insert((value, bits), register);
        self.kernel.constants.push((register, value));
        register
    }

    pub fn is_special(&mut self, name: &str) -> bool {
        self.special(name).is_some()
    }

    fn special(&mut self, name: &str) -> Option<Register> {
        let (stem, axis) = name.split_once('.').unwrap_or((name, ""));
        let special = match (
            stem,
            ["x", "y", "z", ""]
                .iter()
                .position(|&known| known == axis)?,
        ) {
            ("%tid", axis @ ..3) => Special::Thread(axis),
            ("%ntid", axis @ ..3) => Special::BlockSize(axis),
            ("%ctaid", axis @ ..3) => Special::Block(axis),
            ("%nctaid", axis @ ..3) => Special::GridSize(axis),
            ("%laneid", 3) => Special::Lane,
            ("%warpid", 3) => Special::Warp,
            ("%lanemask_eq", 3) => Special::LanesEqual,
            ("%lanemask_lt", 3) => Special::LanesBelow,
            ("%lanemask_le", 3) => Special::LanesAtOrBelow,
            ("%lanemask_gt", 3) => Special::LanesAbove,
            ("%lanemask_ge", 3) => Special::LanesAtOrAbove,
            ("%dynamic_smem_size", 3) => Special::DynamicSharedBytes,
            ("WARP_SZ", 3) => return Some(self.constant(WARP as u64, 32)),
            _ => return None,
        };
        if let Some(&(register, _)) = self.kernel.specials.iter().find(|known| known.1 == special) {
            return Some(register);
        }
        let register = self.registers(32, 1);
        self.kernel.specials.push((register, special));
        Some(register)
    }
}
