//! Moves between planes and callers' arrays.

use texwarp_kernels::filter::cast::Class;
use texwarp_kernels::filter::convert::{self, Scalar};
use texwarp_kernels::launch::transfer::{CastJob, TransferJob};

use crate::{Few, NumberType, Strided};

/// Each number becomes (number / from_white - mean) / std * to_white.
#[derive(Clone, Copy, PartialEq)]
pub struct Scaling {
    pub from_white: f64,
    /// The mean and the deviation of each channel.
    pub channels: [[f64; 2]; 4],
    pub to_white: f64,
}

impl Scaling {
    pub const NONE: Self = Self {
        from_white: 1.0,
        channels: [[0.0, 1.0]; 4],
        to_white: 1.0,
    };
}

/// Where up to four channels go.
#[derive(Clone, Copy)]
pub struct Export {
    pub to: Strided,
    pub scaling: Scaling,
    /// The type of labels that are cast, and not scaled. Those of 64 bits may come as two halves.
    pub labels: Option<NumberType>,
}

impl Export {
    pub fn unscaled(to: Strided) -> Self {
        Self {
            to,
            scaling: Scaling::NONE,
            labels: None,
        }
    }

    pub fn casting(labels: NumberType, to: Strided) -> Self {
        Self {
            labels: Some(labels),
            ..Self::unscaled(to)
        }
    }

    /// Whether numbers of this type keep their bits. Only those that filters take can be converted.
    #[inline]
    pub fn copies(&self, from: NumberType) -> bool {
        from == self.to.number && self.scaling == Scaling::NONE && self.labels.is_none()
    }

    pub fn for_kernels(&self, from: NumberType) -> convert::Export {
        let Scaling {
            from_white,
            channels,
            to_white,
        } = self.scaling;
        convert::Export {
            scale: channels.map(|[_, std]| (to_white / (from_white * std)) as f32),
            offset: channels.map(|[mean, std]| (-mean / std * to_white) as f32),
            to: array(&self.to),
            from: scalar(from),
            channels: self.to.channels as u8,
            copies: self.copies(from),
        }
    }
}

pub(super) fn scalar(number: NumberType) -> Scalar {
    match (number, number.bytes()) {
        (NumberType::I16, _) => Scalar::I16,
        (NumberType::F16, _) => Scalar::F16,
        (NumberType::BF16, _) => Scalar::BF16,
        (_, 1) => Scalar::U8,
        (_, 2) => Scalar::U16,
        (_, 4) => Scalar::F32,
        _ => Scalar::F64,
    }
}

fn class(number: NumberType) -> Class {
    match number.letter() {
        'b' => Class::Bool,
        'u' => Class::Unsigned,
        'i' => Class::Signed,
        _ => Class::Float,
    }
}

pub fn array(image: &Strided) -> convert::Array {
    convert::Array {
        address: image.address,
        strides: image.strides,
        scalar: scalar(image.number),
    }
}

/// Both arrays have the same sizes.
#[derive(Clone, Copy)]
pub struct TransferRequest {
    pub from: Strided,
    pub export: Export,
}

impl TransferRequest {
    /// Converts each number to the nearest of the other type, with no scaling.
    pub fn unscaled(from: Strided, to: Strided) -> Self {
        Self {
            from,
            export: Export::unscaled(to),
        }
    }

    /// The source as the labels that it holds, if they are cast.
    pub fn labels(&self) -> Option<Strided> {
        let shape = self.export.to.with_number(self.export.labels?);
        Some(Strided { shape, ..self.from })
    }

    /// One for each channel, if labels are cast.
    pub fn casts(&self) -> impl Iterator<Item = CastJob> + use<> {
        let to = self.export.to;
        self.labels().into_iter().flat_map(move |from| {
            (0..from.channels).map(move |channel| CastJob {
                from: array(&from.some_channels(channel..channel + 1)),
                to: array(&to.some_channels(channel..channel + 1)),
                size: to.size,
                classes: [from.number, to.number].map(class),
            })
        })
    }

    /// None, if labels are [cast](TransferRequest::casts).
    pub fn for_kernels(&self) -> Few<TransferJob> {
        let Self { from, export } = *self;
        if export.labels.is_some() {
            return Few::new();
        }
        if !export.copies(from.number) || from.number.bytes() < 8 {
            return Few::One(TransferJob {
                export: export.for_kernels(from.number),
                from: array(&from),
                size: from.size,
            });
        }
        // A lane has 32 bits, so each channel is copied as two.
        let halves = |channel| {
            let [from, to] = [from, export.to]
                .map(|array| array.some_channels(channel..channel + 1).in_halves());
            Self::unscaled(from, to).for_kernels()
        };
        (0..from.channels).flat_map(halves).collect()
    }
}
