//! The filter for labels: the class that covers most of a pixel's footprint.

use super::address::Wrap;
use super::level::Surface;
use super::parallelogram::{Parallelogram, Row};
use super::sampler::Lookup;
use crate::lanes::{Int, Word, closure};

/// Two classes tie if they differ by less than this share of the footprint, which rounding could account for.
const TIE_IN_RESIZE: f64 = 1.0 / (1 << 30) as f64;
const TIE_IN_LOOKUP: f64 = 1.0 / (1 << 13) as f64;

/// A lookup's footprint has at most about so many cells along each axis, since near a horizon it has no bound. The
/// fraction keeps the limit off the scales that people choose.
pub const MOST_CELLS: f64 = 64.3;

/// How the bits of a texel order its class among the others.
#[derive(Clone, Copy, Debug)]
#[repr(u8)]
pub enum Order {
    /// Channels of one or two bytes, of which the first counts most.
    Bytes,
    Shorts,
    Unsigned,
    Signed,
    /// Integers that are held in `f32`.
    Float,
}

/// An image in which each texel, of up to 8 bytes, names one class.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Labels {
    pub surface: Surface,
    /// The bits of a texel: the border's, and a missing one's.
    pub border: u64,
    pub missing: u64,
    pub size: [u32; 2],
    pub texel_bytes: u32,
    pub order: Order,
    pub has_missing: bool,
}

impl Labels {
    /// Smaller for a smaller class.
    #[inline(always)]
    pub fn rank(&self, class: u64) -> u64 {
        const LOW_SHORTS: u64 = 0x0000_ffff_0000_ffff;
        let sign = 1 << (8 * self.texel_bytes - 1);
        match self.order {
            Order::Bytes => class.swap_bytes(),
            Order::Shorts => {
                let words = class.rotate_left(32);
                (words & LOW_SHORTS) << 16 | (words >> 16) & LOW_SHORTS
            }
            Order::Unsigned => class,
            Order::Float if class & sign != 0 => class ^ (2 * sign - 1),
            Order::Signed | Order::Float => class ^ sign,
        }
    }
}

/// The source positions of a resize along one axis.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Steps {
    /// Where the first output of the whole result begins, and how many texels each covers.
    pub origin: f64,
    pub step: f64,
    /// Where in the whole images the planes begin.
    pub first_output: u32,
    pub first_source: i32,
}

/// The texels that vote for one pixel.
#[derive(Clone, Copy)]
pub struct Voters {
    /// In cells, from the texel at `origin`.
    footprint: Parallelogram,
    origin: [i32; 2],
    /// The texels along each side of a cell, of which one votes for all.
    cell: [i32; 2],
    tie: f64,
}

impl Voters {
    #[inline(always)]
    pub fn of_resize([across, down]: &[Steps; 2], x: u32, y: u32) -> Self {
        let center = closure!(|axis: &Steps, output: u32| {
            axis.origin + (f64::from(axis.first_output + output) + 0.5) * axis.step
        });
        let center = [center(across, x), center(down, y)];
        Self {
            footprint: Parallelogram::new(center, [across.step, 0.0], [0.0, down.step]),
            origin: [-across.first_source, -down.first_source],
            cell: [1; 2],
            tie: TIE_IN_RESIZE,
        }
    }

    /// For a lookup that is valid.
    #[inline(always)]
    pub fn of_lookup(lookup: &Lookup<f32>) -> Self {
        let [x, y] = lookup.at.on_base(0.0);
        let center = [x.fraction.into(), y.fraction.into()];
        let mut footprint = Parallelogram::of_lookup(center, lookup.jacobian);
        let side = closure!(|axis| 1 + (footprint.extent(axis) * (1.0 / MOST_CELLS)) as i32);
        let cell = [side(0), side(1)];
        if cell[0] + cell[1] > 2 {
            footprint = footprint.in_units([cell[0].into(), cell[1].into()]);
        }
        Self {
            footprint,
            origin: [x.whole.0, y.whole.0],
            cell,
            tie: TIE_IN_LOOKUP,
        }
    }

    /// The texel that votes for a cell. Its place in that moves by the golden ratio from one row or column to the
    /// next, so that stripes do not alias.
    #[inline(always)]
    fn texel(&self, x: i32, y: i32) -> [i32; 2] {
        let along = closure!(|axis: usize, own: i32, other: i32| {
            let share = u64::from((other as u32).wrapping_mul(0x9e37_79b9));
            self.origin[axis]
                + own * self.cell[axis]
                + ((share * self.cell[axis] as u64) >> 32) as i32
        });
        [along(0, x, y), along(1, y, x)]
    }

    /// The first and the last texel that may vote, along an axis.
    #[inline(always)]
    pub fn reach(&self, axis: usize) -> [i32; 2] {
        let ([first, end], origin) = (self.footprint.texels(axis), self.origin[axis]);
        [
            origin + first * self.cell[axis],
            origin + end * self.cell[axis] - 1,
        ]
    }
}

