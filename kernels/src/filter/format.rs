//! Stored texels to the values that are filtered, and back.
//!
//! Filtered values keep the scale of their codes (0 to 255 for `u8`), so that sums of a few are
//! exact. sRGB colours are the exception: they become linear light, with white at
//! [`srgb::TABLE_WHITE`] for `u8` and at 1 otherwise.

use super::headroom::within_half;
use super::policy::FormatPolicy;
use super::srgb;
use super::texel::{self, ALPHA, Texel, each};
use crate::lanes::{Int, Lanes, Stored};

/// The low two bits of each number are the log2 of the size, which saves a GPU loading a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum Component {
    U8 = 0,
    U16 = 1,
    F32 = 2,
    F16 = 4 + 1,
}

impl Component {
    #[inline(always)]
    pub const fn bytes(self) -> u32 {
        1 << (self as u32 & 3)
    }

    #[inline(always)]
    pub const fn is_float(self) -> bool {
        match self {
            Self::U8 | Self::U16 => false,
            Self::F16 | Self::F32 => true,
        }
    }

    /// The stored value of white, and of full opacity.
    #[inline(always)]
    pub const fn full_scale(self) -> f32 {
        match self {
            Self::U8 => 255.0,
            Self::U16 => 65535.0,
            Self::F16 | Self::F32 => 1.0,
        }
    }

    /// The greatest alpha that counts as invisible: it is stored as zero, or too small to divide by.
    #[inline(always)]
    const fn invisible_alpha(self) -> f32 {
        match self {
            Self::U8 | Self::U16 => 0.5,
            Self::F16 => 1.0 / (1 << 25) as f32,
            Self::F32 => f32::MIN_POSITIVE,
        }
    }
}

/// How texels are stored and what they mean. Branches on it are the same in all lanes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(C, align(4))]
pub struct Format {
    pub component: Component,
    /// Grey, grey and alpha, RGB or RGBA.
    pub channels: u8,
    /// The colours are sRGB-encoded. Alpha never is.
    pub srgb: bool,
    /// The colours are multiplied by alpha while they are filtered.
    pub straight_alpha: bool,
}

/// The formats that one compiled copy of a kernel serves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FormatClass {
    /// The code looks at the format as it runs.
    Any,
    R8,
    Rgb8,
    Rgba8,
    /// 8-bit RGBA whose numbers are taken as they are.
    VerbatimRgba8,
    /// Numbers of 16 or 32 bits, of which the code looks at the type as it runs.
    WideGrey,
    WideRgb,
    WideRgba,
}

impl FormatClass {
    /// The next class that holds all of this one's formats.
    pub const fn wider(self) -> Option<Self> {
        match self {
            Self::VerbatimRgba8 => Some(Self::Rgba8),
            Self::Any => None,
            _ => Some(Self::Any),
        }
    }

    /// How many slots of a decoded texel its code keeps.
    pub const fn slots(self) -> u32 {
        match self {
            Self::R8 | Self::WideGrey => 1,
            Self::Rgb8 | Self::WideRgb => 3,
            _ => 4,
        }
    }
}

/// The NaN that a GPU makes. A CPU would pass a payload on, so every result is given this one.
const CANONICAL_NAN: i32 = 0x7fff_ffff;

impl Format {
    /// A [`Texel`] as it is, for results that a later pass reads.
    pub const WORKING: Self = Self {
        component: Component::F32,
        channels: 4,
        srgb: false,
        straight_alpha: false,
    };

    #[inline(always)]
    pub const fn texel_bytes(self) -> u32 {
        self.component.bytes() * self.channels as u32
    }

    /// The same storage, with its numbers taken as they are.
    #[inline(always)]
    pub const fn verbatim(self) -> Self {
        Self {
            srgb: false,
            straight_alpha: false,
            ..self
        }
    }

    /// Filtered values as they are, with this format's channels.
    #[inline(always)]
    pub const fn unrounded(self) -> Self {
        Self {
            channels: self.channels,
            ..Self::WORKING
        }
    }

    /// Whether the rounding of a plain weighted sum could show in a constant image.
    #[inline(always)]
    pub const fn needs_anchor(self) -> bool {
        !matches!(self.component, Component::U8)
    }

