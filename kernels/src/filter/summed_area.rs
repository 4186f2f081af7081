//! The mean over a box with fractional edges, from a summed-area table.
//!
//! The table holds `f64`, which no lane type does, so this is written for one sample at a time.

use super::addends::Addends;
use super::address::Wrap;
use super::format::{Component, Format};
use super::headroom::is_finite;
use super::level::{FARTHEST, Level, Surface};
use super::policy::{FilterPolicy, Policy};
use super::sampler::{Lookup, Sampler};
use super::state::Options;
use super::texel::{ALPHA, Texel, each};
use crate::catalog::{Listed, Method};
use crate::lanes::{Lanes, Word, closure, machine};

/// The mean over the upright box that is as wide and as high as the footprint.
#[derive(Clone, Copy)]
pub struct Sat;

impl FilterPolicy for Sat {
    #[inline(always)]
    fn filter<F: Lanes, P: Policy>(sampler: &Sampler<P>, lookup: &Lookup<F>) -> Texel<F> {
        assert!(const { P::Filter::METHOD.is(Method::Sat) });
        let (Level { surface, size, .. }, state) = (sampler.level(0), sampler.state());
        let table = Table {
            surface,
            image: sampler.level(1).surface,
            border: state.border,
            size,
            wrap: state.wrap,
            format: state.format,
        };
        let ([across2, down2], at, far) = (sampler.upright2(lookup), &lookup.at, FARTHEST as f32);
        let [u, v] = [at.offset[0].limit(-far, far), at.offset[1].limit(-far, far)];
        F::map_lanes(
            [u, v, across2.sqrt(), down2.sqrt()],
            #[inline(always)]
            |[u, v, width, height]| {
                let center = [
                    f64::from(at.origin[0]) + f64::from(u),
                    f64::from(at.origin[1]) + f64::from(v),
                ];
                // SAFETY: the sampler was made for this filter, so its surface is a table.
                unsafe { table.mean(center, [width.into(), height.into()]) }
            },
        )
    }

    #[inline(always)]
    fn fixed(options: Options) -> Options {
        options.only_lod()
    }
}

/// Inclusive sums of an image's decoded texels, and what lies around that image.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct Table {
    /// With the [further tables](Addends::first_row) of a format that may have outliers.
    pub surface: Surface,
    pub image: Surface,
    pub border: Texel<f32>,
    pub size: [u32; 2],
    pub wrap: [Wrap; 2],
    pub format: Format,
}

/// The widest box, which leaves `f64` the digits for its edges.
pub const WIDEST_BOX: f32 = (1 << 30) as f32;

/// What `f64` may lose of the entries that a box is the difference of.
const TABLE_ERROR: f64 = 1.0 / (1u64 << 48) as f64;

/// A mean that may be out by more than both of these is summed from the image instead.
const RELATIVE_ERROR: f64 = 1.0 / (1 << 19) as f64;
const ABSOLUTE_ERROR: f64 = 1.0 / (1 << 14) as f64;

