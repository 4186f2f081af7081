//! The texels of one slice of one level, continued without end.

mod neighbours;
mod scattering;

use super::address::Wrap;
use super::cube;
use super::format::Format;
use super::held::HeldState;
use super::level::{Coordinate, Level};
use super::policy::{FormatPolicy, Policy};
use super::state::{EQUAL, GREATER, Kind, LESS, SamplerState};
use super::texel::{self, Texel, each};
use crate::catalog::{Listed, Method};
use crate::lanes::{Int, Lanes, Mask, Stored, closure, machine};
use crate::storage::AccessPolicy;

/// Any position may be asked for: it is wrapped into the level, or else gives the border colour.
#[derive(Clone, Copy)]
pub struct Taps<'a, F: Lanes, P> {
    state: &'a HeldState<P>,
    level: Level,
    /// Where the level came from.
    source: *const Level,
    /// Within the level.
    slice: F::Int,
    /// In the scale of the texture's codes.
    reference: F,
    always_wraps: bool,
    may_be_negative: bool,
}

/// A column or a row that has been wrapped.
#[derive(Clone, Copy)]
pub struct Index<F: Lanes> {
    pub within: F::Int,
    /// The lanes that do not take the border colour instead.
    pub inside: F::Mask,
}

/// A texel that has been read but not decoded.
#[derive(Clone, Copy)]
pub struct Tap<F: Lanes> {
    pub stored: Stored<F>,
    pub inside: F::Mask,
}

impl<'a, F: Lanes, P: Policy> Taps<'a, F, P> {
    /// The texture is 2D, and has no depth test.
    pub const IS_PLAIN: bool = !P::Filter::METHOD.is(Method::General);

    /// # Safety
    /// `level` is a copy of `source`, which is a level of a [`super::sampler::Sampler`] with this
    /// state and policy. It has this slice.
    #[inline(always)]
    pub(crate) unsafe fn new(
        state: &'a HeldState<P>,
        level: Level,
        source: *const Level,
        slice: F::Int,
        reference: F,
    ) -> Self {
        Self {
            state,
            level,
            source,
            slice,
            reference,
            always_wraps: false,
            may_be_negative: true,
        }
    }

    /// For texels that have all been seen.
    #[inline(always)]
    pub fn with_negatives(self, may_be_negative: bool) -> Self {
        Self {
            may_be_negative,
            ..self
        }
    }

    #[inline(always)]
    pub fn may_be_negative(&self) -> bool {
        self.may_be_negative && self.format().component.is_float()
    }

    /// Skips the shortcut for texels that need no wrapping. It costs registers, and among scattered
    /// lanes one is usually at an edge anyway.
    #[inline(always)]
    pub fn always_wrapping(self, always_wraps: bool) -> Self {
        Self {
            always_wraps,
            ..self
        }
    }

    /// # Safety
    /// The level has this slice.
    #[inline(always)]
    pub(super) unsafe fn set_slice(&mut self, slice: F::Int) {
        self.slice = slice;
    }

