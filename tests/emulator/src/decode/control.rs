//! Branches, calls and the ends of threads.

use super::builder::Symbol;
use super::{Decoded, Decoder};
use crate::program::{Call, NOWHERE, Operation, Pc, Space};
use crate::ptx::syntax::Operand;
use std::ops::Range;

pub fn decode(decoder: &mut Decoder) -> Decoded<Operation> {
    if matches!(decoder.name, "bra" | "brx" | "call" | "ret") {
        // A promise that the lanes agree, which changes nothing when it is kept.
        decoder.flag("uni");
    }
    Ok(match decoder.name {
        "bra" => {
            let name = name(decoder.operand()?)?;
            Operation::Branch {
                target: label(decoder, name)?,
                join: NOWHERE,
            }
        }
        "brx" => indexed_branch(decoder)?,
        "call" => call(decoder)?,
        "ret" => match decoder.builder.function {
            Some(function) => Operation::Return { function },
            None => Operation::Exit,
        },
        "exit" => Operation::Exit,
        "trap" => Operation::Trap,
        _ => {
            decoder.one_of(&["u32"])?;
            decoder.next_plain(32)?;
            Operation::Sleep
        }
    })
}

fn name<'a>(operand: &Operand<'a>) -> Decoded<&'a str> {
    match operand {
        Operand::Name(name) => Ok(name),
        _ => Err(format!("expected a name, found {operand:?}")),
    }
}

fn label(decoder: &mut Decoder, name: &str) -> Decoded<Pc> {
    match decoder.builder.look_up(name)? {
        Symbol::Label(label) => Ok(label),
        _ => Err(format!("`{name}` is not a label")),
    }
}

fn indexed_branch(decoder: &mut Decoder) -> Decoded<Operation> {
    decoder.one_of(&["idx"])?;
    let (index, table) = (decoder.next_plain(32)?, name(decoder.operand()?)?);
    let Symbol::BranchTargets(names) = decoder.builder.look_up(table)? else {
        return Err(format!("`{table}` is not a list of branch targets"));
    };
    let targets = names
        .iter()
        .map(|name| label(decoder, name))
        .collect::<Decoded<_>>()?;
    Ok(Operation::IndexedBranch {
        index,
        targets,
        join: NOWHERE,
    })
}

fn call(decoder: &mut Decoder) -> Decoded<Operation> {
    let results = parameter_list(decoder)?;
    let callee = decoder.next_plain(64)?;
    let arguments = parameter_list(decoder)?;
    if !decoder.remaining().is_empty() {
        let prototype = name(decoder.operand()?)?;
        label(decoder, prototype)?;
    }
    Ok(Operation::Call(Box::new(Call {
        callee,
        arguments,
        results,
    })))
}

/// Consumes a parenthesised list of `.param` variables, if one comes next.
fn parameter_list(decoder: &mut Decoder) -> Decoded<Vec<Range<u32>>> {
    let Some(Operand::List(list)) = decoder.remaining().first() else {
        return Ok(Vec::new());
    };
    decoder.operand()?;
    let places = list
        .iter()
        .map(|operand| match decoder.builder.look_up(name(operand)?)? {
            Symbol::Variable {
                space: Space::Local,
                address,
                bytes,
            } => Ok(address as u32..address as u32 + bytes),
            _ => Err("arguments must be `.param` variables".into()),
        });
    places.collect()
}
