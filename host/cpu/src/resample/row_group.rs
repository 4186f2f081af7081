//! Four output rows at once, straight from the source. A row is decoded for each four that read it,
//! but that work and the wait for memory hide behind the multiply-adds, which use other units.

use texwarp_core::requests::Weights;
use texwarp_kernels::filter::convolve::Sum;
use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::texel::{Texel, each};

use crate::simd::Vector;

pub const ROWS: usize = 4;

/// Outputs whose spans start in turn, overlap, and end in turn.
pub struct RowGroup {
    /// Among the source rows: the four starts, and then the four ends.
    bounds: [usize; 2 * ROWS],
    /// For each of those rows, the weights of the outputs that read it.
    weights: Vec<f32>,
}

impl RowGroup {
    /// The outputs from `first` on, whose spans begin at `starts` among the source rows.
    pub fn new(down: &Weights, first: usize, starts: &[i32]) -> Option<Self> {
        let starts = <[i32; ROWS]>::try_from(starts)
            .ok()?
            .map(|start| start as usize);
        let spans = each!(|i| down.of(first + i));
        let bounds: [usize; 2 * ROWS] = std::array::from_fn(|i| match i.checked_sub(ROWS) {
            None => starts[i],
            Some(i) => starts[i] + spans[i].len(),
        });
        let are_plain = (first..first + ROWS).all(|output| down.is_one_plain_run(output));
        if !are_plain || !bounds.is_sorted() {
            return None;
        }
        let mut weights = Vec::with_capacity(spans.iter().map(|span| span.len()).sum());
        for row in bounds[0]..bounds[2 * ROWS - 1] {
            weights.extend((0..ROWS).filter_map(|i| spans[i].get(row.checked_sub(starts[i])?)));
        }
        Some(Self { bounds, weights })
    }

    /// What `convolve` gives for each output. `read` decodes a source row's texels.
    #[inline(always)]
    pub fn convolve<V: Vector>(
        &self,
        format: Format,
        read: impl Fn(usize) -> Texel<V>,
    ) -> [Texel<V>; ROWS] {
        let (mut sums, mut weights) = (each!(|_| Sum::new(None)), self.weights.iter());
        macro_rules! stretches {
            ($($stretch:literal => $($output:literal)*;)*) => {$(
                for row in self.bounds[$stretch]..self.bounds[$stretch + 1] {
                    let texel = read(row);
                    // SAFETY: the bounds are sorted, so these are the outputs that read the row.
                    $(sums[$output].add(V::splat(unsafe { *weights.next().unwrap_unchecked() }), texel);)*
                }
            )*};
        }
        stretches! {
            0 => 0;
            1 => 0 1;
            2 => 0 1 2;
            3 => 0 1 2 3;
            4 => 1 2 3;
            5 => 2 3;
            6 => 3;
        }
        each!(|row| format.trim(sums[row].only_run()))
    }
}
