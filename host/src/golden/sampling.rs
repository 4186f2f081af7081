//! The texture filters, as docs/filters.md defines them.

use glam::{DMat2, DVec2};

use super::Estimate;
use super::boxes::Boxes;
use super::picture::{Coding, Picture};
use crate::sampler::Sampling;
use crate::{Filter, ImageView};

/// The half-width of the aniso filter's window, in output pixels.
const WINDOW_RADIUS: f64 = 3.0 * 0.44;

/// A footprint is probed row by row once the cosine of twice its angle falls below this.
const STEEP_BELOW: f64 = -1.0 / 1024.0;

pub struct Texture<'a> {
    /// Of the pyramid, or of the RIP map row by row.
    levels: Vec<Picture<'a>>,
    boxes: Option<Boxes<'a>>,
    sampling: Sampling,
}

/// Where a texture is read.
#[derive(Clone, Copy)]
pub struct Lookup {
    /// In base texels.
    pub position: DVec2,
    /// The position's derivatives by output x and y, as columns.
    pub jacobian: DMat2,
    /// Moves the angle at which a footprint counts as steep.
    pub steep_bias: f64,
}

/// The ellipse that a Jacobian makes of the unit circle.
pub struct Ellipse {
    pub major: f64,
    pub minor: f64,
    /// Of the major axis.
    pub direction: DVec2,
}

impl Ellipse {
    pub fn new(jacobian: DMat2) -> Self {
        // A 2x2 matrix is the sum of a scaled rotation and a scaled reflection.
        let (a, b) = (jacobian.x_axis, jacobian.y_axis);
        let (rotation, reflection) = ((a - b.perp()) / 2.0, (a + b.perp()) / 2.0);
        let major = rotation.length() + reflection.length();
        Self {
            major,
            minor: if major > 0.0 {
                jacobian.determinant().abs() / major
            } else {
                0.0
            },
            direction: DVec2::from_angle((rotation.to_angle() + reflection.to_angle()) / 2.0),
        }
    }
}

impl<'a> Texture<'a> {
    pub fn new(levels: Vec<ImageView<'a>>, sampling: Sampling) -> Self {
        let coding = Coding::of(&sampling.meaning(&levels[0].shape));
        let levels = levels.into_iter().map(|view| Picture {
            view,
            coding,
            outside: sampling.outside,
        });
        let levels: Vec<_> = levels.collect();
        Self {
            boxes: (sampling.filter == Filter::Sat).then(|| Boxes::new(levels[0])),
            levels,
            sampling,
        }
    }

    pub fn base(&self) -> &Picture<'a> {
        &self.levels[0]
    }

    pub fn sample(&self, lookup: &Lookup) -> Estimate {
        let Lookup {
            position, jacobian, ..
        } = *lookup;
        let extents = DVec2::new(jacobian.row(0).length(), jacobian.row(1).length());
        match self.sampling.filter {
            Filter::Nearest => self.base().texel(index(position.x), index(position.y)),
            Filter::Bilinear => self.bilinear(0, position),
            Filter::Trilinear => {
                let rho = jacobian.x_axis.length().max(jacobian.y_axis.length());
                between_levels(rho.log2(), self.top(), |level| {
                    self.bilinear(level, position)
                })
            }
            Filter::Aniso => self.assemble(lookup),
            Filter::Sat => self
                .boxes
                .as_ref()
                .expect("`new` made them")
                .mean(position, extents),
            Filter::Rip => {
                let [top_x, top_y] = self
                    .base()
                    .view
                    .shape
                    .size
                    .map(|side| side.ilog2() as usize);
                between_levels(extents.y.log2(), top_y, |row| {
                    between_levels(extents.x.log2(), top_x, |column| {
                        self.bilinear(row * (top_x + 1) + column, position)
                    })
                })
            }
        }
    }

    fn top(&self) -> usize {
        self.levels.len() - 1
    }

    /// A position in a level's texels, from the centre of its first.
    fn on_level(&self, level: usize, position: DVec2) -> DVec2 {
        let size = |picture: &Picture| DVec2::from(picture.view.shape.size.map(f64::from));
        position * size(&self.levels[level]) / size(self.base()) - 0.5
    }

    fn bilinear(&self, level: usize, position: DVec2) -> Estimate {
        let at = self.on_level(level, position);
        linear(at.y, |y| linear(at.x, |x| self.levels[level].texel(x, y)))
    }

    fn assemble(&self, lookup: &Lookup) -> Estimate {
        let ellipse = Ellipse::new(lookup.jacobian);
        let major = ellipse.major.max(1.0);
        let minor = ellipse
            .minor
            .max(major / f64::from(self.sampling.max_anisotropy))
            .max(1.0);
        let disc = minor.min((self.top() as f64).exp2());
        let line =
            (major * major - minor * minor).max(0.0).sqrt() * disc / minor * ellipse.direction;

        let DVec2 { x: cosine, y: sine } = ellipse.direction;
        let steep = cosine * cosine - sine * sine < STEEP_BELOW + lookup.steep_bias;
        let (along, across) = if steep { (1, 0) } else { (0, 1) };
        between_levels(disc.log2(), self.top(), |level| {
            let (picture, at) = (&self.levels[level], self.on_level(level, lookup.position));
            let extent = line * WINDOW_RADIUS / (level as f64).exp2();
            let reach = extent[along].hypot(1.0);
            let slope = extent[along] * extent[across] / (reach * reach);
            let (nearest, fraction) = (index(at[along]), at[along] - at[along].floor());
            let steps = reach.ceil() as i64;
            Estimate::mean((-steps..=steps + 1).filter_map(|step| {
                let distance = step as f64 - fraction;
                let t = distance.abs() / reach;
                let tent_share = 1.0 / (reach * reach);
                let weight = (1.0 - tent_share) * (1.0 - t * t).powi(3) + tent_share * (1.0 - t);
                let texel = |i| {
                    if steep {
                        picture.texel(i, nearest + step)
                    } else {
                        picture.texel(nearest + step, i)
                    }
                };
                (t <= 1.0).then(|| (weight, linear(at[across] + distance * slope, texel)))
            }))
        })
    }
}

/// The texel that holds a coordinate, with room left to step from it.
fn index(coordinate: f64) -> i64 {
    const FARTHEST: f64 = (1u64 << 60) as f64;
    coordinate.floor().clamp(-FARTHEST, FARTHEST) as i64
}

fn linear(coordinate: f64, texel: impl Fn(i64) -> Estimate) -> Estimate {
    let (first, share) = (index(coordinate), coordinate - coordinate.floor());
    Estimate::mean([(1.0 - share, texel(first)), (share, texel(first + 1))])
}

fn between_levels(lod: f64, top: usize, filter: impl Fn(usize) -> Estimate) -> Estimate {
    let lod = lod.max(0.0).min(top as f64);
    let (fine, share) = (lod as usize, lod.fract());
    if share == 0.0 {
        return filter(fine);
    }
    Estimate::mean([(1.0 - share, filter(fine)), (share, filter(fine + 1))])
}