impl Table {
    /// `width` is from 1 to [`WIDEST_BOX`] texels.
    ///
    /// # Safety
    /// The surfaces are readable, and hold the table and its image.
    #[inline(always)]
    pub unsafe fn mean(&self, center: [f64; 2], width: [f64; 2]) -> Texel<f32> {
        let columns = Terms::new(self.wrap[0], self.size[0], center[0], width[0]);
        let rows = Terms::new(self.wrap[1], self.size[1], center[1], width[1]);
        let (channels, area) = (usize::from(self.format.channels), width[0] * width[1]);
        let (mut sums, mut is_swamped, mut is_ordinary) = ([0.0; 4], false, [false; 4]);
        // SAFETY: the table is readable.
        let mut addends = match unsafe { self.has_outliers() } {
            true => Addends::Outliers,
            false => Addends::Finite,
        };
        // One loop reads each table that is needed, since a GPU would have to compile each copy of it.
        loop {
            let is_count = addends == Addends::Outliers;
            let read = match is_count {
                true => (columns.rounded_outwards(), rows.rounded_outwards()),
                false => (columns, rows),
            };
            // SAFETY: the table is readable, and has all its parts if there are outliers.
            let [found, magnitudes] = unsafe { self.read(addends, read.0, read.1) };
            if is_count {
                is_ordinary = each!(|c| c < channels && found[c] == 0.0);
            } else {
                let serves = each!(|c| is_ordinary[c] == (addends == Addends::Ordinary));
                let lost = each!(|c| {
                    let error = TABLE_ERROR * magnitudes[c];
                    serves[c]
                        && error > ABSOLUTE_ERROR * area
                        && error > RELATIVE_ERROR * found[c].abs()
                });
                is_swamped |= lost[0] | lost[1] | lost[2] | lost[3];
                sums = each!(|c| if serves[c] { found[c] } else { sums[c] });
            }
            let count = (0..4).fold(0, |count, c| count + usize::from(is_ordinary[c]));
            addends = match addends {
                Addends::Outliers if count > 0 => Addends::Ordinary,
                Addends::Outliers | Addends::Ordinary if count < channels => Addends::Finite,
                _ => break,
            };
        }
        if is_swamped {
            // SAFETY: the table's image is readable, and only one of `f32` has magnitudes.
            sums = unsafe { self.sum_of_image(&columns, &rows) };
        } else if channels == 2 {
            (sums[1], sums[ALPHA]) = (0.0, sums[1]);
        }
        let (outside, per_area) = (area - columns.inside * rows.inside, 1.0 / area);
        each!(|c| {
            let border = if outside > 0.0 {
                outside * f64::from(self.border[c])
            } else {
                0.0
            };
            ((sums[c] + border) * per_area) as f32
        })
    }

    /// # Safety
    /// The table is readable.
    #[inline(always)]
    unsafe fn has_outliers(&self) -> bool {
        let peak = (self.surface).address_of(0, Addends::row_of_peak(self.size[1]), 0);
        // SAFETY: the table of such a format has that row.
        Addends::may_have_outliers(self.format) && unsafe { machine::load_texel(peak, 4) }[0].0 != 0
    }

    /// The sums of one table's terms, and of their magnitudes if an outlier could swamp them.
    ///
    /// # Safety
    /// That table is readable.
    #[inline(always)]
    unsafe fn read(&self, addends: Addends, columns: Terms, rows: Terms) -> [[f64; 4]; 2] {
        let (channels, top) = (
            u32::from(self.format.channels),
            addends.first_row(self.size[1]),
        );
        let (mut sums, mut magnitudes) = ([0.0; 4], [0.0; 4]);
        let mut add = closure!(
            |(x, column_weight): (u32, f64), (y, row_weight): (u32, f64)| {
                let (address, weight) = (
                    self.surface.address_of(x, top + y, 8 * channels),
                    row_weight * column_weight,
                );
                let terms = each!(|c| if (c as u32) < channels {
                    // SAFETY: terms lie within the table.
                    let [low, high, ..] = unsafe { machine::load_texel(address + 8 * c as u64, 8) };
                    weight
                        * f64::from_bits(u64::from(high.0 as u32) << 32 | u64::from(low.0 as u32))
                } else {
                    0.0
                });
                sums = each!(|c| sums[c] + terms[c]);
                if Addends::may_have_outliers(self.format) {
                    magnitudes = each!(|c| magnitudes[c] + terms[c].abs());
                }
            }
        );
        // The same sums either way. On a GPU a second copy of the loop would only be more to compile.
        if cfg!(not(target_arch = "nvptx64")) && columns.has_only_edges() && rows.has_only_edges() {
            for row in (0..4).filter(|&k| rows.weights[k] != 0.0) {
                for column in (0..4).filter(|&k| columns.weights[k] != 0.0) {
                    add(
                        (columns.lengths[column] - 1, columns.weights[column]),
                        (rows.lengths[row] - 1, rows.weights[row]),
                    );
                }
            }
        } else {
            for row in rows {
                for column in columns {
                    add(column, row);
                }
            }
        }
        [sums, magnitudes]
    }

