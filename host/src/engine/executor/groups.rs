//! How pixels of any type and depth become images that the kernels take.

use std::ops::Range;

use texwarp_core::{
    BorderUnits, Buffer, Color, Few, NumberType, Outside, Result, Shape, Strided, require,
};

/// About what its group, its plan and its part take.
const BYTES_OF_CHANNEL: usize = 4 << 10;

/// The channels of a source that are drawn together: up to four, unless they are summed.
#[derive(Clone)]
pub struct Group {
    pub channels: Range<usize>,
    /// It is one channel of 64 bits that is copied as two of 32, since a lane holds no more.
    pub is_halved: bool,
    /// It is all channels, however many, since its result is a sum over them.
    pub is_summed: bool,
    /// With the number type that the source has.
    pub shape: Shape,
    /// The colour that gives this image its share of the border.
    pub border: [f64; 4],
}

impl Group {
    /// Whether one plan serves both.
    pub fn is_like(&self, other: &Self) -> bool {
        self.shape == other.shape && self.border.map(f64::to_bits) == other.border.map(f64::to_bits)
    }

    /// One group for all of these, which are those of a source and are alike in all but their channels.
    pub fn summing(groups: &[Self]) -> Self {
        let (first, end) = (&groups[0], groups[groups.len() - 1].channels.end);
        Self {
            channels: 0..end,
            is_summed: true,
            shape: first.shape.with_channels(end),
            ..*first
        }
    }

    /// Each channel as a grey image, if it is filtered as one would be.
    pub fn planes(&self) -> Option<impl Iterator<Item = Self>> {
        let (shape, borders) = (
            self.shape,
            Outside::channels_of(self.border, self.shape.channels),
        );
        let are_alike = !shape.has_alpha() || shape == shape.verbatim();
        let plane = move |(channel, border)| Self {
            channels: channel..channel + 1,
            is_halved: false,
            is_summed: false,
            shape: shape.with_channels(1),
            border: Outside::color_of(&[border]),
        };
        (are_alike && shape.is_image()).then(|| self.channels.clone().zip(borders).map(plane))
    }

    /// Its channels of the source, of a result, or of their masks.
    pub fn within(&self, array: Strided) -> Strided {
        if self.is_summed {
            return array;
        }
        // A depth test gives fewer channels than it is given.
        let part = array.some_channels(self.channels.start..self.channels.end.min(array.channels));
        if self.is_halved {
            part.in_halves()
        } else {
            part
        }
    }
}

/// `keeps_bits` is for an operation that copies texels, into the source's own type. One that `votes` takes
/// each channel of data by itself.
pub fn groups(
    source: Shape,
    border: [f64; 4],
    units: BorderUnits,
    keeps_bits: bool,
    votes: bool,
) -> Result<Few<Group>> {
    let Shape {
        size,
        channels,
        number,
        ..
    } = source;
    source.check_channels()?;
    let is_halved = keeps_bits && number.bytes() == 8;
    let is_data = channels > 4 || !(number.is_float() || number.is_code());
    if !is_data && !is_halved {
        return Ok(Few::One(Group {
            channels: 0..channels,
            is_halved,
            is_summed: false,
            shape: source,
            border,
        }));
    }
    require!(
        !is_data || source.color != Color::Srgb,
        "an array of {channels} channels of {number} is data, not sRGB"
    );
    Buffer::check_room(channels.saturating_mul(BYTES_OF_CHANNEL))?;
    let borders = match is_data && !matches!(units, BorderUnits::Stored(2..)) {
        true => vec![one_number(border, &source)?; channels],
        false => Outside::channels_of(border, channels).into(),
    };
    require!(
        keeps_bits || !number.holds_labels(),
        "{number} holds labels, which only the nearest or majority filter of a warp, a resize or a remap \
         passes, with no mean or std: choose one of those, or convert them to float32"
    );
    // The kernels copy labels exactly in texels of up to 8 bytes.
    let width = match is_halved || number.holds_labels() {
        _ if votes => 1,
        true => (8 / number.bytes()).min(4),
        false => 4,
    };
    let group = |first: usize| {
        let channels = first..channels.min(first + width);
        let bits = number.bits_of(borders[first]);
        let halves = [bits as u32, (bits >> 32) as u32].map(f64::from);
        let (numbers, number) = match is_halved {
            true => (&halves[..], NumberType::U32),
            false => (&borders[channels.clone()], number),
        };
        Group {
            shape: Shape::of_array(size, numbers.len(), number).verbatim(),
            border: Outside::color_of(numbers),
            channels,
            is_halved,
            is_summed: false,
        }
    };
    Ok((0..channels).step_by(width).map(group).collect())
}

/// Data has no colours, so one number is the border of every channel.
fn one_number(border @ [red, green, blue, alpha]: [f64; 4], source: &Shape) -> Result<f64> {
    let Shape {
        channels, number, ..
    } = *source;
    let is_same = |other: f64| other.to_bits() == red.to_bits();
    require!(
        is_same(green) && is_same(blue) && (is_same(alpha) || alpha == 1.0),
        "the border of {channels} channels of {number} is one number, not {:?}",
        border.map(|value| value as f32)
    );
    Ok(red)
}

/// A builder takes its border in `f32`, so beyond 2^24 an integer may not be the one that was meant.
pub fn check_border([red, ..]: [f64; 4], number: NumberType) -> Result<()> {
    require!(
        number.is_code()
            || number.is_float()
            || (number.holds(red) && red.abs() < f64::from(1 << 24)),
        "the border of {number} is one of its own numbers, and below 2^24, not {}: a border value may be larger",
        red as f32
    );
    Ok(())
}
