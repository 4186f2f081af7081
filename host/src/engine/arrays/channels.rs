//! How an array of any type and depth becomes images that the kernels take.

use std::ops::Range;

use crate::{ArrayView, Color, ComponentType, Error, NumberType, Result};
use texwarp_core::{Outside, Shape, Strided, require};

const MOST_CHANNELS: usize = 1024;

/// Some channels of an array, as one image.
pub struct Group {
    pub channels: Range<usize>,
    /// Labels pass as their bits, in numbers of this type, which `f32` holds exactly.
    pub piece: Option<NumberType>,
    pub shape: Shape,
    /// The colour that gives this image its share of the border.
    pub border: [f32; 4],
}

impl Group {
    /// Of the source, or of its result.
    pub fn within(&self, array: Strided) -> Strided {
        let part = array.some_channels(self.channels.clone());
        self.piece.map_or(part, |piece| part.in_pieces(piece))
    }
}

/// `keeps_bits` is for an operation that copies texels, into the source's own type.
pub fn groups(source: &ArrayView, border: [f32; 4], keeps_bits: bool) -> Result<Vec<Group>> {
    let array = source.stack().first;
    let Shape {
        size,
        channels,
        number,
        ..
    } = array.shape;
    require!(
        (1..=MOST_CHANNELS).contains(&channels),
        "an image has 1 to {MOST_CHANNELS} channels, not {channels}"
    );
    let component = number
        .filtered_as()
        .filter(|_| !keeps_bits || number != NumberType::F64);
    let is_data =
        channels > 4 || !(number.is_float() || [NumberType::U8, NumberType::U16].contains(&number));
    if let Some(component) = component.filter(|_| !is_data) {
        let shape = Shape {
            color: array.color,
            alpha: array.alpha,
            ..Shape::new(size, channels, component)?
        };
        return Ok(vec![Group {
            channels: 0..channels,
            piece: None,
            shape,
            border,
        }]);
    }
    require!(
        !is_data || array.color != Color::Srgb,
        "an array of {channels} channels of {number} is data, not sRGB"
    );
    let borders = match is_data {
        true => vec![one_number(border, &array)?; channels],
        false => Outside::channels_of(border, channels).into(),
    };
    let (piece, component, width) = match (component, number.bytes()) {
        (Some(component), _) => (None, component, 4),
        _ if !keeps_bits => {
            return Err(Error::invalid(format_args!(
                "{number} holds labels, which only the nearest filter of a warp, a resize or a remap \
                 passes, and into the same type: choose that filter, or convert them to float32"
            )));
        }
        (None, 1) => (Some(NumberType::U8), ComponentType::U8, 4),
        (None, _) => (Some(NumberType::U16), ComponentType::U16, 1),
    };
    let group = |first: usize| {
        let channels = first..channels.min(first + width);
        let numbers: Vec<f32> = match piece {
            None => borders[channels.clone()]
                .iter()
                .map(|&value| value as f32)
                .collect(),
            Some(piece) => (borders[channels.clone()].iter())
                .flat_map(|&value| pieces_of(value, number, piece))
                .collect(),
        };
        Ok(Group {
            shape: Shape::new(size, numbers.len(), component)?.verbatim(),
            border: Outside::color_of(&numbers),
            channels,
            piece,
        })
    };
    (0..channels).step_by(width).map(group).collect()
}

/// Data has no colours, so one number is the border of every channel.
fn one_number(border @ [red, green, blue, alpha]: [f32; 4], array: &Strided) -> Result<f64> {
    let Shape {
        channels, number, ..
    } = array.shape;
    let is_same = |other: f32| other.to_bits() == red.to_bits();
    require!(
        is_same(green) && is_same(blue) && (is_same(alpha) || alpha == 1.0),
        "the border of {channels} channels of {number} is one number, not {border:?}"
    );
    // For these two, white is 1 as in an image. Beyond 2^24, the number may not be the one that was given.
    let is_scaled = [NumberType::U8, NumberType::U16].contains(&number);
    require!(
        is_scaled
            || number.is_float()
            || (number.holds(red.into()) && red.abs() < (1 << 24) as f32),
        "the border of {number} is one of its own numbers, and below 2^24, not {red}"
    );
    Ok(red.into())
}

/// The bits of a number, in pieces whose white is 1.
fn pieces_of(value: f64, number: NumberType, piece: NumberType) -> impl Iterator<Item = f32> {
    let bits = number.bits_of(value);
    let shifts = (0..8 * number.bytes()).step_by(8 * piece.bytes());
    shifts.map(move |shift| (piece.value_of(bits >> shift) / piece.white()) as f32)
}
