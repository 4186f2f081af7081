//! Missing numbers, as a layer of weights that is filtered beside a layer of values.

use texwarp_kernels::filter::missing::{Rule, Sharing};
use texwarp_kernels::lanes::Word;
use texwarp_kernels::launch::transfer::{JoinJob, SplitJob};

use super::transfer::{Export, array, scalar};
use crate::{Color, Edges, NumberType, Outside, Result, Shape, Strided, Wrap, require};

/// What is missing in one group of a source's channels.
#[derive(Clone, Copy, Debug)]
pub struct Missing {
    source: Shape,
    nodata: Option<f64>,
    is_masked: bool,
}

impl Missing {
    /// `source` has at most 4 channels, with the caller's own number type, colour and alpha. If it
    /// `is_masked`, an array of `bool` comes with it, which is true for each missing number.
    pub fn new(source: Shape, nodata: Option<f64>, is_masked: bool) -> Result<Self> {
        let (channels, number) = (source.channels, source.number);
        require!(
            (1..=4).contains(&channels) && !number.holds_labels(),
            "{channels} channels of {number} cannot be filtered around missing numbers"
        );
        if let Some(given) = nodata.filter(|_| !is_masked) {
            Self::held_by(number, given)?;
        }
        Ok(Self {
            source,
            // Beside a mask, a nodata that no number equals marks nothing, as in NumPy.
            nodata: (nodata.filter(|&given| number.holds(given))).map(|given| number.round(given)),
            is_masked,
        })
    }

    /// A nodata as a source of this type stores it.
    pub fn held_by(number: NumberType, nodata: f64) -> Result<f64> {
        let held = number.round(nodata);
        require!(
            number.holds(nodata) && held.is_finite() == nodata.is_finite(),
            "nodata is {nodata}, which {number} cannot hold"
        );
        Ok(held)
    }

    pub fn source(&self) -> Shape {
        self.source
    }

    /// As the source holds it.
    pub fn nodata(&self) -> Option<f64> {
        self.nodata
    }

    pub fn is_masked(&self) -> bool {
        self.is_masked
    }

    /// The image that the source is filtered as. The integers of a masked array may use every value,
    /// so they become floats that mean the same.
    pub fn filtered(&self) -> Shape {
        let source = self.source;
        Shape {
            number: match self.is_masked && !source.number.is_float() {
                true => NumberType::F32,
                false => source.component().into(),
            },
            color: match source.is_srgb() {
                true => Color::Srgb,
                false => Color::Data,
            },
            ..source
        }
    }

    /// The values and the weights, at the source's size. If the channels depend on each other, they
    /// share one weight.
    pub fn layers(&self) -> [Shape; 2] {
        let values = Shape {
            // A floor under ringing would treat negative values and their weights differently.
            color: match self.source.is_srgb() {
                true => Color::Auto,
                false => Color::Data,
            },
            ..self.source.unrounded()
        };
        [values, values.with_channels(self.rule().weights())]
    }

    /// From a builder's border colour to those of the two layers.
    pub fn split_border(&self, color: [f64; 4]) -> Result<[[f64; 4]; 2]> {
        let (filtered, mut rule) = (self.filtered(), self.rule());
        let edges = Edges {
            border: color,
            ..Edges::default()
        };
        let border = edges.resolve(&filtered, Wrap::Border)?.border;
        // The border is a texel of the filtered image. No mask covers it, so only NaN is missing there.
        (rule.scalar, rule.white) = (scalar(filtered.number), 1.0);
        if self.is_masked {
            rule.nodata = f32::NAN;
        }
        let stored = border.map(|number| Word(filtered.number.bits_of(number) as i32));
        let (layers, shapes) = (rule.split::<f32>(stored, [false; 4]), self.layers());
        Ok([0, 1].map(|index| {
            let numbers = layers[index].map(|Word(bits)| f64::from(f32::from_bits(bits as u32)));
            Outside::color_of(&numbers[..shapes[index].channels])
        }))
    }

    fn sharing(&self) -> Sharing {
        let source = &self.source;
        if source.channels == 1 || !(source.is_srgb() || source.has_straight_alpha()) {
            Sharing::None
        } else if self.is_masked || (source.number.is_float() && self.stand_in() != 0.0) {
            // One channel of a colour may well be 0 or 255, but no float is -9999 by chance.
            Sharing::AnyNumber
        } else {
            Sharing::AllColors
        }
    }

    /// The nodata in 32 bits, in which `f64` is filtered, or NaN. A finite one stays finite.
    fn stand_in(&self) -> f32 {
        match self.nodata.unwrap_or(f64::NAN) {
            nodata if nodata.is_finite() => (nodata as f32).clamp(f32::MIN, f32::MAX),
            nodata => nodata as f32,
        }
    }

