//! Fetches of four floats from a 2D texture object.

use super::{Decoded, Decoder};
use crate::lanes::Register;
use crate::program::{Fetch, Operation};
use crate::ptx::syntax::Operand;

pub fn decode(decoder: &mut Decoder) -> Decoded<Operation> {
    let mode = decoder.one_of(&["base", "level", "grad"]).unwrap_or("base");
    for modifier in ["2d", "v4", "f32", "f32"] {
        decoder.one_of(&[modifier])?;
    }
    let results = match decoder.operand()? {
        Operand::Vector(results) if results.len() == 4 => results,
        _ => return Err("expected four results".into()),
    };
    let results = results.iter().map(|result| decoder.writable(result, 32));
    let results = results.collect::<Decoded<_>>()?;
    let Operand::Texel(texture, coordinates) = decoder.operand()? else {
        return Err("expected a texture object and coordinates".into());
    };
    let texture = decoder.plain(&Operand::Name(texture), 64, false)?;
    let mut arguments = pair(decoder, coordinates)?;
    if mode == "level" {
        let lod = decoder.operand()?;
        arguments.push(decoder.plain(lod, 32, true)?);
    } else if mode == "grad" {
        for _axis in ["x", "y"] {
            let gradient = decoder.operand()?;
            arguments.extend(pair(decoder, gradient)?);
        }
    }
    Ok(Operation::Fetch(Box::new(Fetch {
        results,
        texture,
        arguments,
    })))
}

fn pair(decoder: &mut Decoder, operand: &Operand) -> Decoded<Vec<Register>> {
    match operand {
        Operand::Vector(both) if both.len() == 2 => both
            .iter()
            .map(|number| decoder.plain(number, 32, true))
            .collect(),
        _ => Err("expected two floats".into()),
    }
}
