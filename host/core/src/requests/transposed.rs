//! The weights of a separable filter along one axis, turned around: for each texel, the outputs that read it.

use std::collections::HashMap;

use texwarp_kernels::filter::convolve::repeated;
use texwarp_kernels::launch::gradient::Term;

use super::{Axis, SpreadRequest, Weights, WeightsKey};
use crate::{Buffer, Result, Wrap};

pub struct TransposedWeights {
    /// None has a weight of zero.
    pub terms: Vec<Term>,
    /// Where each texel's begin, and the last one's end.
    pub starts: Vec<u32>,
}

impl TransposedWeights {
    /// The tables that a batch needs, and the two that each job uses.
    pub fn of_jobs(jobs: &[SpreadRequest]) -> Result<(Vec<Self>, Vec<[usize; 2]>)> {
        let (mut tables, mut known, mut indices) = (Vec::new(), HashMap::new(), Vec::new());
        for job in jobs {
            let mut pair = [0; 2];
            for ((index, axis), wrap) in pair.iter_mut().zip(&job.axes).zip(job.spec.outside.wrap) {
                *index = *known
                    .entry(WeightsKey::new(axis, wrap))
                    .or_insert(tables.len());
                if *index == tables.len() {
                    Buffer::check_room(3 * Weights::bytes(axis, 4))?;
                    tables.push(Self::new(axis, wrap));
                }
            }
            indices.push(pair);
        }
        Ok((tables, indices))
    }

    fn new(axis: &Axis, wrap: Wrap) -> Self {
        let weights = Weights::new(axis, wrap);
        let for_each_term = |visit: &mut dyn FnMut(usize, Term)| {
            for (index, span) in (0..).zip(&weights.spans) {
                for (texel, &weight) in (span.start..).zip(weights.of(index as usize)) {
                    if weight != 0.0 {
                        visit(
                            repeated(texel, axis.sources) as usize,
                            Term { index, weight },
                        );
                    }
                }
            }
        };
        // Each count is put two places on, so that filling in the terms leaves each start in its own.
        let mut starts = vec![0; axis.sources as usize + 2];
        for_each_term(&mut |texel, _| starts[texel + 2] += 1);
        (1..starts.len()).for_each(|texel| starts[texel] += starts[texel - 1]);
        let mut terms = vec![
            Term {
                index: 0,
                weight: 0.0
            };
            starts.pop().unwrap_or(0) as usize
        ];
        for_each_term(&mut |texel, term| {
            terms[starts[texel + 1] as usize] = term;
            starts[texel + 1] += 1;
        });
        Self { terms, starts }
    }

    /// Of the box filter that halves an axis of this size in each of some slices, which lie one after the other.
    pub fn of_halving(size: u32, slices: u32) -> Self {
        let (half, room) = ((size / 2).max(1), (size * slices) as usize + 1);
        let (mut terms, mut starts) = (Vec::with_capacity(room), Vec::with_capacity(room));
        for (slice, texel) in
            (0..slices).flat_map(|slice| (0..size).map(move |texel| (slice, texel)))
        {
            starts.push(terms.len() as u32);
            let mut add = |output: u32, share: u32| {
                let (index, weight) = (slice * half + output, share as f32 / size as f32);
                terms.extend((share > 0).then_some(Term { index, weight }));
            };
            // On an odd axis, an even texel lies across the edge between two outputs.
            if size > 1 && size % 2 == 1 && texel % 2 == 0 {
                add((texel / 2).saturating_sub(1), texel / 2);
                add(texel / 2, half - texel / 2);
            } else {
                add(texel / 2, half);
            }
        }
        starts.push(terms.len() as u32);
        Self { terms, starts }
    }

    #[inline(always)]
    pub fn of(&self, texel: usize) -> &[Term] {
        &self.terms[self.starts[texel] as usize..self.starts[texel + 1] as usize]
    }
}
