//! Combiners as text, such as `interpolate(texture, previous, 1 - texture0.alpha)`.

use texwarp_core::names::position;
use texwarp_core::{Shape, require};
use texwarp_kernels::render::combiner::{
    Argument, CONSTANT, Combiner, Function, PREVIOUS, PRIMARY,
};

use crate::{Alpha, Error, Result};

/// With the number of arguments.
const FUNCTIONS: [(&str, Function, usize); 9] = [
    ("replace", Function::Replace, 1),
    ("modulate", Function::Modulate, 2),
    ("add", Function::Add, 2),
    ("add-signed", Function::AddSigned, 2),
    ("interpolate", Function::Interpolate, 3),
    ("subtract", Function::Subtract, 2),
    ("dot3", Function::Dot3, 2),
    ("dot3-rgb", Function::Dot3, 2),
    ("dot3-rgba", Function::Dot3, 2),
];

const KEEP: &str = "replace(previous)";
const MODULATE: &str = "modulate(texture, previous)";

/// OpenGL's texture functions, for the colours and for alpha.
const TEXTURE_FUNCTIONS: [(&str, &str, &str); 5] = [
    ("replace", "replace(texture)", "replace(texture)"),
    ("modulate", MODULATE, MODULATE),
    (
        "decal",
        "interpolate(texture, previous, texture.alpha)",
        KEEP,
    ),
    (
        "blend",
        "interpolate(constant, previous, texture)",
        MODULATE,
    ),
    ("add", "add(texture, previous)", MODULATE),
];

/// `place` is the stage's number, and how many there are.
pub fn of_function(name: &str, texture: Shape, place: [usize; 2]) -> Result<[Combiner; 2]> {
    let names = TEXTURE_FUNCTIONS.map(|row| row.0);
    let (_, rgb, alpha) = TEXTURE_FUNCTIONS[position("texture function", &names, name)?];
    let has_alpha =
        texture.channels == 4 || (texture.channels == 2 && texture.alpha != Alpha::Separate);
    pair(rgb, if has_alpha { alpha } else { KEEP }, place)
}

/// A stage that changes alpha alone.
pub fn of_alpha(alpha: &str, place: [usize; 2]) -> Result<[Combiner; 2]> {
    pair(KEEP, alpha, place)
}

fn pair(rgb: &str, alpha: &str, place: [usize; 2]) -> Result<[Combiner; 2]> {
    Ok([parse(rgb, false, place)?.0, parse(alpha, true, place)?.0])
}

/// With whether the result goes to alpha too.
pub fn parse(text: &str, for_alpha: bool, place: [usize; 2]) -> Result<(Combiner, bool)> {
    let text: String = text.split_whitespace().collect::<String>().to_lowercase();
    let (name, list) = text
        .strip_suffix(')')
        .and_then(|call| call.split_once('('))
        .ok_or_else(|| {
            Error::invalid("expected a combiner such as \"modulate(texture, previous)\"")
        })?;
    let (name, function, count) =
        FUNCTIONS[position("combiner", &FUNCTIONS.map(|row| row.0), name)?];
    require!(
        !for_alpha || function != Function::Dot3,
        "alpha has no {name}: use dot3-rgba for rgb"
    );
    let given = list
        .split(',')
        .map(|text| argument(text, for_alpha, place))
        .collect::<Result<Vec<_>>>()?;
    require!(
        given.len() == count,
        "{name} takes {count} arguments, not {}",
        given.len()
    );
    let combiner = Combiner {
        function,
        scale: 1,
        count: count as u16,
        arguments: std::array::from_fn(|i| given[i % count]),
    };
    Ok((combiner, name == "dot3-rgba"))
}

fn argument(text: &str, for_alpha: bool, [own, stages]: [usize; 2]) -> Result<Argument> {
    let (one_minus, operand) = text
        .strip_prefix("1-")
        .map_or((false, text), |rest| (true, rest));
    let (name, takes_alpha) = match operand.split_once('.') {
        Some((name, part)) => (name, position("operand", &["rgb", "alpha"], part)? == 1),
        None => (operand, for_alpha),
    };
    let number = name.strip_prefix("texture").map(str::parse::<usize>);
    let source = match number {
        Some(Ok(number)) => {
            require!(
                number < stages,
                "there is no {name}: the material's {stages} stages are counted from 0"
            );
            number as u8
        }
        _ => {
            let names = ["texture", "previous", "primary", "constant"];
            [own as u8, PREVIOUS, PRIMARY, CONSTANT][position("source", &names, name)?]
        }
    };
    Ok(Argument {
        source,
        takes_alpha,
        one_minus,
        spare: 0,
    })
}