/// One pixel's vote.
pub struct Vote<'a, L> {
    labels: &'a Labels,
    wrap: [Wrap; 2],
    voters: Voters,
    /// Each cell is one texel of the image, as for most pixels.
    is_plain: bool,
    load: L,
}

impl<'a, L: Fn(u64) -> u64> Vote<'a, L> {
    /// `load` gives the bits of the texel at an address.
    #[inline(always)]
    pub fn new(labels: &'a Labels, wrap: [Wrap; 2], voters: Voters, load: L) -> Self {
        // Rounding may take a row of the footprint one texel beyond its bounds.
        let is_plain = closure!(|axis: usize| {
            let [first, last] = voters.reach(axis);
            voters.cell[axis] == 1 && first > 0 && last < labels.size[axis] as i32 - 1
        });
        Self {
            labels,
            wrap,
            voters,
            is_plain: is_plain(0) && is_plain(1),
            load,
        }
    }

    #[inline(always)]
    fn class(&self, x: i32, y: i32) -> u64 {
        if self.is_plain {
            let [left, top] = self.voters.origin;
            let (x, y) = ((left + x) as u32, (top + y) as u32);
            return (self.load)((self.labels.surface).address_of(x, y, self.labels.texel_bytes));
        }
        let (labels, [mut x, mut y]) = (self.labels, self.voters.texel(x, y));
        let is_inside = [Word(x).below(labels.size[0]), Word(y).below(labels.size[1])];
        if !(is_inside[0] && is_inside[1]) {
            let is_border =
                closure!(|axis: usize| !is_inside[axis] && self.wrap[axis] == Wrap::Border);
            if is_border(0) || is_border(1) {
                return labels.border;
            }
            x = self.wrap[0].apply::<f32>(Word(x), labels.size[0]).0;
            y = self.wrap[1].apply::<f32>(Word(y), labels.size[1]).0;
        }
        (self.load)((labels.surface).address_of(x as u32, y as u32, labels.texel_bytes))
    }

    /// The one class within the footprint's bounds, as most pixels have. It needs no areas.
    #[inline(always)]
    pub fn unanimous(&self) -> Option<u64> {
        let footprint = &self.voters.footprint;
        let ([left, right], [top, bottom]) = (footprint.texels(0), footprint.texels(1));
        let class = self.class(left, top);
        for y in top..bottom {
            for x in left..right {
                if self.class(x, y) != class {
                    return None;
                }
            }
        }
        Some(class)
    }

    /// Visits each run of one class in each row.
    #[inline(always)]
    pub fn for_each_run(&self, mut visit: impl FnMut(u64, Run)) {
        let [top, bottom] = self.voters.footprint.texels(1);
        for y in top..bottom {
            let row = self.voters.footprint.row(y);
            let [mut start, end] = row.texels();
            while start < end {
                let (class, mut after) = (self.class(start, y), start + 1);
                while after < end && self.class(after, y) == class {
                    after += 1;
                }
                visit(class, Run(&row, [start, after]));
                start = after;
            }
        }
    }

    #[inline(always)]
    pub fn count(&self) -> Count {
        let area = self.voters.footprint.area();
        Count {
            winner: self.labels.missing,
            most: f64::MIN,
            half: 0.5 * area,
            rest: area,
            tie: self.voters.tie * area,
        }
    }

    /// With no memory: each pass over the footprint measures the next larger class.
    #[inline(always)]
    pub fn by_passes(&self) -> u64 {
        let (mut count, mut least_rank) = (self.count(), 0);
        loop {
            let (mut rank, mut class, mut area, mut is_found) = (u64::MAX, 0, 0.0, false);
            self.for_each_run(
                #[inline(always)]
                |own, run| {
                    let own_rank = self.labels.rank(own);
                    if own_rank >= least_rank && own_rank <= rank {
                        area = if own_rank < rank { 0.0 } else { area } + run.area();
                        (rank, class, is_found) = (own_rank, own, true);
                    }
                },
            );
            if is_found {
                count.add(self.labels, class, area);
            }
            if rank == u64::MAX || count.is_settled() {
                return count.winner;
            }
            least_rank = rank + 1;
        }
    }
}

/// Neighbouring cells of a row.
pub struct Run<'a>(&'a Row, [i32; 2]);

impl Run<'_> {
    #[inline(always)]
    pub fn area(&self) -> f64 {
        self.0.area_before(self.1[1]) - self.0.area_before(self.1[0])
    }
}

/// Takes the classes of a footprint in ascending order, each with all of its area.
pub struct Count {
    pub winner: u64,
    most: f64,
    half: f64,
    /// Of the classes that are yet to come.
    rest: f64,
    tie: f64,
}

impl Count {
    /// What is missing wins only with more than half of the footprint.
    #[inline(always)]
    pub fn add(&mut self, labels: &Labels, class: u64, area: f64) {
        let is_missing = labels.has_missing && class == labels.missing;
        if area > if is_missing { self.half } else { self.most } + self.tie {
            (self.winner, self.most) = (class, area);
        }
        self.rest -= area;
    }

    #[inline(always)]
    fn is_settled(&self) -> bool {
        self.rest < self.most
    }
}
