//! What the quick sums leave out: the border, numbers near infinity, and the floor.

use texwarp_kernels::filter::convolve::{Center, Span, Sum};
use texwarp_kernels::filter::headroom::is_finite;
use texwarp_kernels::filter::ringing::{Floor, KEPT_BY_PASS};
use texwarp_kernels::lanes::{Mask, closure};

use super::memory::{Grid, read, write};
use super::sums::{Alarm, Summation};
use super::tables::Table;
use crate::simd::{Vector, WIDEST, stage};

/// One pass of a job.
#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub table: &'a Table,
    pub summation: Summation,
    pub has_floor: bool,
    pub channels: usize,
    /// The border colour by channel, over and over.
    pub border: &'a [f32; 4 + WIDEST],
}

impl Pass<'_> {
    #[inline(always)]
    pub fn needs_mending(&self) -> bool {
        self.has_floor || self.table.has_border
    }

    /// Makes a vector of an output's sums right. Row i of `taps` has the floats of its tap i.
    ///
    /// # Safety
    /// Those and the sum are readable, and the sum is this thread's to write.
    #[inline(always)]
    pub unsafe fn mend<V: Vector>(&self, output: usize, taps: Grid, border: V, sum: *mut u8) {
        let (weights, is_float) = (&self.table.weights, self.summation == Summation::Float);
        let is_anchored = self.summation != Summation::Plain;
        let (span, has_floor) = (&weights.spans[output], self.has_floor);
        // SAFETY: the caller vouches for the sum and for the span's taps.
        stage!(V, unsafe {
            // The kernels' maths takes texels, and the compiler drops all slots but one.
            let tap = closure!(|tap: usize| [read::<V>(taps.at(tap, 0)); 4]);
            if span.border != 0.0 || (is_float && !is_finite(read::<V>(sum)).all()) {
                let mut exact = Sum::new(is_anchored.then_some([border; 4]));
                for (i, &weight) in weights.of(output).iter().enumerate() {
                    exact.add_tap(i as u32, weights.run_length, V::splat(weight), tap(i));
                }
                if span.border != 0.0 {
                    exact.add(V::splat(span.border), [border; 4]);
                }
                write(sum, exact.closed().total()[0]);
            }
            if !(has_floor && span.has_floor()) {
                return;
            }
            let (value, mut floor) = ([read::<V>(sum); 4], Floor::default());
            if span.center.count > 0 {
                floor.add_central(tap(central_tap(span, span.center.count / 2)));
            }
            for number in 0..span.center.count {
                floor.add_central(tap(central_tap(span, number)));
            }
            if span.center.borders > 0 {
                floor.add_central([border; 4]);
            }
            // The other taps can only lower the floor, so they matter only where it is above the sum.
            if is_float && floor.may_raise(value, KEPT_BY_PASS).any() {
                for (i, &weight) in weights.of(output).iter().enumerate() {
                    floor.add_signed(V::splat(weight), tap(i));
                }
            }
            if span.border != 0.0 {
                floor.add_signed(V::splat(span.border), [border; 4]);
            }
            write(sum, floor.raise(value, KEPT_BY_PASS, V::splat(1.0))[0]);
        })
    }

    /// Raises some vectors of sums to their floor, if that is all that they need, and says so.
    ///
    /// # Safety
    /// The sums have so many vectors, and are this thread's to write.
    #[inline(always)]
    pub unsafe fn try_raise<V: Vector, const VECTORS: usize>(
        &self,
        span: &Span,
        tap: impl Fn(usize) -> [V; VECTORS],
        sums: *mut u8,
        is_alarmed: bool,
    ) -> bool {
        if is_alarmed {
            let mut alarm = Alarm::new();
            // SAFETY: the caller vouches for the vectors.
            alarm.watch(Summation::Float, &unsafe { read::<[V; VECTORS]>(sums) });
            if alarm.is_raised() {
                return false;
            }
        }
        let Center { count, borders, .. } = span.center;
        if !self.has_floor || span.border != 0.0 || borders > 0 || count == 0 {
            return span.border == 0.0 && !(self.has_floor && span.has_floor());
        }
        // SAFETY: the caller vouches for the sums.
        unsafe {
            let central = closure!(|number: u32| tap(central_tap(span, number)));
            let mut values = read::<[V; VECTORS]>(sums);
            let is_any_low = closure!(|darkest: [V; VECTORS]| {
                let mut is_low = V::Mask::splat(false);
                for i in 0..VECTORS {
                    is_low = is_low | values[i].lt(darkest[i] * KEPT_BY_PASS);
                }
                is_low.any()
            });
            let darker = closure!(|mut darkest: [V; VECTORS], number: u32| {
                let texels = central(number);
                for i in 0..VECTORS {
                    darkest[i] = texels[i].min(darkest[i]);
                }
                darkest
            });
            let mut darkest = darker(central(0), count - 1);
            // Few sums are below their floor, which the outer two central texels mostly show.
            if count > 2 && !is_any_low(darkest) {
                return true;
            }
            for number in 1..count - 1 {
                darkest = darker(darkest, number);
            }
            if self.summation == Summation::Float {
                return !is_any_low(darkest);
            }
            for i in 0..VECTORS {
                values[i] = values[i].max(darkest[i] * KEPT_BY_PASS);
            }
            write(sums, values);
        }
        true
    }
}

#[inline(always)]
fn central_tap(span: &Span, number: u32) -> usize {
    let tap = span.center.first + number;
    tap.checked_sub(span.count).unwrap_or(tap) as usize
}