    /// What the table would give if it were exact, texel by texel.
    ///
    /// # Safety
    /// As [`Table::mean`], for an image of `f32`.
    #[inline(always)]
    unsafe fn sum_of_image(&self, columns: &Terms, rows: &Terms) -> [f64; 4] {
        let format = Format {
            component: Component::F32,
            ..self.format
        };
        let mut sums = [0.0; 4];
        rows.for_each_texel(closure!(|y, row_weight: f64| {
            columns.for_each_texel(closure!(|x, column_weight: f64| {
                // SAFETY: terms lie within the image.
                let texel = format.decode::<f32>(unsafe {
                    f32::gather(&self.image, format.texel_bytes(), Word(x), Word(y))
                });
                sums = each!(|c| match is_finite(texel[c]) {
                    true => sums[c] + row_weight * column_weight * f64::from(texel[c]),
                    false => sums[c],
                });
            }))
        }));
        sums
    }

    /// The mean around a pixel's centre. A radius that is not a positive number counts as 0.
    ///
    /// # Safety
    /// As [`Table::mean`].
    #[inline(always)]
    pub unsafe fn blurred(&self, x: u32, y: u32, radius: f32) -> Texel<f32> {
        let radius = if radius > 0.0 {
            radius.min(WIDEST_BOX / 2.0)
        } else {
            0.0
        };
        let width = 2.0 * f64::from(radius) + 1.0;
        // SAFETY: the table and its image are readable, and the box is no wider than `mean` takes.
        unsafe { self.mean([f64::from(x) + 0.5, f64::from(y) + 0.5], [width; 2]) }
    }
}

/// The integral of a wrapped axis from 0 to some point, in terms of integrals within the image.
struct Integral {
    /// Times the integral up to `at`.
    sign: f64,
    at: f64,
    /// Times the whole axis, its first texel and its last.
    wholes: f64,
    firsts: f64,
    lasts: f64,
}

impl Integral {
    #[inline(always)]
    fn up_to(end: f64, wrap: Wrap, size: f64) -> Self {
        let mut this = Self {
            sign: 1.0,
            at: end,
            wholes: 0.0,
            firsts: 0.0,
            lasts: 0.0,
        };
        match wrap {
            Wrap::Border => {}
            Wrap::Clamp => (this.firsts, this.lasts) = (end.min(0.0), (end - size).max(0.0)),
            Wrap::MirrorOnce => {
                (this.sign, this.at) = if end < 0.0 { (-1.0, -end) } else { (1.0, end) };
                this.lasts = this.sign * (this.at - size).max(0.0);
            }
            Wrap::Reflect101 if size > 1.0 => {
                // A period is the axis twice, but for one of each end.
                let period = 2.0 * size - 2.0;
                let periods = machine::floor_f64(end / period);
                (this.wholes, this.firsts, this.lasts) = (2.0 * periods, -periods, -periods);
                this.at = end - periods * period;
                if this.at > size {
                    (this.sign, this.at) = (-1.0, period + 1.0 - this.at);
                    (this.wholes, this.lasts) = (this.wholes + 2.0, this.lasts - 1.0);
                }
            }
            Wrap::Repeat | Wrap::Mirror | Wrap::Reflect101 => {
                this.wholes = machine::floor_f64(end / size);
                this.at = end - this.wholes * size;
                if wrap == Wrap::Mirror && this.wholes as i64 & 1 == 1 {
                    (this.sign, this.at, this.wholes) = (-1.0, size - this.at, this.wholes + 1.0);
                }
            }
        }
        Self {
            at: this.at.max(0.0).min(size),
            ..this
        }
    }
}

