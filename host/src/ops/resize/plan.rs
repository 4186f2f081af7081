//! The plan of a resize: a separable filter, and then any padding.

use std::ops::Range;

use texwarp_core::requests::{
    Axis, Classes, Coverage, Plane, ResampleRequest, ResizeSpec, Session, VoteRequest, WarpPlan,
    Weights,
};
use texwarp_core::{Band, Few, Filter, Layout, Region, Result, Sampler, Shape, Transform, Wrap};

use crate::ops::plan::{Builder, Plan, Planned, Work};
use crate::ops::resident::Resident;
use crate::ops::warp::Warp;

pub(crate) struct ResizePlan {
    pub spec: ResizeSpec,
    /// The source as it is filtered: verbatim where texels are only copied.
    pub meaning: Shape,
    /// Without its padding.
    pub output: Shape,
    pub axes: [Axis; 2],
    pub padding: Option<Box<Padding>>,
}

/// A copy of a picture into a frame of the border colour.
pub(crate) struct Padding {
    corner: [f64; 2],
    border: [f64; 4],
    warp: WarpPlan,
}

impl Padding {
    pub fn new(
        picture: Shape,
        corner @ [left, top]: [f64; 2],
        [width, height]: [u32; 2],
        border: [f64; 4],
    ) -> Result<Box<Self>> {
        let mut sampler = Sampler::new().filter(Filter::Nearest).wrap(Wrap::Border);
        sampler.edges.set_border(border);
        let shift = Transform::from_rows(&[1.0, 0.0, left, 0.0, 1.0, top])?;
        let warp = Warp::new(shift).size(width, height).sampler(sampler);
        let warp = warp.plan(picture, Layout::flat(picture.size))?;
        Ok(Box::new(Self {
            corner,
            border,
            warp,
        }))
    }
}

/// The multiply-adds of one channel. A row or a column that is shorter than a vector costs as much as one.
pub(super) fn terms([x, y]: [Axis; 2]) -> f64 {
    const LANES: f64 = 8.0;
    let [columns, width, height] =
        [x.covered(), x.outputs.into(), y.outputs.into()].map(|side| side.max(LANES));
    height * (columns * y.taps() + width * x.taps())
}

impl Plan for ResizePlan {
    fn can_export(&self) -> bool {
        self.spec.classes.is_none()
    }

    fn results(&self) -> Few<Shape> {
        Few::One((self.padding.as_ref()).map_or(self.output, |padding| padding.warp.output))
    }

    fn bytes(&self, _: &Shape) -> usize {
        let between = (self.axes.iter().zip(self.axes.iter().rev())).map(|(first, second)| {
            first.outputs as usize * (second.covered() + second.taps()) as usize
        });
        self.output.bytes()
            + self.spec.matching.and(between.max()).unwrap_or(0) * self.output.channels
            + self
                .axes
                .iter()
                .map(|axis| Weights::bytes(axis, self.output.channels))
                .sum::<usize>()
            + (self.padding.as_ref()).map_or(0, |padding| padding.warp.output.bytes())
    }

    fn work(&self, source: &Shape) -> Work {
        if self.spec.classes.is_some() {
            let covered = (self.axes[0].covered() * self.axes[1].covered()) as usize;
            return Work {
                longest_sum: Coverage::Resize(&self.spec, &self.axes).reads() as usize,
                ..Work::new(
                    Classes::nanoseconds(self.output.texels(), covered),
                    self.output.bytes(),
                )
            };
        }
        let [across, down] = self.axes.map(|axis| axis.taps());
        Work {
            longest_sum: across.max(down) as usize,
            ..Work::new(
                0.06 * terms(self.axes) * source.channels as f64,
                self.output.bytes(),
            )
        }
    }

    fn band(&self, rows: Range<u32>, _: &Shape) -> Option<(Self, Region)> {
        let [width, height] = self.output.size;
        let top = self
            .padding
            .as_ref()
            .map_or(0, |padding| padding.corner[1] as u32);
        // A band that is all padding still makes the nearest row, and does not show it.
        let first_row = rows.start.saturating_sub(top).min(height - 1);
        let own = first_row..rows.end.saturating_sub(top).clamp(first_row + 1, height);
        let [x, y] = self.spec.outside.wrap;
        let axes = [self.axes[0].part(0..width, x), self.axes[1].part(own, y)];
        let region = Region {
            start: axes.map(|axis| axis.first_source),
            size: axes.map(|axis| axis.sources),
        };
        let band = Band {
            first_row,
            rows: axes[1].outputs,
            region,
            ..self.spec.band
        };
        let output = Shape {
            size: band.size(),
            ..self.output
        };
        let padding = self.padding.as_ref().map(|whole| {
            let corner = [
                whole.corner[0],
                f64::from(top + first_row) - f64::from(rows.start),
            ];
            Padding::new(
                output,
                corner,
                [whole.warp.output.size[0], rows.len() as u32],
                whole.border,
            )
        });
        let plan = Self {
            spec: ResizeSpec { band, ..self.spec },
            meaning: Shape {
                size: region.size,
                ..self.meaning
            },
            output,
            axes,
            padding: padding.transpose().ok()?,
        };
        Some((plan, region))
    }

    fn draw(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<Self>],
    ) -> Result<()> {
        let padded = || {
            jobs.iter()
                .filter_map(|job| Some((job, job.plan.padding.as_ref()?)))
        };
        let pictures =
            session.allocate(&padded().map(|(job, _)| job.plan.output).collect::<Vec<_>>())?;
        let inputs = jobs
            .iter()
            .map(|job| sources[job.source].base_as(job.plan.meaning));
        let (inputs, mut unpadded): (Few<Plane>, _) = (inputs.collect(), pictures.iter());
        let (mut resamples, mut votes) = (Few::with_capacity(jobs.len()), Vec::new());
        for (job, source) in jobs.iter().zip(&inputs) {
            let Self { spec, axes, .. } = job.plan;
            let output = match job.plan.padding {
                Some(_) => unpadded.next(),
                None => job.outputs.first(),
            };
            match spec.classes.zip(output) {
                Some((classes, output)) => votes.push(VoteRequest {
                    source,
                    classes,
                    outside: spec.outside,
                    coverage: Coverage::Resize(spec, axes),
                    output,
                }),
                None => resamples.push(ResampleRequest {
                    spec: Some(*spec),
                    source,
                    meaning: job.plan.meaning,
                    axes: *axes,
                    outside: spec.outside,
                    output,
                    unrounded: None,
                }),
            }
        }
        session.resample(&resamples)?;
        if !votes.is_empty() {
            session.vote(&votes)?;
        }
        if pictures.is_empty() {
            return Ok(());
        }
        let paddings = padded()
            .enumerate()
            .map(|(source, (job, padding))| Planned {
                source,
                plan: &padding.warp,
                outputs: job.outputs,
            });
        let mut pictures: Vec<_> = pictures.into_iter().map(Resident::new).collect();
        WarpPlan::draw(session, &mut pictures, &paddings.collect::<Vec<_>>())
    }
}
