//! What the model expects of a result that another program has made, number by number.

use glam::DVec4;
use texwarp_core::{Buffer, PixelView, Result, Shape, Workers};

use crate::estimate::{COST, Estimate};
use crate::judge::Candidate;
use crate::picture::Coding;

/// What one stored number should be.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    /// Before it is rounded.
    pub wanted: f64,
    pub least: f64,
    pub most: f64,
    pub standing: Standing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Judged,
    /// The bounds are so far apart that a number within them may still be wrong.
    Loose,
    /// A colour under no alpha, which may be anything.
    Hidden,
}

impl Bounds {
    /// Just this number, which may be NaN.
    pub fn exactly(wanted: f64) -> Self {
        Self::within(wanted, 0.0)
    }

    pub fn within(wanted: f64, margin: f64) -> Self {
        Self {
            wanted,
            least: wanted - margin,
            most: wanted + margin,
            standing: Standing::Judged,
        }
    }

    pub fn anything(wanted: f64, standing: Standing) -> Self {
        Self {
            wanted,
            least: f64::NEG_INFINITY,
            most: f64::INFINITY,
            standing,
        }
    }

    /// How far a number lies outside them.
    pub fn excess(&self, number: f64) -> f64 {
        let takes_anything = [self.least, self.most] == [f64::NEG_INFINITY, f64::INFINITY];
        if takes_anything
            || (self.least..=self.most).contains(&number)
            || (number.is_nan() && self.wanted.is_nan())
        {
            return 0.0;
        }
        let excess = (self.least - number).max(number - self.most);
        if excess > 0.0 { excess } else { f64::INFINITY }
    }

    /// How far from the wanted number they reach.
    pub(crate) fn margin(&self) -> f64 {
        (self.most - self.wanted).max(self.wanted - self.least)
    }

    fn joined(self, other: Self) -> Self {
        Self {
            least: self.least.min(other.least),
            most: self.most.max(other.most),
            ..self
        }
    }
}

/// The bounds of a result's numbers, in their stored order.
pub struct Expected {
    pub size: [u32; 2],
    pub channels: usize,
    pub bounds: Vec<Bounds>,
}

/// Which pixels get the model's whole allowance, which is far more work than its first estimate.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Focus {
    /// Those where the result disagrees with the estimate.
    Disagreement,
    /// The result is no result, and marks them with 1 among zeros. Their bounds hold every candidate.
    Marks,
}

impl Expected {
    pub fn filled(size: [u32; 2], channels: usize, bounds: Bounds) -> Result<Self> {
        let count = size[0] as usize * size[1] as usize * channels;
        Buffer::check_room(count.saturating_mul(size_of::<Bounds>()))?;
        Ok(Self {
            size,
            channels,
            bounds: vec![bounds; count],
        })
    }

    /// `pixel` is given the index of each, and fills the first bounds with those of its channels.
    pub fn from_pixels(
        size: [u32; 2],
        channels: usize,
        mut pixel: impl FnMut(usize, &mut [Bounds]),
    ) -> Result<Self> {
        let mut expected = Self::filled(size, channels, Bounds::exactly(0.0))?;
        let pixels = expected.bounds.chunks_exact_mut(channels).enumerate();
        pixels.for_each(|(index, bounds)| pixel(index, bounds));
        Ok(expected)
    }

    /// Each number of an image, give or take a `margin` of it.
    pub fn around(image: PixelView, margin: impl Fn(f64) -> f64) -> Result<Self> {
        let (shape, width) = (image.shape, image.width() as usize);
        Self::from_pixels(shape.size, shape.channels, |index, bounds| {
            let texel = &image.row((index / width) as u32)[index % width * shape.texel_bytes()..];
            for (bounds, bytes) in bounds.iter_mut().zip(texel.chunks(shape.number.bytes())) {
                let number = shape.number.read(bytes);
                *bounds = Bounds::within(number, margin(number));
            }
        })
    }

    pub fn pixel(&self, index: usize) -> &[Bounds] {
        &self.bounds[index * self.channels..][..self.channels]
    }