    #[inline(always)]
    pub fn state(&self) -> &'a SamplerState {
        self.state
    }

    #[inline(always)]
    pub fn level(&self) -> &Level {
        &self.level
    }

    #[inline(always)]
    pub fn border(&self) -> Texel<F> {
        if Self::IS_PLAIN {
            self.border_texel()
        } else {
            self.compared(self.border_texel())
        }
    }

    #[inline(always)]
    fn border_texel(&self) -> Texel<F> {
        self.format().trim(texel::splat(self.state.reread().border))
    }

    #[inline(always)]
    pub fn or_border(&self, keep: F::Mask, value: Texel<F>) -> Texel<F> {
        if keep.all() {
            value
        } else {
            texel::select(keep, value, self.border())
        }
    }

    #[inline(always)]
    pub fn one(&self, x: F::Int, y: F::Int) -> Texel<F> {
        if const { Self::IS_PLAIN } {
            let [columns, rows] = self.wrapped([x; 2], [y; 2]);
            return self.at(columns[0], rows[0]);
        }
        F::seldom(
            #[inline(always)]
            move || self.of_any_kind(x, y),
        )
    }

    /// A column, or along axis 1 a row, that several texels share.
    #[inline(always)]
    pub fn index(&self, axis: usize, index: F::Int) -> Index<F> {
        match index.below(self.level.size[axis]).all() {
            true => Index::interior(index),
            false => self.wrapped([index; 2], [index; 2])[axis][0],
        }
    }

    /// A texel of a plain 2D texture.
    #[inline(always)]
    pub fn at(&self, column: Index<F>, row: Index<F>) -> Texel<F> {
        let tap = self.tap(column, row);
        let value = self.decode(self.format(), tap.stored);
        if tap.inside.all() {
            value
        } else {
            texel::select(tap.inside, value, self.border_texel())
        }
    }

    #[inline(always)]
    fn decode(&self, format: Format, stored: Stored<F>) -> Texel<F> {
        match const { P::Access::IS_PATCH } {
            true => format.trim(each!(|c| F::from_bits(stored[c]))),
            false => format.decode(stored),
        }
    }

    /// Cubes and other kinds share one read, since that is long for compressed blocks.
    #[inline(always)]
    fn of_any_kind(&self, x: F::Int, y: F::Int) -> Texel<F> {
        let (is_cube, side) = (self.state.options.kind == Kind::Cube, self.level.size[0]);
        let corner = F::Mask::splat(is_cube) & cube::is_beyond_corner::<F>([x, y], side);
        let (mut mean, mut turn) = ([F::splat(0.0); 4], 0);
        while turn == 0 || (turn < 3 && corner.any()) {
            let ([x, y, slice], inside) = if is_cube {
                let texel = cube::stand_in::<F>([x, y], self.slice, side, turn);
                (texel, F::Mask::splat(true))
            } else {
                let [[column, _], [row, _]] = self.wrapped([x; 2], [y; 2]);
                let texel = [column.within, row.within, self.slice];
                (texel, column.inside & row.inside)
            };
            // SAFETY: an unfolded texel is within a face, and a wrapped one within its slice.
            let mut value = self.format().decode(unsafe { self.read(x, y, slice) });
            if !inside.all() {
                value = texel::select(inside, value, self.border_texel());
            }
            value = self.compared(value);
            let share = F::splat(if turn == 1 { 1.0 / 2.0 } else { 1.0 / 3.0 });
            mean = if turn == 0 {
                value
            } else {
                texel::select(corner, texel::lerp(mean, value, share), mean)
            };
            turn += 1;
        }
        mean
    }

    /// The nearest texel to a lookup. The far edges of a cube's face belong to it.
    #[inline(always)]
    pub fn kept_on_face(&self, [x, y]: [F::Int; 2]) -> [F::Int; 2] {
        if self.state.options.kind != Kind::Cube {
            return [x, y];
        }
        let last = F::Int::splat(self.level.size[0] as i32 - 1);
        [x.min(last), y.min(last)]
    }

    #[inline(always)]
    pub fn nearest(&self, [u, v]: [Coordinate<F>; 2]) -> Texel<F> {
        self.one(u.nearest(), v.nearest())
    }

    /// Whether sums of these texels are taken from an [`super::accumulator::Anchor`].
    #[inline(always)]
    pub fn needs_anchor(&self) -> bool {
        self.format().needs_anchor() || !Self::IS_PLAIN
    }

    #[inline(always)]
    pub fn format(&self) -> Format {
        if P::Format::IS_ANY {
            self.state.reread().format
        } else {
            self.state.format
        }
    }

    /// Whether the 2x2 texels from (`x`, `y`) on are within the level, in every lane.
    #[inline(always)]
    fn is_interior(&self, x: F::Int, y: F::Int) -> bool {
        if const { P::Access::IS_PATCH } {
            return true;
        }
        !P::Access::IS_INDIRECT
            && !self.always_wraps
            && (x.below(self.level.size[0] - 1) & y.below(self.level.size[1] - 1)).all()
    }

    /// # Safety
    /// The texel is within the level.
    #[inline(always)]
    pub unsafe fn read(&self, x: F::Int, y: F::Int, slice: F::Int) -> Stored<F> {
        // SAFETY: the caller vouches for the position, and the sampler's maker for the level.
        unsafe { P::Access::read::<F>(&self.level, self.format().texel_bytes(), x, y, slice) }
    }

    /// Wraps two columns and two rows.
    #[inline(always)]
    pub fn wrapped(&self, columns: [F::Int; 2], rows: [F::Int; 2]) -> [[Index<F>; 2]; 2] {
        if const { P::Access::IS_PATCH } {
            return [columns.map(Index::interior), rows.map(Index::interior)];
        }
        // SAFETY: the sampler's maker vouches for the level.
        let (wrap, level) = (self.state.reread().wrap, unsafe {
            machine::load_level(self.source)
        });
        let size = level.size;
        let along = closure!(|axis: usize, indices: [F::Int; 2]| {
            let [first, second] =
                wrap[axis].apply_two::<F>(indices, size[axis], level.per_length[axis]);
            let endless = F::Mask::splat(wrap[axis] != Wrap::Border);
            [
                Index {
                    within: first,
                    inside: indices[0].below(size[axis]) | endless,
                },
                Index {
                    within: second,
                    inside: indices[1].below(size[axis]) | endless,
                },
            ]
        });
        [along(0, columns), along(1, rows)]
    }

    #[inline(always)]
    fn tap(&self, x: Index<F>, y: Index<F>) -> Tap<F> {
        // SAFETY: wrapped indices are within the level.
        let stored = unsafe {
            Self {
                level: if self.always_wraps {
                    machine::load_level(self.source)
                } else {
                    self.level
                },
                ..*self
            }
            .read(x.within, y.within, self.slice)
        };
        Tap {
            stored,
            inside: x.inside & y.inside,
        }
    }

    /// White where the depth test passes, and black where it fails.
    #[inline(always)]
    fn compared(&self, value: Texel<F>) -> Texel<F> {
        let (options, reference, depth) = (&self.state.options, self.reference, value[0]);
        if !options.compares {
            return value;
        }
        let passes = (reference.lt(depth) & F::Mask::splat(options.passing & LESS != 0))
            | (reference.le(depth)
                & depth.le(reference)
                & F::Mask::splat(options.passing & EQUAL != 0))
            | (depth.lt(reference) & F::Mask::splat(options.passing & GREATER != 0));
        [F::select(
            passes,
            F::splat(self.state.format.component.full_scale()),
            F::splat(0.0),
        ); 4]
    }
}

impl<F: Lanes> Index<F> {
    #[inline(always)]
    fn interior(within: F::Int) -> Self {
        let inside = F::Mask::splat(true);
        Self { within, inside }
    }
}
