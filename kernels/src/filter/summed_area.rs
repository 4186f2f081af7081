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
use super::table_terms::{Term, Terms};
use super::texel::{Texel, each};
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

/// Whether entries of these magnitudes may have lost too much of their sum over an area.
#[inline(always)]
fn is_lost(sum: f64, magnitude: f64, area: f64) -> bool {
    let error = TABLE_ERROR * magnitude;
    error > ABSOLUTE_ERROR * area && error > RELATIVE_ERROR * sum.abs()
}

impl Table {
    /// `width` is from 1 to [`WIDEST_BOX`] texels.
    ///
    /// # Safety
    /// The surfaces are readable, and hold the table and its image.
    #[inline(always)]
    pub unsafe fn mean(&self, center: [f64; 2], width: [f64; 2]) -> Texel<f32> {
        let (channels, area) = (usize::from(self.format.channels), width[0] * width[1]);
        // SAFETY: the table is readable.
        let has_outliers = unsafe { self.has_outliers() };
        let edges =
            closure!(|axis: usize| Terms::inner_edges(self.size[axis], center[axis], width[axis]));
        if !has_outliers
            && let Some(columns) = edges(0)
            && let Some(rows) = edges(1)
        {
            // SAFETY: the table is readable, and the edges lie within it.
            let [sums, magnitudes] = unsafe { self.read_edges(columns, rows) };
            let [a, b, c, d] = each!(|c| c < channels && is_lost(sums[c], magnitudes[c], area));
            if !(a | b | c | d) {
                return self.divided(self.in_slots(sums), area, 0.0);
            }
        }

        let columns = Terms::new(self.wrap[0], self.size[0], center[0], width[0]);
        let rows = Terms::new(self.wrap[1], self.size[1], center[1], width[1]);
        let (mut sums, mut is_swamped, mut is_ordinary) = ([0.0; 4], false, [false; 4]);
        let mut addends = match has_outliers {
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
                let lost = each!(|c| serves[c] && is_lost(found[c], magnitudes[c], area));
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
        let outside = area - columns.inside * rows.inside;
        let sums = match is_swamped {
            // SAFETY: the table's image is readable, and only one of `f32` has magnitudes.
            true => unsafe { self.sum_of_image(&columns, &rows) },
            false => self.in_slots(sums),
        };
        self.divided(sums, area, outside)
    }

    /// From the order of the table's channels to that of a texel's slots.
    #[inline(always)]
    fn in_slots(&self, sums @ [grey, alpha, ..]: [f64; 4]) -> [f64; 4] {
        if self.format.channels == 2 {
            [grey, 0.0, 0.0, alpha]
        } else {
            sums
        }
    }

    /// The mean over an area, of which this much is border.
    #[inline(always)]
    fn divided(&self, sums: [f64; 4], area: f64, outside: f64) -> Texel<f32> {
        let per_area = 1.0 / area;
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
        let mut found = [[0.0; 4]; 2];
        for (y, weight) in rows {
            for column in columns {
                // SAFETY: terms lie within the table.
                unsafe {
                    self.add_entry(
                        &mut found,
                        column,
                        (addends.first_row(self.size[1]) + y, weight),
                    )
                };
            }
        }
        found
    }

    /// [`Table::read`] of the finite values, for terms that need not be looked for.
    ///
    /// # Safety
    /// The table is readable, and holds the entries that have a weight.
    #[inline(always)]
    unsafe fn read_edges(&self, columns: [Term; 4], rows: [Term; 4]) -> [[f64; 4]; 2] {
        let mut found = [[0.0; 4]; 2];
        let mut add_row = closure!(|row: Term| {
            let mut add = closure!(|column: Term| if column.1 != 0.0 {
                // SAFETY: this entry has a weight.
                unsafe { self.add_entry(&mut found, column, row) }
            });
            if row.1 != 0.0 {
                add(columns[0]);
                add(columns[1]);
                add(columns[2]);
                add(columns[3]);
            }
        });
        add_row(rows[0]);
        add_row(rows[1]);
        add_row(rows[2]);
        add_row(rows[3]);
        found
    }

    /// # Safety
    /// The entry is readable.
    #[inline(always)]
    unsafe fn add_entry(
        &self,
        [sums, magnitudes]: &mut [[f64; 4]; 2],
        (x, column_weight): Term,
        (y, row_weight): Term,
    ) {
        let channels = u32::from(self.format.channels);
        let (address, weight) = (
            self.surface.address_of(x, y, 8 * channels),
            row_weight * column_weight,
        );
        let terms = each!(|c| if (c as u32) < channels {
            // SAFETY: the entry has this channel.
            let [low, high, ..] = unsafe { machine::load_texel(address + 8 * c as u64, 8) };
            weight * f64::from_bits(u64::from(high.0 as u32) << 32 | u64::from(low.0 as u32))
        } else {
            0.0
        });
        *sums = each!(|c| sums[c] + terms[c]);
        if Addends::may_have_outliers(self.format) {
            *magnitudes = each!(|c| magnitudes[c] + terms[c].abs());
        }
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
