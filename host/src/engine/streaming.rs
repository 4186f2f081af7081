//! A resize of an image that comes a few rows at a time.

use std::ops::Range;

use texwarp_kernels::filter::convolve::Span;

use crate::ops::Stages;
use crate::{Engine, PixelView, Pixels, Resize, Result};
use texwarp_core::Shape;
use texwarp_core::requests::{Axis, ResampleRequest, ResizePlan, Weights};

pub struct StreamedResize<'a> {
    resize: &'a Resize,
    plan: ResizePlan,
    down: Weights,
    /// The output rows of each band, and the source rows that are held for it.
    bands: Vec<[Range<usize>; 2]>,
}

impl<'a> StreamedResize<'a> {
    /// A band holds about `room` bytes of the source, or what one output row needs. `None` if the
    /// first rows need the last.
    pub fn new(resize: &'a Resize, source: Shape, room: usize) -> Result<Option<Self>> {
        let plan = resize.plan(source)?;
        let down = Weights::new(&plan.axes[1], plan.spec.outside.wrap[1]);
        if down
            .spans
            .iter()
            .any(|span| span.start < 0 || span.end() > source.size[1] as i32)
        {
            return Ok(None);
        }
        // A span that leaves out a weight of zero may begin after the next one.
        let mut firsts: Vec<_> = down.spans.iter().map(|span| span.start as usize).collect();
        (1..firsts.len())
            .rev()
            .for_each(|y| firsts[y - 1] = firsts[y - 1].min(firsts[y]));
        let (mut bands, mut end) = (Vec::<[Range<usize>; 2]>::new(), 0);
        for (y, span_end) in down.spans.iter().map(Span::end).enumerate() {
            end = end.max(span_end as usize);
            match bands.last_mut() {
                Some([outputs, held])
                    if (end - held.start) * source.row_bytes()
                        + outputs.len() * plan.output.row_bytes()
                        <= room =>
                {
                    (outputs.end, held.end) = (y + 1, end);
                }
                _ => bands.push([y..y + 1, firsts[y]..end]),
            }
        }
        Ok(Some(Self {
            resize,
            plan,
            down,
            bands,
        }))
    }

    /// The most of the source that it holds.
    pub fn held_bytes(&self) -> usize {
        self.bands
            .iter()
            .map(|[_, held]| held.len())
            .max()
            .unwrap_or(0)
            * self.plan.meaning.row_bytes()
    }

    /// `read` fills whole rows with the next. It is asked for all of them, so that damage shows.
    pub fn run(
        &self,
        engine: &Engine,
        mut read: impl FnMut(&mut [u8]) -> Result<()>,
    ) -> Result<Pixels> {
        let (source, output) = (self.plan.meaning, self.plan.output);
        let length = source.row_bytes();
        let mut words = vec![0u32; self.held_bytes().div_ceil(4)];
        let (buffer, mut held) = (bytemuck::cast_slice_mut::<_, u8>(&mut words), 0..0);
        let resized = Pixels::filled(output, |bytes| {
            for [outputs, wanted] in &self.bands {
                (held.end..wanted.start).try_for_each(|_| read(&mut buffer[..length]))?;
                let kept = held.end.saturating_sub(wanted.start) * length;
                buffer.copy_within(held.len() * length - kept..held.len() * length, 0);
                held = wanted.clone();
                read(&mut buffer[kept..held.len() * length])?;
                let shape = source.resized([source.size[0], held.len() as u32])?;
                let rows = PixelView::from_bytes(shape, &buffer[..shape.bytes()], length);
                let band = self.band(engine, rows, held.start, outputs.clone())?;
                bytes[outputs.start * output.row_bytes()..][..band.shape.bytes()]
                    .copy_from_slice(band.as_bytes());
            }
            (held.end..source.size[1] as usize).try_for_each(|_| read(&mut buffer[..length]))
        })?;
        match self.resize.padding(output.size)? {
            Some(padding) => Ok(engine.run(&resized, &padding)?.0),
            None => Ok(resized),
        }
    }

    /// Some output rows, from the source's `rows` that begin at `first`.
    fn band(
        &self,
        engine: &Engine,
        rows: PixelView,
        first: usize,
        outputs: Range<usize>,
    ) -> Result<Pixels> {
        let ([across, down], count) = (self.plan.axes, outputs.len() as u32);
        let extent = down.extent * f64::from(count) / f64::from(down.outputs);
        let axes = [
            across,
            Axis {
                sources: rows.height(),
                outputs: count,
                extent,
                ..down
            },
        ];
        let (shape, band) = (
            self.plan.output.resized([across.outputs, count])?,
            self.down.part(outputs, first as i32),
        );
        engine.on_one_device(0.0, |device| {
            let mut session = device.processor.open()?;
            let (source, output) = (session.upload(&[rows])?, session.allocate(&[shape])?);
            session.resample(&[ResampleRequest {
                axes,
                band: Some(&band),
                ..self.plan.request(&source[0], &output[0])
            }])?;
            Ok(session.download(output)?.remove(0))
        })
    }
}
