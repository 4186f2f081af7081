//! A resize of an image that stays on the host, a band of rows at a time.

use texwarp_kernels::filter::convolve::{Span, repeated};

use super::CudaSession;
use super::resample::{self, Pass};
use texwarp_core::Shape;
use texwarp_core::requests::{ResampleRequest, Session, Weights};
use texwarp_core::{Error, ErrorKind, Result};

/// The job's source and its output are host planes. A band of both takes about `room` bytes.
pub fn resample(session: &mut CudaSession, job: &ResampleRequest, room: usize) -> Result<()> {
    let (tables, indices) = Weights::of_jobs(std::slice::from_ref(job));
    let [across, down] = indices[0].map(|index| &tables[index]);
    let (source, output) = (
        job.source.view(),
        job.output.expect("a resize has an output"),
    );
    let with_rows = |shape: Shape, rows: usize| Shape {
        size: [shape.size[0], rows as u32],
        ..shape
    };

    let mut top = 0;
    while top < down.spans.len() {
        let (mut read, mut rows) = (down.spans[top].start..down.spans[top].end(), 0);
        for Span { start, count, .. } in &down.spans[top..] {
            let wider = read.start.min(*start)..read.end.max(start + *count as i32);
            if wider.len() * source.shape.row_bytes() + (rows + 1) * output.extent.row_bytes > room
            {
                break;
            }
            (read, rows) = (wider, rows + 1);
        }
        if rows == 0 {
            let message = "the source rows of one output row do not fit the GPU";
            return Err(Error::new(ErrorKind::OutOfMemory, message));
        }

        let held = session.in_use.len();
        let planes = session.allocate(&[
            with_rows(source.shape, read.len()),
            with_rows(output.shape, rows),
        ])?;
        let source_rows = read
            .clone()
            .map(|y| source.row(repeated(y, source.height())));
        session.copy_to_rows(&planes[0], 0, source_rows)?;
        let band = down.part(top..top + rows, read.start);
        let pass = Pass {
            source: planes[0].clone(),
            output: Some(planes[1].clone()),
            ..Pass::of(job, [0, 1])
        };
        resample::run_passes(session, vec![across.clone(), band], vec![pass])?;
        // SAFETY: the output is fresh, and has these rows.
        unsafe { session.copy_from_rows(&planes[1], &output.rows_below(top as u32)) }?;
        // The stream has drained.
        session.in_use.truncate(held);
        top += rows;
    }
    Ok(())
}