    /// The integers that a result moves to if it would equal the nodata: the nearest that the type
    /// holds, and the lower one if the channels share a weight or are sRGB.
    fn neighbours(&self) -> [f64; 2] {
        let (number, nodata) = (self.source.number, f64::from(self.stand_in()));
        let (below, above) = (nodata - 1.0, nodata + 1.0);
        let may_rise = self.sharing() == Sharing::None && !self.source.is_srgb();
        match number.holds(below) {
            false => [above; 2],
            true if may_rise && number.holds(above) => [below, above],
            true => [below; 2],
        }
    }

    fn rule(&self) -> Rule {
        let (number, filtered, stand_in) = (self.source.number, self.filtered(), self.stand_in());
        let bits = |value: f64| filtered.number.bits_of(value) as u32;
        // NumPy compares a masked `f64` with its nodata in all 64 bits.
        let is_exact = self.is_masked && number == NumberType::F64;
        let wide_nodata = (self.nodata).filter(|&nodata| is_exact || nodata != stand_in.into());
        let is_scaled = self.is_masked && number.is_code();
        Rule {
            wide_nodata: wide_nodata.unwrap_or(f64::NAN),
            nodata: if is_exact { f32::NAN } else { stand_in },
            filler: bits(match self.is_masked {
                true => f64::NAN,
                false => stand_in.into(),
            }),
            neighbours: self.neighbours().map(bits),
            white: if is_scaled {
                number.white() as f32
            } else {
                1.0
            },
            format: filtered.format(),
            scalar: scalar(number),
            sharing: self.sharing(),
            is_nan_missing: self.is_masked || self.nodata.is_some_and(f64::is_nan),
            is_masked: self.is_masked,
        }
    }

    /// The kernels trust a request's arrays to be of one size, and to have these channels and types.
    fn assert_fit(&self, pixels: &Strided, mask: Option<Strided>, layers: &[Strided; 2]) {
        let fits = |array: &Strided, channels: usize, number: NumberType| {
            (array.size, array.channels, array.number) == (pixels.size, channels, number)
        };
        let channels = self.source.channels;
        let mut layers = layers.iter().zip(self.layers());
        assert!(
            pixels.channels == channels
                && mask.is_none_or(|mask| fits(&mask, channels, NumberType::Bool))
                && layers.all(|(layer, shape)| fits(layer, shape.channels, shape.number)),
            "the arrays do not fit each other"
        );
    }
}

/// From any region of a source to its two [layers](Missing::layers).
#[derive(Clone, Copy)]
pub struct SplitRequest {
    pub missing: Missing,
    pub from: Strided,
    pub mask: Option<Strided>,
    pub layers: [Strided; 2],
}

impl SplitRequest {
    pub fn for_kernels(&self) -> SplitJob {
        self.missing.assert_fit(&self.from, self.mask, &self.layers);
        assert_eq!(self.from.number, self.missing.source.number);
        SplitJob {
            layers: (self.layers).map(|layer| Export::unscaled(layer).for_kernels(layer.number)),
            rule: self.missing.rule(),
            from: array(&self.from),
            mask: array(&self.mask.unwrap_or_else(|| no_mask(self.from))),
            size: self.from.size,
        }
    }
}

/// From the two layers, once they are filtered, to a caller's array.
#[derive(Clone, Copy)]
pub struct JoinRequest {
    pub missing: Missing,
    pub layers: [Strided; 2],
    pub export: Export,
    /// Gets true where the result is missing, and false elsewhere.
    pub mask: Option<Strided>,
}

impl JoinRequest {
    /// The type of the numbers that the export takes. As for any other source, `i16` and `f64` reach
    /// it as the `f32` that they are filtered as. The integers of a masked array are rounded first.
    pub fn joined_type(&self) -> NumberType {
        match self.missing.source.number {
            number if self.missing.is_masked && !number.is_float() => number,
            _ => self.missing.filtered().number,
        }
    }

    pub fn for_kernels(&self) -> JoinJob {
        let Self {
            missing, export, ..
        } = self;
        missing.assert_fit(&export.to, self.mask, &self.layers);
        let mut rule = missing.rule();
        // Only an array of plain `f64` can take a nodata back that needs 64 bits.
        if missing.is_masked {
            rule.wide_nodata = f64::NAN;
        } else if rule.has_wide_nodata() && !export.copies(NumberType::F64) {
            (rule.filler, rule.wide_nodata) = ((rule.wide_nodata as f32).to_bits(), f64::NAN);
        }
        let mask = self.mask.unwrap_or_else(|| no_mask(export.to));
        JoinJob {
            export: export.for_kernels(self.joined_type()),
            mask: Export::unscaled(mask).for_kernels(NumberType::Bool),
            rule,
            layers: self.layers.each_ref().map(array),
            size: export.to.size,
        }
    }
}

/// The kernels take a mask at address 0 for none.
fn no_mask(like: Strided) -> Strided {
    like.in_rows(0, 0, NumberType::Bool)
}
