//! The state of decoding one instruction. Modifiers and operands are consumed as they are
//! understood, and any left over make the instruction an error.

use super::Decoded;
use super::builder::{Builder, DYNAMIC_SHARED, SCRATCH_ROWS, SINK, Symbol};
use crate::lanes::{self, Compute, Register, Value};
use crate::program::{Flow, Guard, Instruction, Operation, Space};
use crate::ptx::syntax::{self, Operand, Type};
use std::sync::Arc;

pub struct Decoder<'b, 'a> {
    pub builder: &'b mut Builder<'a>,
    /// The opcode without its modifiers.
    pub name: &'a str,
    modifiers: Vec<&'a str>,
    operands: &'b [Operand<'a>],
    /// A computation is one or more loops over the warp, run in order.
    steps: Vec<Compute>,
    pub flows: Vec<Flow>,
    next_scratch_row: u32,
    /// Whether f32 sources are read with subnormals flushed to zero.
    pub flush_sources: bool,
    /// The last destination that was consumed, for the steps that adjust a result.
    pub result: Register,
}

/// What the loops over a warp need of a formula.
pub trait Formula: Send + Sync + 'static {}
impl<F: Send + Sync + 'static> Formula for F {}

impl<'b, 'a> Decoder<'b, 'a> {
    pub fn decode(
        builder: &'b mut Builder<'a>,
        syntax: &'b syntax::Instruction<'a>,
    ) -> Decoded<Instruction> {
        let mut parts = syntax.opcode.split('.');
        let mut decoder = Self {
            builder,
            name: parts.next().unwrap_or_default(),
            modifiers: parts.collect(),
            operands: &syntax.operands,
            steps: Vec::new(),
            flows: Vec::new(),
            next_scratch_row: SCRATCH_ROWS.start,
            flush_sources: false,
            result: SINK,
        };
        let guard = syntax
            .guard
            .as_ref()
            .map(|guard| decoder.condition(guard))
            .transpose()?;
        let mut operation = super::operation(&mut decoder)?;
        if let (Operation::Load(load), Some(used_bytes)) = (&mut operation, syntax.used_bytes) {
            load.location.unused_bytes = !used_bytes;
        }
        if let Some(modifier) = decoder.modifiers.first() {
            return Err(format!("unknown modifier `.{modifier}`"));
        }
        if !decoder.operands.is_empty() {
            return Err("too many operands".into());
        }
        Ok(Instruction {
            operation,
            guard,
            line: syntax.line,
            flows: decoder.flows,
        })
    }

    /// Consumes the first modifier that `recognise` accepts.
    pub fn modifier<T>(&mut self, recognise: impl Fn(&str) -> Option<T>) -> Option<T> {
        let index = self
            .modifiers
            .iter()
            .position(|name| recognise(name).is_some())?;
        recognise(self.modifiers.remove(index))
    }

    pub fn flag(&mut self, name: &str) -> bool {
        self.choice(&[(name, ())]).is_some()
    }

    pub fn choice<T: Copy>(&mut self, choices: &[(&str, T)]) -> Option<T> {
        self.modifier(|name| {
            choices
                .iter()
                .find(|choice| choice.0 == name)
                .map(|choice| choice.1)
        })
    }

