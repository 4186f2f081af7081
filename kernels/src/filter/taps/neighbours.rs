//! Neighbouring texels, read together so that they share one test for the edge.

use super::{Index, Tap, Taps};
use crate::catalog::{Listed, Method};
use crate::filter::level::Coordinate;
use crate::filter::policy::{FormatPolicy, Policy};
use crate::filter::texel::{self, Texel, each};
use crate::lanes::{Int, Lanes, Mask, Stored, closure, machine};
use crate::storage::AccessPolicy;

impl<F: Lanes, P: Policy> Taps<'_, F, P> {
    /// The texel at (`x`, `y`), and the next one along its row or else down its column.
    #[inline(always)]
    pub fn two(&self, x: F::Int, y: F::Int, along_row: F::Mask) -> [Texel<F>; 2] {
        let one = F::Int::splat(1);
        let (x2, y2) = (
            F::Int::select(along_row, x + one, x),
            F::Int::select(along_row, y, y + one),
        );
        if const { !Self::IS_PLAIN || (P::Access::IS_INDIRECT && P::Filter::METHOD.is(Method::Sharp)) }
        {
            // A loop, since this code is long, and the sharp filters have it twice.
            let (mut pair, mut at) = ([[F::splat(0.0); 4]; 2], (x, y));
            for _ in 0..machine::opaque(2) {
                (pair, at) = ([pair[1], self.one(at.0, at.1)], (x2, y2));
            }
            return pair;
        }
        let at_edge = !self.is_interior(x, y);
        // SAFETY: the texels are interior.
        let taps = unsafe {
            if at_edge {
                let [columns, rows] = self.wrapped([x, x2], [y, y2]);
                [self.tap(columns[0], rows[0]), self.tap(columns[1], rows[1])]
            } else if F::GATHERS_PAIRS && along_row.all() {
                Tap::interior(self.read_pair(x, y))
            } else {
                Tap::interior([self.read(x, y, self.slice), self.read(x2, y2, self.slice)])
            }
        };
        self.resolve(taps, at_edge)
    }

    /// [`Taps::two`] and the two that follow them, of a plain 2D texture.
    #[inline(always)]
    pub fn four(&self, [x, y]: [F::Int; 2], along_row: F::Mask) -> [Texel<F>; 4] {
        let (int, [width, height]) = (F::Int::splat, self.level.size);
        let right = F::Int::select(along_row, int(1), int(0));
        let xs = each!(|i| x + right * int(i as i32));
        let ys = each!(|i| y + (int(1) - right) * int(i as i32));
        let is_within = x.below(width) & y.below(height) & xs[3].below(width) & ys[3].below(height);
        let at_edge = !P::Access::IS_PATCH && (self.always_wraps || !is_within.all());
        let taps = if at_edge {
            let pair = closure!(|i: usize| self.wrapped([xs[i], xs[i + 1]], [ys[i], ys[i + 1]]));
            let pairs = [pair(0), pair(2)];
            each!(|i| self.tap(pairs[i / 2][0][i % 2], pairs[i / 2][1][i % 2]))
        } else {
            each!(|i| self.tap(Index::interior(xs[i]), Index::interior(ys[i])))
        };
        let values = each!(|i| self.decode(self.format(), taps[i].stored));
        if !at_edge || (taps[0].inside & taps[1].inside & taps[2].inside & taps[3].inside).all() {
            return values;
        }
        let border = self.border_texel();
        each!(|i| texel::select(taps[i].inside, values[i], border))
    }

    #[inline(always)]
    pub fn bilinear(&self, [u, v]: [Coordinate<F>; 2]) -> Texel<F> {
        let (one, format) = (F::Int::splat(1), self.format());
        let (x, y) = (u.whole, v.whole);
        if const { !Self::IS_PLAIN || P::Access::IS_INDIRECT } {
            // A loop, since this code is long.
            let (mut rows, mut y) = ([[F::splat(0.0); 4]; 2], y);
            for _ in 0..machine::opaque(2) {
                let [left, right] = self.two(x, y, F::Mask::splat(true));
                (rows, y) = ([rows[1], format.lerp(left, right, u.fraction)], y + one);
            }
            return format.lerp(rows[0], rows[1], v.fraction);
        }
        let at_edge = !self.is_interior(x, y);
        let read = closure!(|at_edge: bool| if at_edge {
            let [[left, right], [above, below]] = self.wrapped([x, x + one], [y, y + one]);
            [
                [self.tap(left, above), self.tap(right, above)],
                [self.tap(left, below), self.tap(right, below)],
            ]
        } else {
            // SAFETY: the four texels are interior.
            unsafe {
                [
                    Tap::interior(self.read_pair(x, y)),
                    Tap::interior(self.read_pair(x, y + one)),
                ]
            }
        });
        let blend = closure!(|at_edge: bool| {
            let [upper, lower] = read(at_edge);
            let [a, b] = self.resolve(upper, at_edge);
            let upper = format.lerp(a, b, u.fraction);
            let [c, d] = self.resolve(lower, at_edge);
            let lower = format.lerp(c, d, u.fraction);
            format.lerp(upper, lower, v.fraction)
        });
        // Where decoding is short, a GPU gains more by a copy for the interior than that costs to compile.
        if const { cfg!(target_arch = "nvptx64") && !P::Format::IS_ANY } {
            return if at_edge { blend(true) } else { blend(false) };
        }
        blend(at_edge)
    }

    /// # Safety
    /// The texel and the next in its row are within the level of a plain 2D texture.
    #[inline(always)]
    unsafe fn read_pair(&self, x: F::Int, y: F::Int) -> [Stored<F>; 2] {
        // SAFETY: both texels are within the level, which is readable while its sampler is in use.
        unsafe {
            if const { !P::Access::IS_IN_ROWS } {
                [
                    self.read(x, y, self.slice),
                    self.read(x + F::Int::splat(1), y, self.slice),
                ]
            } else {
                F::gather_pair(&self.level.surface, self.state.format.texel_bytes(), x, y)
            }
        }
    }

    /// Decodes two texels. Only those that are `at_edge` may take the border colour.
    #[inline(always)]
    pub fn resolve(&self, [first, second]: [Tap<F>; 2], at_edge: bool) -> [Texel<F>; 2] {
        let format = self.format();
        let values = [
            self.decode(format, first.stored),
            self.decode(format, second.stored),
        ];
        if !at_edge || (first.inside & second.inside).all() {
            return values;
        }
        let border = self.border_texel();
        [
            texel::select(first.inside, values[0], border),
            texel::select(second.inside, values[1], border),
        ]
    }
}

impl<F: Lanes> Tap<F> {
    #[inline(always)]
    fn interior([first, second]: [Stored<F>; 2]) -> [Self; 2] {
        let inside = F::Mask::splat(true);
        [
            Self {
                stored: first,
                inside,
            },
            Self {
                stored: second,
                inside,
            },
        ]
    }
}