    /// A pixel's numbers and their margins, with zero for the channels that it lacks.
    pub(crate) fn candidate(&self, index: usize) -> Candidate {
        let of = |part: fn(&Bounds) -> f64| {
            DVec4::from_array(std::array::from_fn(|c| {
                self.pixel(index).get(c).map_or(0.0, part)
            }))
        };
        Candidate::new(of(|bounds| bounds.wanted), of(Bounds::margin))
    }

    /// Of the pixels of a result, which is the one that `focus` speaks of. `doubt` widens every candidate.
    pub(crate) fn of_result(
        workers: &Workers,
        (result, focus): (PixelView, Focus),
        coding: Coding,
        exact: &(dyn Fn(u32, u32) -> Estimate + Sync),
        candidates: &(dyn Fn(u32, u32) -> Vec<Candidate> + Sync),
        doubt: &(dyn Fn(u32, u32) -> DVec4 + Sync),
    ) -> Result<Self> {
        let Shape { size, channels, .. } = result.shape;
        let pixel = |x, y| {
            let (given, first) = (result.numbers(x, y), Candidate::from(exact(x, y)));
            if focus == Focus::Marks {
                let own = first.own_bounds(coding);
                if given[0] == 0.0 {
                    return own;
                }
                let doubt = doubt(x, y);
                let all = candidates(x, y).into_iter().chain([first]);
                return all.fold(own, |joined, other| {
                    let other = other.widened(doubt).own_bounds(coding);
                    std::array::from_fn(|c| joined[c].joined(other[c]))
                });
            }
            let excess = |bounds: &[Bounds; 4]| {
                (0..channels).fold(0.0, |sum, c| sum + bounds[c].excess(given[c]))
            };
            let mut nearest = first.stored_bounds(coding, given);
            if excess(&nearest) == 0.0 {
                return nearest;
            }
            let (wanted, doubt) = (nearest.map(|bounds| bounds.wanted), doubt(x, y));
            nearest = first.widened(doubt).stored_bounds(coding, given);
            let others = (excess(&nearest) > 0.0).then(|| candidates(x, y));
            for other in others.into_iter().flatten() {
                let bounds = other.widened(doubt).stored_bounds(coding, given);
                if excess(&bounds) < excess(&nearest) {
                    nearest = bounds;
                }
            }
            if excess(&nearest) > 0.0 {
                (nearest.iter_mut().zip(wanted)).for_each(|(own, wanted)| own.wanted = wanted);
            }
            nearest
        };
        // Rows are made a band at a time, so that the bounds are not held twice.
        const BAND_ROWS: usize = 64;
        let row_numbers = size[0] as usize * channels;
        let mut expected = Self::filled(size, channels, Bounds::exactly(0.0))?;
        let band_rows = BAND_ROWS.max((1 << 16) / size[0] as usize);
        for (band, top) in
            (expected.bounds.chunks_mut(band_rows * row_numbers)).zip((0..).step_by(band_rows))
        {
            let rows = workers.map(band.len() / row_numbers, band.len() * COST, |row| {
                let pixels = (0..size[0]).map(|x| pixel(x, (top + row) as u32));
                Vec::from_iter(pixels.flat_map(|bounds| bounds.into_iter().take(channels)))
            });
            (band.chunks_mut(row_numbers).zip(rows))
                .for_each(|(place, row)| place.copy_from_slice(&row));
        }
        Ok(expected)
    }

    /// Of a picture whose pixels are means of these samples, each of which has its pixel's index and a share in it.
    pub fn of_means(&self, shares: &[(usize, f32)], picture: Shape) -> Result<Self> {
        let (coding, mut samples) = (Coding(picture), shares.iter().enumerate().peekable());
        Self::from_pixels(picture.size, picture.channels, |index, bounds| {
            let (mut value, mut margin) = (DVec4::ZERO, DVec4::ZERO);
            while let Some((number, &(_, share))) = samples.next_if(|(_, own)| own.0 == index) {
                let sample = self.candidate(number).premultiplied(coding);
                let share = f64::from(share) * coding.white();
                (value, margin) = (
                    value + share * sample.value(),
                    margin + share * sample.margin(),
                );
            }
            let mean = Candidate::from(Estimate::exact(value)).widened(margin);
            bounds.copy_from_slice(&mean.own_bounds(coding)[..picture.channels]);
        })
    }
}