    /// The narrowest class that holds this format.
    pub const fn class(self) -> FormatClass {
        match (self.component, self.channels) {
            (Component::U8, 1) => FormatClass::R8,
            (Component::U8, 3) => FormatClass::Rgb8,
            (Component::U8, 4) if self.srgb || self.straight_alpha => FormatClass::Rgba8,
            (Component::U8, 4) => FormatClass::VerbatimRgba8,
            (_, 1) => FormatClass::WideGrey,
            (_, 3) => FormatClass::WideRgb,
            (_, 4) => FormatClass::WideRgba,
            _ => FormatClass::Any,
        }
    }

    /// `self` again, with what the policy implies made known to the compiler.
    #[inline(always)]
    pub const fn fixed<T: FormatPolicy>(self) -> Self {
        if T::IS_ANY {
            return self;
        }
        let is_verbatim = matches!(T::CLASS, FormatClass::VerbatimRgba8);
        Self {
            component: match self.component {
                _ if !T::IS_WIDE => Component::U8,
                Component::U8 => Component::U16,
                wide => wide,
            },
            channels: T::SLOTS as u8,
            srgb: self.srgb && !is_verbatim,
            straight_alpha: self.straight_alpha && T::SLOTS == 4 && !is_verbatim,
        }
    }

    #[inline(always)]
    pub const fn uses_srgb_table(self) -> bool {
        self.srgb && matches!(self.component, Component::U8)
    }

    /// Whether the format stores this slot of a [`Texel`].
    #[inline(always)]
    pub const fn has(self, slot: usize) -> bool {
        match slot {
            0 => true,
            ALPHA => self.channels & 1 == 0,
            _ => self.channels > 2,
        }
    }

    /// Zeroes the slots that the format lacks, so that code for its class does no work for them.
    #[inline(always)]
    pub fn trim<F: Lanes>(self, texel: Texel<F>) -> Texel<F> {
        each!(|slot| {
            if self.has(slot) {
                texel[slot]
            } else {
                F::splat(0.0)
            }
        },)
    }

    /// Between two decoded numbers. At 0 it is the first, even if the second is NaN.
    #[inline(always)]
    pub fn mix<F: Lanes>(self, from: F, to: F, t: F) -> F {
        match self.component.is_float() {
            true => F::select(F::splat(0.0).lt(t), from.lerp(to, t), from),
            false => from.lerp(to, t),
        }
    }

    /// [`Format::mix`] of two texels.
    #[inline(always)]
    pub fn lerp<F: Lanes>(self, from: Texel<F>, to: Texel<F>, t: F) -> Texel<F> {
        match self.component.is_float() {
            true => each!(|c| self.mix(from[c], to[c], t)),
            false => texel::lerp(from, to, t),
        }
    }

    #[inline(always)]
    pub fn decode<F: Lanes>(self, stored: Stored<F>) -> Texel<F> {
        let mut texel = self.unpack::<F>(stored);
        if self.uses_srgb_table() {
            let [red, green, blue] = F::linear_of_codes(stored[0]);
            texel = [red, green, blue, texel[ALPHA]];
        } else if self.srgb {
            let unit = 1.0 / self.component.full_scale();
            texel = self.map_colors(
                texel,
                #[inline(always)]
                |color| srgb::to_linear(color * unit),
            );
        }
        texel = self.premultiplied(texel);
        self.trim(texel)
    }

    /// The same storage, with colours that are not multiplied by alpha.
    #[inline(always)]
    pub const fn unweighted(self) -> Self {
        Self {
            straight_alpha: false,
            ..self
        }
    }

    #[inline(always)]
    pub(super) fn premultiplied<F: Lanes>(self, texel: Texel<F>) -> Texel<F> {
        if !self.straight_alpha {
            return texel;
        }
        let alpha = texel[ALPHA];
        self.map_colors(
            texel,
            #[inline(always)]
            |color| color * alpha,
        )
    }