/// The table entries along one axis whose weighted sum is the integral over an interval.
#[derive(Clone, Copy)]
struct Terms {
    /// How many texels an entry sums. That is one more than its index.
    lengths: [u32; 7],
    weights: [f64; 7],
    /// A bit for each term that is not zero and has not been given out.
    left: u32,
    /// How much of the interval is not border.
    inside: f64,
}

impl Terms {
    /// Visits each texel that the interval covers, with how often it does.
    #[inline(always)]
    fn for_each_texel(&self, mut visit: impl FnMut(i32, f64)) {
        const ROUNDING: f64 = 1.0 / (1u64 << 40) as f64;
        let mut start = 0;
        loop {
            // Up to the end of the next entry, all texels are in the same ones.
            let (mut end, mut weight) = (u32::MAX, 0.0);
            for k in 0..7 {
                if self.weights[k] != 0.0 && start < self.lengths[k] {
                    (end, weight) = (end.min(self.lengths[k]), weight + self.weights[k]);
                }
            }
            if end == u32::MAX {
                return;
            }
            while weight > ROUNDING && start < end {
                visit(start as i32, weight);
                start += 1;
            }
            start = end;
        }
    }

    /// Terms with whole weights, so that a count is exact. They cover the same texels.
    #[inline(always)]
    fn rounded_outwards(mut self) -> Self {
        let ceil = closure!(|weight: f64| -machine::floor_f64(-weight));
        // At each end, the further entry's weight adds the texel that is partly covered, or takes it away.
        for k in [0, 2] {
            let further = ceil(self.weights[k + 1]);
            let both = machine::floor_f64(self.weights[k] + self.weights[k + 1] + 0.5);
            (self.weights[k], self.weights[k + 1]) = (both - further, further);
        }
        let wholes = machine::floor_f64(self.weights[4] + self.weights[5] + 0.5);
        let lasts = ceil(-self.weights[5]);
        (self.weights[4], self.weights[5]) = (wholes + lasts, -lasts);
        self.weights[6] = ceil(self.weights[6]);
        self
    }

    /// Whether the first four terms are all, and none is of an empty sum.
    #[inline(always)]
    fn has_only_edges(&self) -> bool {
        self.left < 1 << 4 && self.lengths[0] > 0 && self.lengths[2] > 0
    }

    #[inline(always)]
    fn new(wrap: Wrap, size: u32, center: f64, width: f64) -> Self {
        let low = Integral::up_to(center - 0.5 * width, wrap, size.into());
        let high = Integral::up_to(center + 0.5 * width, wrap, size.into());
        let (i, j) = (low.at as u32, high.at as u32);
        let (past_i, past_j) = (low.at - f64::from(i), high.at - f64::from(j));
        let lasts = high.lasts - low.lasts;
        let lengths = [i, i + 1, j, j + 1, size, size - 1, 1];
        let weights = [
            -low.sign * (1.0 - past_i),
            -low.sign * past_i,
            high.sign * (1.0 - past_j),
            high.sign * past_j,
            high.wholes - low.wholes + lasts,
            -lasts,
            high.firsts - low.firsts,
        ];
        let left = (0..7).fold(0, |left, k| {
            left | u32::from(lengths[k] > 0 && weights[k] != 0.0) << k
        });
        let overhangs = wrap == Wrap::Border && (low.at == 0.0 || high.at == size.into());
        Self {
            lengths,
            weights,
            left,
            inside: if overhangs { high.at - low.at } else { width },
        }
    }
}

impl Iterator for Terms {
    type Item = (u32, f64);

    #[inline(always)]
    fn next(&mut self) -> Option<(u32, f64)> {
        let lowest = self.left & self.left.wrapping_neg();
        self.left ^= lowest;
        // Selected, not indexed: an index would put the arrays in a GPU's local memory.
        let (mut length, mut weight) = (0, 0.0);
        for k in 0..7 {
            length = core::hint::select_unpredictable(lowest == 1 << k, self.lengths[k], length);
            weight = core::hint::select_unpredictable(lowest == 1 << k, self.weights[k], weight);
        }
        (lowest != 0).then(|| (length - 1, weight))
    }
}
