//! Where a gradient goes: the stored texels that stand for a pair of taps.

use super::Taps;
use crate::filter::cube;
use crate::filter::policy::Policy;
use crate::filter::state::Kind;
use crate::filter::stencil::Pair;
use crate::lanes::{Int, Lanes, Weight, closure, machine};

impl<F: Lanes, P: Policy> Taps<'_, F, P> {
    /// The column, and the row among all slices, of both texels of a pair that needs no wrapping in any lane.
    #[inline(always)]
    pub fn interior_texels<W: Weight<F>>(&self, pair: &Pair<W>) -> Option<[[F::Int; 2]; 2]> {
        let [first, second] = pair.texels();
        match self.is_interior(first[0], first[1]) {
            true => Some([self.stacked(first), self.stacked(second)]),
            false => None,
        }
    }

    #[inline(always)]
    fn stacked(&self, [x, y]: [F::Int; 2]) -> [F::Int; 2] {
        match const { !Self::IS_PLAIN } && self.state.options.slices > 1 {
            true => [x, self.slice * F::Int::splat(self.level.size[1] as i32) + y],
            false => [x, y],
        }
    }

    /// Visits the stored texels that stand for any pair, as [`Taps::interior_texels`] gives them, with their weights.
    /// Each is within the level, and one that stands for the border has no weight.
    #[inline(always)]
    pub fn for_each_texel<W: Weight<F>>(
        &self,
        pair: Pair<W>,
        mut visit: impl FnMut([F::Int; 2], W),
    ) {
        let ([mut first, second], mut weights, zero) = (pair.texels(), pair.weights, W::splat(0.0));
        let texels = match self.interior_texels(&pair) {
            Some(texels) => texels,
            None if const { !Self::IS_PLAIN } && self.state.options.kind == Kind::Cube => {
                let side = self.level.size[0];
                for _ in 0..machine::opaque(2) {
                    let add = closure!(|[x, y, face]: [F::Int; 3], turn: u32, corner: F::Mask| {
                        let whole = if turn == 0 { weights[0] } else { zero };
                        visit(
                            [x, face * F::Int::splat(side as i32) + y],
                            W::select(corner, weights[0] * (1.0 / 3.0), whole),
                        );
                    });
                    cube::for_each_stand_in::<F>(first, self.slice, side, add);
                    (first, weights[0]) = (second, weights[1]);
                }
                return;
            }
            None => {
                let [columns, rows] = self.wrapped([first[0], second[0]], [first[1], second[1]]);
                let weight = closure!(|i: usize| W::select(
                    columns[i].inside & rows[i].inside,
                    weights[i],
                    zero
                ));
                weights = [weight(0), weight(1)];
                let texel = closure!(|i: usize| self.stacked([columns[i].within, rows[i].within]));
                [texel(0), texel(1)]
            }
        };
        visit(texels[0], weights[0]);
        visit(texels[1], weights[1]);
    }
}