    /// What cannot be seen is black, unless it is to be kept.
    #[inline(always)]
    pub(super) fn unpremultiplied<F: Lanes>(self, texel: Texel<F>, keeps_hidden: bool) -> Texel<F> {
        if !self.straight_alpha {
            return texel;
        }
        let (alpha, zero) = (texel[ALPHA], F::splat(0.0));
        let invisible = if keeps_hidden {
            f32::MIN_POSITIVE
        } else {
            self.component.invisible_alpha()
        };
        let visible = F::splat(invisible).lt(alpha);
        if matches!(self.component, Component::U8) {
            // One division, whose extra rounding is lost in that to a code.
            let per_alpha = F::select(visible, alpha.reciprocal(), zero);
            self.map_colors(
                texel,
                #[inline(always)]
                |color| color * per_alpha,
            )
        } else {
            self.map_colors(
                texel,
                #[inline(always)]
                |color| F::select(visible, color / alpha, zero),
            )
        }
    }

    #[inline(always)]
    pub fn encode<F: Lanes>(self, texel: Texel<F>) -> Stored<F> {
        self.pack(self.codes(texel))
    }

    /// The numbers to store, before they are rounded.
    #[inline(always)]
    pub fn codes<F: Lanes>(self, mut texel: Texel<F>) -> Texel<F> {
        texel = self.unpremultiplied(texel, false);
        if self.uses_srgb_table() {
            texel = self.map_colors(
                texel,
                #[inline(always)]
                |color| srgb::code_of_linear(color),
            );
        } else if self.srgb {
            let scale = self.component.full_scale();
            texel = self.map_colors(
                texel,
                #[inline(always)]
                |color| srgb::from_linear(color) * scale,
            );
        }
        self.trim(texel)
    }

    #[inline(always)]
    fn map_colors<F: Lanes>(
        self,
        [red, green, blue, alpha]: Texel<F>,
        map: impl Fn(F) -> F,
    ) -> Texel<F> {
        let red = map(red);
        if self.has(1) {
            [red, map(green), map(blue), alpha]
        } else {
            [red, green, blue, alpha]
        }
    }

    /// The stored numbers, with alpha in its slot.
    #[inline(always)]
    fn unpack<F: Lanes>(self, words: Stored<F>) -> Texel<F> {
        let mut texel = match self.component {
            Component::U8 => each!(|c| F::from_int(field::<F>(words, c, 8)),),
            Component::U16 => each!(|c| F::from_int(field::<F>(words, c, 16)),),
            Component::F16 => each!(|c| F::from_half(field::<F>(words, c, 16)),),
            Component::F32 => each!(|c| F::from_bits(words[c]),),
        };
        if self.channels == 2 {
            texel[ALPHA] = texel[1];
        }
        texel
    }

    #[inline(always)]
    fn pack<F: Lanes>(self, mut texel: Texel<F>) -> Stored<F> {
        if self.channels == 2 {
            texel[1] = texel[ALPHA];
        }
        let zero = F::Int::splat(0);
        let [a, b, c, d] = match self.component {
            Component::U8 if self.channels == 1 => {
                return [texel[0].limit(0.0, 255.0).round_to_int(), zero, zero, zero];
            }
            Component::U8 => return [F::to_bytes(texel), zero, zero, zero],
            Component::U16 => each!(|c| texel[c].limit(0.0, 65535.0).round_to_int()),
            Component::F16 => each!(|c| canonical(within_half(texel[c])).to_half(),),
            Component::F32 => each!(|c| canonical(texel[c]).to_bits(),),
        };
        if matches!(self.component, Component::F32) {
            [a, b, c, d]
        } else {
            [a | b << 16, c | d << 16, zero, zero]
        }
    }
}

/// Field number `index` of `bits` bits.
#[inline(always)]
fn field<F: Lanes>(words: Stored<F>, index: usize, bits: u32) -> F::Int {
    let start = index as u32 * bits;
    (words[start as usize / 32] >> (start % 32)) & F::Int::splat((1 << bits) - 1)
}

#[inline(always)]
pub fn canonical<F: Lanes>(value: F) -> F {
    F::select(
        value.le(value),
        value,
        F::from_bits(F::Int::splat(CANONICAL_NAN)),
    )
}
