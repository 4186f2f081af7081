//! Moves between registers, and conversions between address spaces.

use super::memory::SPACES;
use super::{Decoded, Decoder};
use crate::program::{Operation, Space};
use crate::ptx::syntax::{Operand, Type};

pub fn mov(decoder: &mut Decoder) -> Decoded<Operation> {
    let kind = decoder.next_type()?;
    match (decoder.operand()?, decoder.operand()?) {
        (to, Operand::Name("%clock" | "%clock64" | "%globaltimer")) => {
            return Ok(Operation::Clock(decoder.writable(to, kind.bits)?));
        }
        (Operand::Vector(parts), from) => unpack(decoder, kind, parts, from)?,
        (to, Operand::Vector(parts)) => pack(decoder, kind, to, parts)?,
        (to, from) => {
            let to = decoder.writable(to, kind.bits)?;
            let from = decoder.register(from, kind.bits, kind.is_float())?;
            match kind.bits {
                64 => decoder.map1(to, from, |value: u64| value),
                _ => decoder.map1(to, from, |value: u32| value),
            }
        }
    }
    Ok(decoder.computation())
}

fn part_width(kind: Type, parts: &[Operand]) -> Decoded<u32> {
    match (parts.len(), kind.bits) {
        (2, 16..) | (4, 32..) => Ok(kind.bits / parts.len() as u32),
        _ => Err("the vector does not divide the type".into()),
    }
}

fn unpack(decoder: &mut Decoder, kind: Type, parts: &[Operand], from: &Operand) -> Decoded {
    let width = part_width(kind, parts)?;
    let from = decoder.register(from, kind.bits, false)?;
    for (part, index) in parts.iter().zip(0..) {
        let (to, shift) = (decoder.writable(part, width)?, index * width);
        match kind.bits {
            64 => decoder.map1(to, from, move |whole: u64| whole.wrapping_shr(shift) as u32),
            _ => decoder.map1(to, from, move |whole: u32| whole.wrapping_shr(shift)),
        }
    }
    Ok(())
}

fn pack(decoder: &mut Decoder, kind: Type, to: &Operand, parts: &[Operand]) -> Decoded {
    let width = part_width(kind, parts)?;
    let to = decoder.writable(to, kind.bits)?;
    let mut from = [decoder.builder.constant(0, 32); 4];
    for (register, part) in from.iter_mut().zip(parts) {
        *register = decoder.register(part, width, false)?;
    }
    let packed = move |a: u32, b: u32, c: u32, d: u32| {
        let place = |part: u32, index: u32| {
            u64::from(part & u32::MAX >> (32 - width)).wrapping_shl(index * width)
        };
        place(a, 0) | place(b, 1) | place(c, 2) | place(d, 3)
    };
    match kind.bits {
        64 => decoder.map4(to, from, packed),
        _ => decoder.map4(to, from, move |a, b, c, d| packed(a, b, c, d) as u32),
    }
    Ok(())
}

pub fn address_space(decoder: &mut Decoder) -> Decoded {
    let space = decoder.choice(&SPACES).ok_or("expected a state space")?;
    if decoder.name == "isspacep" {
        if space == Space::Const {
            return Err("constant memory has no window of its own".into());
        }
        return decoder.unary(move |address: u64| match Space::of(address) {
            // PTX places the parameters' window within the global one.
            Space::Param => matches!(space, Space::Param | Space::Global),
            found => found == space,
        });
    }
    decoder.one_of(&["u64"])?;
    let offset = if decoder.flag("to") {
        space.window().wrapping_neg()
    } else {
        space.window()
    };
    decoder.unary(move |address: u64| address.wrapping_add(offset))
}
