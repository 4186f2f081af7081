//! What a job's loops look up. A few recent tables are kept, since calls often repeat their sizes.

use std::collections::HashMap;
use std::hash::Hash;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use texwarp_core::requests::{Axis, Pass, ResampleRequest, Weights, WeightsKey};
use texwarp_core::{Buffer, Few, Result, Wrap};
use texwarp_kernels::filter::convolve::Span;
use texwarp_kernels::filter::fixed_point::FRACTION_BITS;

use super::nearest::{Shuffles, is_verbatim};
use crate::simd::{InstructionSet, Vector, vectorised};

const KEPT_TABLES: usize = 8;
const LARGEST_KEPT_BYTES: usize = 1 << 19;

static AXES: Kept<WeightsKey, Table> = Mutex::new(Vec::new());

/// The weights along one axis.
pub struct Table {
    pub weights: Weights,
    /// Those of the spans, which take less of the cache here.
    pub starts: Vec<i32>,
    /// The most taps that a span has.
    pub longest: usize,
    pub has_border: bool,
    pub has_floor: bool,
    /// For each output: the first texel that it or a later one reads, and the end of those that it or an
    /// earlier one reads, and the last start of those spans.
    bounds: Vec<[i32; 3]>,
    /// The weights in fixed point, if they are Pillow's: `longest` for each output.
    integers: Vec<i32>,
}

impl Table {
    pub fn new(axis: &Axis, wrap: Wrap) -> Self {
        let weights = Weights::new(axis, wrap);
        let (mut longest, mut has_border, mut has_floor) = (0, false, false);
        let (mut start, mut end, mut last_start) = (i32::MAX, i32::MIN, i32::MIN);
        let bounds = weights.spans.iter().map(|span| {
            longest = longest.max(span.count as usize);
            has_border |= meets_border(span);
            has_floor |= span.has_floor();
            end = end.max(span.end());
            last_start = last_start.max(span.start);
            [span.start, end, last_start]
        });
        let mut bounds: Vec<_> = bounds.collect();
        for [first, ..] in bounds.iter_mut().rev() {
            start = start.min(*first);
            *first = start;
        }
        let mut integers = Vec::new();
        for output in (0..bounds.len()).filter(|_| axis.matching.is_some()) {
            let own = &weights.padded(output)[..longest];
            integers.extend(
                own.iter()
                    .map(|weight| (weight * (1 << FRACTION_BITS) as f32) as i32),
            );
        }
        Self {
            integers,
            starts: weights.spans.iter().map(|span| span.start).collect(),
            weights,
            longest,
            has_border,
            has_floor,
            bounds,
        }
    }

    pub fn of_passes(passes: &[Pass]) -> Result<Few<Arc<Self>>> {
        let mut axes = Cache::new(&AXES);
        (passes.iter())
            .map(|pass| axes.of_axis(&pass.axis, Wrap::Clamp))
            .collect()
    }

    /// An output's weights in fixed point, followed by zeros up to the longest span.
    #[inline(always)]
    pub fn integers(&self, output: usize) -> &[i32] {
        &self.integers[output * self.longest..][..self.longest]
    }

    pub fn outputs(&self) -> usize {
        self.bounds.len()
    }

    #[inline]
    pub fn meets_border(&self, outputs: &Range<usize>) -> bool {
        self.has_border && self.weights.spans[outputs.clone()].iter().any(meets_border)
    }

    /// The texels that some outputs read.
    #[inline]
    pub fn reach(&self, outputs: &Range<usize>) -> Range<i32> {
        self.bounds[outputs.start][0]..self.bounds[outputs.end - 1][1]
    }

    /// Where that reach would end if every span were the longest.
    #[inline]
    pub fn padded_end(&self, outputs: &Range<usize>) -> i32 {
        self.bounds[outputs.end - 1][2] + self.longest as i32
    }
}

fn meets_border(span: &Span) -> bool {
    span.border != 0.0 || span.center.borders > 0
}

#[derive(Clone)]
pub struct Tables {
    pub axes: [Arc<Table>; 2],
    /// For a job that only copies texels.
    pub shuffles: Option<Arc<Shuffles>>,
}

