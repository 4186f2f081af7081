//! The usual mistakes of a resampling kernel.

use glam::{DAffine2, DVec2};
use texwarp_core::{Alpha, Color, Shape, Wrap, named_enum};

use super::claim::Claim;
use crate::ops::AnyFilter;

named_enum! {
    /// A kind of mistake that explains a failed [`Verdict`](crate::Verdict).
    Cause as "cause" {
        /// It reads the source a constant distance from the right place.
        Shift = "shift",
        /// It aligns the centres of the corner pixels, where their outer edges belong, or the reverse.
        AlignCorners = "align-corners",
        /// It filters sRGB codes in place of light, or the reverse.
        Gamma = "gamma",
        /// It does not weight colours by alpha, or does where it should not.
        Alpha = "alpha",
        /// It rounds down, and not to the nearest.
        Truncation = "truncation",
        /// It does not widen its window where the image shrinks.
        Aliasing = "aliasing",
        /// It continues the source beyond its edge in another way.
        Edge = "edge",
        /// Its channels are in another order.
        ChannelOrder = "channel-order",
        /// Its source or its result is mirrored.
        Flip = "flip",
        /// It applies the transform the wrong way round.
        Inverse = "inverse",
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mistake {
    // These change how the request is run.
    /// What is added to an output position before it is mapped, and to the source position afterwards.
    Shift {
        output: DVec2,
        source: DVec2,
    },
    AlignCorners(Corners),
    FlippedSource([bool; 2]),
    Inverse,
    Unwidened,
    Filter(AnyFilter),
    FiltersCodes,
    DecodesSrgb,
    /// It filters light as data, which has no floor under ringing.
    Unfloored,
    Alpha(Alpha),
    Wrap(Wrap),
    /// It leaves out the taps beyond the edge, and scales up the others.
    Renormalised,

    // These change only how the result is stored.
    /// Each pixel is the one that lies this far on.
    Offset([i64; 2]),
    Flipped([bool; 2]),
    /// For each channel, which it holds.
    Channels([usize; 4]),
    Planar,
    Truncated,
    LeftPremultiplied,
    LeftLinear,
    EncodedAsSrgb,
    /// Its numbers have our scale, in a type whose white is another.
    Unscaled,

    /// Only the edge is wrong, and in none of the ways above.
    OtherEdge,
}

/// Where a kernel takes a side to run from its first pixel's centre to its last one's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Corners {
    Both,
    Source,
    /// The request has them aligned, and the kernel does not.
    NotInBoth,
    NotInSource,
}

impl Corners {
    pub const ALL: [Self; 4] = [Self::Both, Self::Source, Self::NotInBoth, Self::NotInSource];

    /// Of output positions and of source positions, in images of these sizes.
    pub fn misplacements(self, output: DVec2, source: DVec2) -> (DAffine2, DAffine2) {
        // A side of one pixel has no two centres.
        let [output, source] = [output, source].map(|size| {
            let has_span = size.cmpgt(DVec2::ONE);
            let scale = DVec2::select(has_span, (size - 1.0) / size, DVec2::ONE);
            DAffine2::from_scale_angle_translation(scale, 0.0, size * (1.0 - scale) / 2.0)
        });
        match self {
            Self::Both => (output.inverse(), source),
            Self::Source => (DAffine2::IDENTITY, source),
            Self::NotInBoth => (output, source.inverse()),
            Self::NotInSource => (DAffine2::IDENTITY, source.inverse()),
        }
    }
}

impl Mistake {
    /// Upside down, mirrored, and both.
    pub const FLIPS: [[bool; 2]; 3] = [[false, true], [true, false], [true, true]];

    const STEPS: [[i64; 2]; 8] = [
        [1, 1],
        [-1, -1],
        [1, 0],
        [-1, 0],
        [0, 1],
        [0, -1],
        [1, -1],
        [-1, 1],
    ];

    /// A half that is left out on either side of the map or on both, and a whole texel.
    pub fn shifts() -> impl Iterator<Item = Self> {
        let steps = Self::STEPS.map(|step| DVec2::from(step.map(|step| step as f64)));
        let shifts = move |output: f64, source: f64, count: usize| {
            steps.into_iter().take(count).map(move |step| Self::Shift {
                output: output * step,
                source: source * step,
            })
        };
        (shifts(0.0, 0.5, 8).chain(shifts(0.5, 0.0, 6)))
            .chain(shifts(-0.5, 0.5, 2))
            .chain(shifts(0.0, 1.0, 6))
    }

    /// Those about what a source's numbers mean. `is_linearised` is for floats that were a file's codes.
    pub fn in_meaning(source: &Shape, is_linearised: bool) -> Vec<Self> {
        let mut all = match (source.is_srgb() || is_linearised, source.color) {
            (true, _) => vec![Self::FiltersCodes],
            (false, Color::Auto) => vec![Self::DecodesSrgb, Self::Unfloored],
            (false, _) => vec![Self::DecodesSrgb],
        };
        let other = if source.has_straight_alpha() {
            Alpha::Separate
        } else {
            Alpha::Straight
        };
        all.extend(source.has_alpha().then_some(Self::Alpha(other)));
        all
    }

    /// The source, as a kernel with these mistakes takes it.
    pub fn misread(mistakes: &[Self], source: Shape) -> Shape {
        mistakes
            .iter()
            .fold(source, |shape, &mistake| match mistake {
                Self::FiltersCodes | Self::Unfloored => Shape {
                    color: Color::Data,
                    ..shape
                },
                Self::DecodesSrgb => Shape {
                    color: Color::Srgb,
                    ..shape
                },
                Self::Alpha(alpha) => Shape { alpha, ..shape },
                _ => shape,
            })
    }

    /// [`Mistake::misread`], unless a mistake is in a position.
    pub fn meaning(mistakes: &[Self], source: Shape) -> Option<Shape> {
        let has_shift = mistakes
            .iter()
            .any(|mistake| matches!(mistake, Self::Shift { .. }));
        (!has_shift).then(|| Self::misread(mistakes, source))
    }

    /// Those that are made in storing such a result.
    pub fn in_storing(claim: &Claim) -> Vec<Self> {
        let own = &claim.own;
        let mut all = Vec::from_iter(Self::FLIPS.map(Self::Flipped));
        let orders: &[_] = match own.channels {
            2 => &[[1, 0, 2, 3]],
            3 => &[
                [2, 1, 0, 3],
                [1, 2, 0, 3],
                [2, 0, 1, 3],
                [1, 0, 2, 3],
                [0, 2, 1, 3],
            ],
            4 => &[
                [2, 1, 0, 3],
                [3, 0, 1, 2],
                [3, 2, 1, 0],
                [1, 2, 3, 0],
                [1, 0, 2, 3],
                [0, 2, 1, 3],
            ],
            _ => &[],
        };
        all.extend(orders.iter().copied().map(Self::Channels));
        all.extend((own.channels > 1).then_some(Self::Planar));
        all.extend(claim.has_codes().then_some(Self::Truncated));
        all.extend(claim.is_scaled().then_some(Self::Unscaled));
        if claim.converts && own.channels <= 4 && !own.number.holds_labels() {
            all.extend(own.has_straight_alpha().then_some(Self::LeftPremultiplied));
            all.push(if own.is_srgb() {
                Self::LeftLinear
            } else {
                Self::EncodedAsSrgb
            });
        }
        all
    }

    /// For work that has no positions to shift. Along a short side an offset would leave little to compare.
    pub fn offsets(size: [u32; 2]) -> impl Iterator<Item = Self> {
        let has_room = move |step: &[i64; 2]| (0..2).all(|axis| step[axis] == 0 || size[axis] >= 4);
        Self::STEPS.into_iter().filter(has_room).map(Self::Offset)
    }

    pub fn needs_rerun(self) -> bool {
        !matches!(
            self,
            Self::Offset(_)
                | Self::Flipped(_)
                | Self::Channels(_)
                | Self::Planar
                | Self::Truncated
                | Self::LeftPremultiplied
                | Self::LeftLinear
                | Self::EncodedAsSrgb
                | Self::Unscaled
                | Self::OtherEdge
        )
    }

    /// Whether a kernel makes at most one of the two.
    pub fn excludes(self, other: Self) -> bool {
        let is_same_kind = std::mem::discriminant(&self) == std::mem::discriminant(&other);
        let are_alternatives =
            |own: Self, other| matches!((own, other), (Self::Unfloored, Self::DecodesSrgb));
        is_same_kind
            || are_alternatives(self, other)
            || are_alternatives(other, self)
            || (self.cause() == other.cause()
                && self.cause().is_some_and(|cause| cause != Cause::Flip))
    }

    /// `None` for a difference from the request that is no usual mistake.
    pub fn cause(self) -> Option<Cause> {
        Some(match self {
            Self::Shift { .. } | Self::Offset(_) => Cause::Shift,
            Self::AlignCorners(_) => Cause::AlignCorners,
            Self::FlippedSource(_) | Self::Flipped(_) => Cause::Flip,
            Self::Inverse => Cause::Inverse,
            Self::Unwidened => Cause::Aliasing,
            Self::FiltersCodes | Self::DecodesSrgb | Self::LeftLinear | Self::EncodedAsSrgb => {
                Cause::Gamma
            }
            Self::Alpha(_) | Self::LeftPremultiplied => Cause::Alpha,
            Self::Wrap(_) | Self::Renormalised | Self::OtherEdge => Cause::Edge,
            Self::Channels(_) | Self::Planar => Cause::ChannelOrder,
            Self::Truncated => Cause::Truncation,
            Self::Filter(_) | Self::Unfloored | Self::Unscaled => return None,
        })
    }
}