    /// Consumes a modifier that must be there.
    pub fn one_of(&mut self, names: &[&'static str]) -> Decoded<&'static str> {
        self.modifier(|name| names.iter().copied().find(|&known| known == name))
            .ok_or_else(|| format!("expected one of .{}", names.join(" .")))
    }

    pub fn next_type(&mut self) -> Decoded<Type> {
        self.modifier(Type::named)
            .ok_or_else(super::unsupported_type)
    }

    pub fn has_float_type(&self) -> bool {
        self.modifiers
            .iter()
            .filter_map(|name| Type::named(name))
            .any(Type::is_float)
    }

    pub fn remaining(&self) -> &'b [Operand<'a>] {
        self.operands
    }

    pub fn operand(&mut self) -> Decoded<&'b Operand<'a>> {
        Ok(self.operands.split_off_first().ok_or("too few operands")?)
    }

    /// The register that holds an operand, which must have at least `bits` bits.
    pub fn register(&mut self, operand: &Operand, bits: u32, float: bool) -> Decoded<Register> {
        match *operand {
            Operand::Number(number) => {
                let value = number
                    .encode(bits, float)
                    .ok_or("a literal has the wrong type")?;
                Ok(self.builder.constant(value, bits))
            }
            Operand::Name(name) => match self.builder.look_up(name)? {
                Symbol::Register(found)
                    if found.bits >= bits && (found.bits == 1) == (bits == 1) =>
                {
                    Ok(found)
                }
                Symbol::Register(_) => Err(format!("`{name}` has the wrong width")),
                _ => Ok(self.address_of(name)?.0),
            },
            Operand::Offset(name, offset) => {
                let (base, sum) = (self.address_of(name)?.0, self.scratch(64));
                self.map1(sum, base, move |base: u64| base.wrapping_add(offset));
                Ok(sum)
            }
            Operand::Not(_) if bits == 1 => {
                let (predicate, inverse) = (self.condition(operand)?.predicate, self.scratch(1));
                self.map1(inverse, predicate, |value: bool| !value);
                Ok(inverse)
            }
            _ => Err(format!("unexpected operand {operand:?}")),
        }
    }

    /// A register that holds a symbol's address, and the space of that address.
    pub fn address_of(&mut self, name: &str) -> Decoded<(Register, Space)> {
        match self.builder.look_up(name)? {
            Symbol::Variable { space, address, .. } => {
                Ok((self.builder.constant(address, 64), space))
            }
            Symbol::Function(address) => Ok((self.builder.constant(address, 64), Space::Generic)),
            Symbol::DynamicShared => Ok((DYNAMIC_SHARED, Space::Shared)),
            _ => Err(format!("`{name}` has no address")),
        }
    }

    /// Like `register`, where the instruction has no steps to compute an operand with.
    pub fn plain(&mut self, operand: &Operand, bits: u32, float: bool) -> Decoded<Register> {
        match operand {
            Operand::Name(_) | Operand::Number(_) => self.register(operand, bits, float),
            _ => Err(format!("unexpected operand {operand:?}")),
        }
    }

    pub fn next_plain(&mut self, bits: u32) -> Decoded<Register> {
        let operand = self.operand()?;
        self.plain(operand, bits, false)
    }

    pub fn condition(&mut self, operand: &Operand) -> Decoded<Guard> {
        let (predicate, negated) = match *operand {
            Operand::Not(name) => (self.plain(&Operand::Name(name), 1, false)?, true),
            _ => (self.plain(operand, 1, false)?, false),
        };
        Ok(Guard { predicate, negated })
    }

    pub fn writable(&mut self, operand: &Operand, bits: u32) -> Decoded<Register> {
        match *operand {
            Operand::Name("_") => Ok(SINK),
            Operand::Name(name) if self.builder.is_special(name) => {
                Err(format!("`{name}` is read-only"))
            }
            Operand::Name(name) if matches!(self.builder.look_up(name)?, Symbol::Register(_)) => {
                self.register(operand, bits, false)
            }
            _ => Err(format!("cannot write to {operand:?}")),
        }
    }

    pub fn destination(&mut self, bits: u32) -> Decoded<Register> {
        let operand = self.operand()?;
        self.result = self.writable(operand, bits)?;
        Ok(self.result)
    }

    /// Consumes `d` or `d|p`. A missing predicate is the sink.
    pub fn destination_pair(&mut self, bits: u32) -> Decoded<(Register, Register)> {
        match self.operand()? {
            Operand::Pair(pair) => {
                Ok((self.writable(&pair[0], bits)?, self.writable(&pair[1], 1)?))
            }
            single => Ok((self.writable(single, bits)?, SINK)),
        }
    }

    pub fn source<T: Value>(&mut self) -> Decoded<Register> {
        let operand = self.operand()?;
        let register = self.register(operand, T::BITS, T::FLOAT)?;
        if !(self.flush_sources && T::FLOAT && T::BITS == 32) {
            return Ok(register);
        }
        let flushed = self.scratch(32);
        self.map1(flushed, register, super::float::flush);
        Ok(flushed)
    }

    /// A register for a value that lives only within this instruction.
    pub fn scratch(&mut self, bits: u32) -> Register {
        let row = self.next_scratch_row;
        assert!(SCRATCH_ROWS.contains(&row), "too few scratch registers");
        self.next_scratch_row += 2;
        Register { row, bits }
    }

    pub fn map4<A: Value, B: Value, C: Value, D: Value, R: Value>(
        &mut self,
        to: Register,
        from: [Register; 4],
        formula: impl Fn(A, B, C, D) -> R + Formula,
    ) {
        self.flows.push(Flow {
            to,
            from,
            selects: false,
        });
        self.steps
            .push(lanes::compile(self.builder.portable, to, from, formula));
    }

    pub fn map3<A: Value, B: Value, C: Value, R: Value>(
        &mut self,
        to: Register,
        [a, b, c]: [Register; 3],
        formula: impl Fn(A, B, C) -> R + Formula,
    ) {
        self.map4(to, [a, b, c, SINK], move |a, b, c, ()| formula(a, b, c));
    }

    pub fn map2<A: Value, B: Value, R: Value>(
        &mut self,
        to: Register,
        [a, b]: [Register; 2],
        formula: impl Fn(A, B) -> R + Formula,
    ) {
        self.map4(to, [a, b, SINK, SINK], move |a, b, (), ()| formula(a, b));
    }

    pub fn map1<A: Value, R: Value>(
        &mut self,
        to: Register,
        from: Register,
        formula: impl Fn(A) -> R + Formula,
    ) {
        self.map4(to, [from, SINK, SINK, SINK], move |a, (), (), ()| {
            formula(a)
        });
    }

    /// Decodes `d, a`, with the operands' types taken from the formula.
    pub fn unary<A: Value, R: Value>(&mut self, formula: impl Fn(A) -> R + Formula) -> Decoded {
        let (to, from) = (self.destination(R::BITS)?, self.source::<A>()?);
        self.map1(to, from, formula);
        Ok(())
    }

    pub fn binary<A: Value, B: Value, R: Value>(
        &mut self,
        formula: impl Fn(A, B) -> R + Formula,
    ) -> Decoded {
        let to = self.destination(R::BITS)?;
        let from = [self.source::<A>()?, self.source::<B>()?];
        self.map2(to, from, formula);
        Ok(())
    }

    pub fn ternary<A: Value, B: Value, C: Value, R: Value>(
        &mut self,
        formula: impl Fn(A, B, C) -> R + Formula,
    ) -> Decoded {
        let to = self.destination(R::BITS)?;
        let from = [
            self.source::<A>()?,
            self.source::<B>()?,
            self.source::<C>()?,
        ];
        self.map3(to, from, formula);
        Ok(())
    }

    /// Replaces the result by a function of it.
    pub fn adjust<A: Value, R: Value>(&mut self, formula: impl Fn(A) -> R + Formula) {
        self.map1(self.result, self.result, formula);
    }

    /// The steps so far, as one operation.
    pub fn computation(&mut self) -> Operation {
        Operation::Compute(match <[_; 1]>::try_from(std::mem::take(&mut self.steps)) {
            Ok([step]) => step,
            Err(steps) => Arc::new(move |registers, lanes| {
                steps.iter().for_each(|step| step(registers, lanes));
            }),
        })
    }
}
