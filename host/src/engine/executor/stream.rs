//! A job whose source comes a few rows at a time.

use std::ops::Range;

use texwarp_core::{Buffer, Layout, Pixels, Result, Shape, Strided};

use super::bands::bands;
use super::part::{Array, Input, Part};
use super::plan::JobPlan;
use super::schedule;
use crate::engine::handle::Engine;
use crate::ops::AnyOperation;

/// What the golden model holds for each pixel of a result, as it makes or judges it.
const MODEL_BYTES: usize = 128;

pub struct StreamedJob<'a> {
    source: Shape,
    plan: JobPlan<'a>,
    /// The result's rows in each band, and the source's rows that are held for it.
    bands: Vec<[Range<u32>; 2]>,
    band_bytes: usize,
}

impl<'a> StreamedJob<'a> {
    /// A band takes about `room` bytes, or what one row of the result needs. `None` if the first rows
    /// of the result may need the last of the source.
    pub fn new(
        engine: &Engine,
        source: Shape,
        operation: &AnyOperation<'a>,
        room: usize,
    ) -> Result<Option<Self>> {
        let plan = JobPlan::new(source, Layout::flat(source.size), operation)?;
        // The first group is the widest, and one is converted at a time.
        let group = &plan.groups[0];
        let measure = |rows: Range<u32>| {
            let part = group
                .band(rows)
                .filter(|_| group.layers[0].plan.lookups().is_none() && !group.is_transposed)?;
            let (band, planes) = (part.band?, part.source_bytes());
            let held = band.region.range(1);
            let is_converted = part.missing.is_some()
                || part.layers[0].shape.number != source.number
                || plan.groups.len() > 1;
            let judged = planes + MODEL_BYTES * band.result_size[0] as usize * band.rows as usize;
            let bytes = held.len() * source.row_bytes()
                + part.drawn_bytes()
                + planes * usize::from(is_converted)
                + judged * usize::from(engine.shared.uses_golden());
            (held.start >= 0 && held.end <= source.size[1] as i32)
                .then_some((held.start as u32..held.end as u32, bytes))
        };
        let fits = |rows: Range<u32>| Some(measure(rows.clone())?.1 <= room || rows.len() == 1);
        let Some(all) = plan
            .results
            .first()
            .and_then(|result| bands(0..result.size[1], &fits))
        else {
            return Ok(None);
        };
        let (mut bands, mut band_bytes, mut end) = (Vec::new(), 0, 0);
        for (rows, (held, bytes)) in all
            .into_iter()
            .filter_map(|rows| Some((rows.clone(), measure(rows)?)))
        {
            (band_bytes, end) = (band_bytes.max(bytes), held.end.max(end));
            bands.push([rows, held.start..end]);
        }
        // A reflection at the last edge reaches back.
        for index in (1..bands.len()).rev() {
            bands[index - 1][1].start = bands[index - 1][1].start.min(bands[index][1].start);
        }
        Ok(Some(Self {
            source,
            plan,
            bands,
            band_bytes,
        }))
    }

    /// That of its one result.
    pub fn result(&self) -> Shape {
        self.plan.results[0]
    }

    /// About how much memory it takes, beside its result.
    pub fn bytes(&self) -> usize {
        self.band_bytes
    }

    /// `read` fills whole rows with the next. It is asked for all of them, so that damage shows.
    pub fn run(
        self,
        engine: &Engine,
        mut read: impl FnMut(&mut [u8]) -> Result<()>,
    ) -> Result<Pixels> {
        let (source, result, length) = (self.source, self.result(), self.source.row_bytes());
        let most = self
            .bands
            .iter()
            .map(|[_, held]| held.len())
            .max()
            .unwrap_or(1);
        let window = Shape {
            size: [source.size[0], most as u32],
            ..source
        };
        let (buffer, output) = (
            Buffer::zeroed(window.bytes(), source.number.bytes())?,
            Pixels::allocate(&result)?,
        );
        let input = Input::Array(Strided::on_host(window, buffer.start(), length).into());
        let outputs = [Strided::on_host(result, output.start(), result.row_bytes()).into()];
        // SAFETY: both buffers are ours and outlive the parts. Only bands of the parts run, and each
        // is told which of the source's rows the buffer holds.
        let parts: Vec<_> =
            unsafe { Part::of_job(&self.plan, input, &outputs, engine.shared.verifies_next()) }
                .collect();
        // SAFETY: the buffer began as zeros, and no part runs while this is borrowed.
        let rows = || unsafe { std::slice::from_raw_parts_mut(buffer.start(), window.bytes()) };
        let mut held = 0..0;
        for [outputs, wanted] in self.bands {
            let rows = rows();
            (held.end..wanted.start).try_for_each(|_| read(&mut rows[..length]))?;
            let kept = held.end.saturating_sub(wanted.start) as usize * length;
            rows.copy_within(held.len() * length - kept..held.len() * length, 0);
            held = wanted;
            read(&mut rows[kept..held.len() * length])?;
            let band = |part: &Part<'a>| {
                let mut band = part
                    .band(outputs.clone())
                    .expect("the first group was cut there");
                if let Input::Array(Array { first_row, .. }) = &mut band.input {
                    *first_row = held.start;
                }
                band
            };
            schedule::run(engine, &parts.iter().map(band).collect::<Vec<_>>(), None)
                .into_iter()
                .collect::<Result<()>>()?;
        }
        (held.end..source.size[1]).try_for_each(|_| read(&mut rows()[..length]))?;
        // SAFETY: the bands cover the result, and each has been written.
        Ok(unsafe { Pixels::from_buffer(result, output) })
    }
}
