//! The colours that bleeding puts under alpha 0.

use glam::DVec4;
use texwarp_core::requests::MipsPlan;
use texwarp_core::{PixelView, Wrap};

use crate::estimate::Estimate;
use crate::picture::{Coding, index, wrapped};

/// A colour with its weight, or nothing.
type Held = Option<(f64, Estimate)>;

struct Level {
    size: [u32; 2],
    texels: Vec<Held>,
}

impl Level {
    fn new(size: [u32; 2], texel: impl Fn(u32, u32) -> Held) -> Self {
        let texels = (0..size[1]).flat_map(|y| (0..size[0]).map(move |x| (x, y)));
        Self {
            size,
            texels: texels.map(|(x, y)| texel(x, y)).collect(),
        }
    }

    fn at(&self, x: u32, y: u32) -> Held {
        self.texels[y as usize * self.size[0] as usize + x as usize]
    }
}

fn mean(terms: Vec<(f64, Estimate)>) -> Held {
    let weight: f64 = terms.iter().map(|term| term.0).sum();
    (weight > 0.0).then(|| (weight, Estimate::mean(terms)))
}

pub struct Bleed {
    /// Means are of the stored numbers.
    pub coding: Coding,
    wrap: [Wrap; 2],
    /// From level 1 on, each with a colour everywhere.
    filled: Vec<Level>,
}

impl Bleed {
    /// `None` if the plan does not bleed, or nothing can be seen.
    pub fn new(plan: &MipsPlan, base: PixelView) -> Option<Self> {
        let mut bleed = plan.bleeds.then(|| Self {
            coding: Coding(plan.meaning.verbatim()),
            wrap: (plan.outside.wrap).map(|wrap| {
                if wrap == Wrap::Repeat {
                    wrap
                } else {
                    Wrap::Clamp
                }
            }),
            filled: Vec::new(),
        })?;
        let mut levels = vec![halved(base.shape.size, &|x, y| bleed.visible(base, x, y))];
        while let Some(last) = levels.last().filter(|last| last.size != [1, 1]) {
            levels.push(halved(last.size, &|x, y| last.at(x, y)));
        }
        levels.last()?.at(0, 0)?;
        for number in (1..levels.len()).rev() {
            let (level, above) = (&levels[number - 1], &levels[number]);
            let own = |x, y| level.at(x, y);
            let filled = |x, y| own(x, y).or_else(|| bleed.near(level.size, &own, above, [x, y]));
            levels[number - 1] = Level::new(level.size, filled);
        }
        bleed.filled = levels;
        Some(bleed)
    }

    /// That of a hidden texel of the level with this number.
    pub fn color(&self, number: usize, level: PixelView, x: u32, y: u32) -> Estimate {
        let above = &self.filled[number.min(self.filled.len() - 1)];
        let near = self.near(
            level.shape.size,
            &|x, y| self.visible(level, x, y),
            above,
            [x, y],
        );
        near.unwrap_or_default().1
    }

    fn visible(&self, image: PixelView, x: u32, y: u32) -> Held {
        let texel = self.coding.decode(image.numbers(x, y));
        let alpha = texel.value[image.channels() - 1];
        (self.coding.is_visible(alpha) && texel.peak.cmplt(DVec4::INFINITY).all())
            .then_some((alpha, texel))
    }

    /// The mean of what lies around a texel under a tent, or else the level above, read bilinearly.
    fn near(
        &self,
        size: [u32; 2],
        level: &dyn Fn(u32, u32) -> Held,
        above: &Level,
        at: [u32; 2],
    ) -> Held {
        let tent =
            |size: [u32; 2], centre: [f64; 2], radius: f64, read: &dyn Fn(u32, u32) -> Held| {
                let mut terms = Vec::new();
                for tap in 0..9 {
                    let (x, y) = (
                        index(centre[0]) + tap % 3 - 1,
                        index(centre[1]) + tap / 3 - 1,
                    );
                    let share = |i: i64, axis: usize| {
                        (radius - (i as f64 + 0.5 - centre[axis]).abs()).max(0.0)
                    };
                    let held = read(
                        wrapped(self.wrap[0], x, size[0])?,
                        wrapped(self.wrap[1], y, size[1])?,
                    );
                    terms.extend(
                        held.map(|(weight, color)| (weight * share(x, 0) * share(y, 1), color)),
                    );
                }
                mean(terms)
            };
        let centre = at.map(|i| f64::from(i) + 0.5);
        tent(size, centre, 2.0, level).or_else(|| {
            let centre = [0, 1]
                .map(|axis| centre[axis] * f64::from(above.size[axis]) / f64::from(size[axis]));
            tent(above.size, centre, 1.0, &|x, y| {
                Some((1.0, above.at(x, y)?.1))
            })
        })
    }
}

/// Each texel has those of the level before whose centres it holds.
fn halved(from: [u32; 2], level: &dyn Fn(u32, u32) -> Held) -> Level {
    let size = from.map(|side| (side / 2).max(1));
    let first = |axis: usize, i: u32| {
        let (from, to) = (u64::from(from[axis]), u64::from(size[axis]));
        ((2 * u64::from(i) * from + to - 1) / (2 * to)) as u32
    };
    Level::new(size, |x, y| {
        let row = |row| (first(0, x)..first(0, x + 1)).filter_map(move |column| level(column, row));
        mean((first(1, y)..first(1, y + 1)).flat_map(row).collect())
    })
}