impl Tables {
    pub fn of_jobs(jobs: &[&ResampleRequest], instructions: InstructionSet) -> Result<Few<Self>> {
        static SHUFFLES: Kept<(WeightsKey, [usize; 2]), Shuffles> = Mutex::new(Vec::new());
        let (mut axes, mut shuffles) = (Cache::new(&AXES), Cache::new(&SHUFFLES));
        let mut all: Few<Self> = Few::default();
        let mut previous = None;
        for job in jobs {
            let keys = [0, 1].map(|i| WeightsKey::new(&job.axes[i], job.outside.wrap[i]));
            let verbatim_bytes =
                is_verbatim(job).then(|| job.source_format().texel_bytes() as usize);
            if previous.replace((keys, verbatim_bytes)) == Some((keys, verbatim_bytes)) {
                all.push(all[all.len() - 1].clone());
                continue;
            }
            let [across, down] = [0, 1].map(|i| axes.of_axis(&job.axes[i], job.outside.wrap[i]));
            let axes = [across?, down?];
            let takes_one = axes
                .iter()
                .all(|axis| axis.longest == 1 && !axis.has_border);
            let shuffles = verbatim_bytes.filter(|_| takes_one).map(|texel_bytes| {
                let step_bytes = vectorised!(instructions, |V| shuffled_bytes::<V>());
                let sizes = [texel_bytes, step_bytes];
                let bytes = || Shuffles::bytes(&job.axes[0], sizes);
                let make = || Shuffles::new(&axes[0].weights.spans, job.axes[0].sources, sizes);
                shuffles.get((keys[0], sizes), bytes, make)
            });
            all.push(Self {
                shuffles: shuffles.transpose()?,
                axes,
            });
        }
        Ok(all)
    }
}

fn shuffled_bytes<V: Vector>() -> usize {
    V::SHUFFLED_BYTES
}

/// The oldest comes first.
type Kept<K, T> = Mutex<Vec<(K, Arc<T>)>>;

/// The tables of one kind that a call has made, and those that are kept between calls.
struct Cache<K: 'static, T: 'static> {
    kept: &'static Kept<K, T>,
    made: HashMap<K, Arc<T>>,
    made_bytes: usize,
}

impl Cache<WeightsKey, Table> {
    fn of_axis(&mut self, axis: &Axis, wrap: Wrap) -> Result<Arc<Table>> {
        let bytes = || Weights::bytes(axis, 4);
        self.get(WeightsKey::new(axis, wrap), bytes, || {
            Table::new(axis, wrap)
        })
    }
}

impl<K: Copy + Eq + Hash, T> Cache<K, T> {
    fn new(kept: &'static Kept<K, T>) -> Self {
        Self {
            kept,
            made: HashMap::new(),
            made_bytes: 0,
        }
    }

    /// It never waits for the lock, which may be held for ever after a fork.
    fn get(&mut self, key: K, bytes: impl Fn() -> usize, make: impl Fn() -> T) -> Result<Arc<T>> {
        let kept = self.kept.try_lock().ok().and_then(|kept| {
            let (_, table) = kept.iter().rfind(|(own, _)| *own == key)?;
            Some(table.clone())
        });
        if let Some(table) = kept.or_else(|| self.made.get(&key).cloned()) {
            return Ok(table);
        }
        // Many small tables can exhaust memory too, so room is checked whenever their total doubles.
        let (bytes, before) = (bytes(), self.made_bytes);
        self.made_bytes += bytes;
        let has_doubled = self.made_bytes.leading_zeros() < before.leading_zeros();
        Buffer::check_room(if has_doubled { self.made_bytes } else { bytes })?;
        let table = Arc::new(make());
        self.made.insert(key, table.clone());
        if let (..=LARGEST_KEPT_BYTES, Ok(mut kept)) = (bytes, self.kept.try_lock()) {
            if kept.len() == KEPT_TABLES {
                kept.remove(0);
            }
            kept.push((key, table.clone()));
        }
        Ok(table)
    }
}
