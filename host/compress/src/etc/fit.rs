//! Fits a palette of four colours, each of which is one of two bases made lighter or darker. All modes
//! but the planar one have this form.

use std::array;

use glam::{Vec3A, Vec4};

/// The red, green and blue of four texels. Every number here is whole, so sums are exact in any order.
pub type Quad = [Vec4; 3];

pub fn quad(color: impl Fn(usize) -> [f32; 3]) -> Quad {
    array::from_fn(|channel| Vec4::from_array(array::from_fn(|i| color(i)[channel])))
}

#[derive(Clone, Copy)]
pub struct Palette {
    /// In `width` bits a channel.
    pub bases: [[i32; 3]; 2],
    pub width: u32,
    /// Each entry's base, and what it adds to all channels.
    pub entries: [(usize, f32); 4],
    /// The row of the mode's table that the entries come from.
    pub table: usize,
}

#[derive(Clone, Copy)]
pub struct Fit {
    pub error: f32,
    pub palette: Palette,
}

pub fn widened(bits: i32, width: u32) -> i32 {
    bits << (8 - width) | bits >> (2 * width - 8)
}

pub fn quantised(color: Vec3A, width: u32) -> [i32; 3] {
    let most = ((1 << width) - 1) as f32;
    (color * (most / 255.0) + 0.5)
        .clamp(Vec3A::ZERO, Vec3A::splat(most))
        .as_ivec3()
        .into()
}

#[inline]
fn distances(quad: &Quad, colors: &[Vec3A; 4]) -> [Vec4; 4] {
    let distance = |color: Vec3A| {
        let (red, green, blue) = (quad[0] - color.x, quad[1] - color.y, quad[2] - color.z);
        red * red + green * green + blue * blue
    };
    [
        distance(colors[0]),
        distance(colors[1]),
        distance(colors[2]),
        distance(colors[3]),
    ]
}

impl Palette {
    #[inline]
    fn colors(&self) -> [Vec3A; 4] {
        let base = |number: usize| {
            let channel = |channel: usize| widened(self.bases[number][channel], self.width) as f32;
            Vec3A::new(channel(0), channel(1), channel(2))
        };
        let bases = [base(0), base(1)];
        let color = |entry: usize| {
            let (base, step) = self.entries[entry];
            (bases[base & 1] + step).clamp(Vec3A::ZERO, Vec3A::splat(255.0))
        };
        [color(0), color(1), color(2), color(3)]
    }

    pub fn fit(self, quads: &[Quad]) -> Fit {
        let (colors, mut sum) = (self.colors(), Vec4::ZERO);
        for quad in quads {
            let [a, b, c, d] = distances(quad, &colors);
            sum += a.min(b).min(c.min(d));
        }
        Fit {
            error: sum.element_sum(),
            palette: self,
        }
    }

    pub fn nearest(&self, color: [f32; 3]) -> usize {
        let colors = self.colors();
        let distance = |&entry: &usize| colors[entry].distance_squared(color.into()) as u32;
        (0..4).min_by_key(distance).unwrap_or(0)
    }

    /// The bases that suit the texels which are now nearest to each entry. A channel that is clamped says
    /// nothing of its base.
    fn recentred(mut self, quads: &[Quad]) -> Self {
        let (colors, mut sums) = (self.colors(), [[Vec4::ZERO; 4]; 4]);
        for quad in quads {
            let all @ [a, b, c, d] = distances(quad, &colors);
            let (least, mut left) = (a.min(b).min(c.min(d)), Vec4::ONE);
            for (sums, distance) in sums.iter_mut().zip(all) {
                let taken = Vec4::select(distance.cmpeq(least), left, Vec4::ZERO);
                (0..3).for_each(|channel| sums[channel] += taken * quad[channel]);
                (sums[3], left) = (sums[3] + taken, left - taken);
            }
        }
        let (mut totals, mut counts) = ([Vec3A::ZERO; 2], [Vec3A::ZERO; 2]);
        for ((sums, color), (base, step)) in sums.iter().zip(colors).zip(self.entries) {
            let count = sums[3].element_sum();
            let sum = Vec3A::new(
                sums[0].element_sum(),
                sums[1].element_sum(),
                sums[2].element_sum(),
            );
            let is_free = color.cmpgt(Vec3A::ZERO) & color.cmplt(Vec3A::splat(255.0));
            let weight = Vec3A::select(is_free, Vec3A::ONE, Vec3A::ZERO);
            totals[base] += weight * (sum - count * step);
            counts[base] += weight * count;
        }
        for base in 0..2 {
            let mean = quantised(totals[base] / counts[base].max(Vec3A::ONE), self.width);
            for channel in (0..3).filter(|&channel| counts[base][channel] > 0.0) {
                self.bases[base][channel] = mean[channel];
            }
        }
        self
    }
}

impl Fit {
    pub fn or_better(self, other: Self) -> Self {
        if other.error < self.error {
            other
        } else {
            self
        }
    }

    /// Recentres the bases while that helps.
    pub fn settled(mut self, quads: &[Quad]) -> Self {
        loop {
            let next = self.palette.recentred(quads);
            let better = (next.bases != self.palette.bases).then(|| next.fit(quads));
            match better.filter(|next| next.error < self.error) {
                Some(better) => self = better,
                None => return self,
            }
        }
    }

    /// Moves one channel of a base, or all three, a step at a time while that helps. Each stays within `limits`.
    pub fn polished(mut self, quads: &[Quad], limits: [[i32; 3]; 2]) -> Self {
        const MOVES: [[i32; 3]; 4] = [[1, 1, 1], [1, 0, 0], [0, 1, 0], [0, 0, 1]];
        let bases = self.palette.entries[3].0 + 1;
        loop {
            let before = self.error;
            for base in 0..bases {
                for (steps, sign) in MOVES.iter().flat_map(|steps| [(steps, 1), (steps, -1)]) {
                    let mut moved = self.palette;
                    for (channel, code) in moved.bases[base].iter_mut().enumerate() {
                        *code = (*code + sign * steps[channel])
                            .max(limits[0][channel])
                            .min(limits[1][channel]);
                    }
                    self = self.or_better(moved.fit(quads));
                }
            }
            if self.error == before {
                return self;
            }
        }
    }
}

/// All that `width` bits hold.
pub fn full_range(width: u32) -> [[i32; 3]; 2] {
    [[0; 3], [(1 << width) - 1; 3]]
}
