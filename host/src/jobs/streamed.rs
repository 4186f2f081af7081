//! Jobs whose input passes through a few rows at a time: a resize, and a box pyramid to a tiled TIFF.

use super::Job;
use super::args::AnyOperation;
use crate::engine::StreamedJob;
use crate::ops::Builder;
use crate::{Backend, Engine, Error, Notice, Result, cpu};
use texwarp_core::Shape;
use texwarp_io::file::Header;
use texwarp_io::stream::Stream;
use texwarp_io::tiled_tiff::{self, TILE_SIDE};

/// A decoder's own buffers, and the rows that are being linearised.
const CODEC_BYTES: usize = 1 << 20;

impl Job {
    /// The levels of its pyramid, if it makes one that can be streamed.
    fn streamed_levels(&self, source: Shape) -> Option<Vec<Shape>> {
        let Ok(AnyOperation::Mips(mips)) = self.settings.operation() else {
            return None;
        };
        let plan = mips
            .plan(source, texwarp_core::Layout::flat(source.size))
            .ok()?;
        let is_tiled = matches!(self.format(), Some("tif" | "tiff")) && !self.writes_levels();
        (is_tiled && plan.is_plain_box())
            .then(|| [source].into_iter().chain(plan.shapes()).collect())
    }

    /// The memory that it takes with bands of `room` bytes, if it can be streamed.
    pub(super) fn streaming_bytes(
        &self,
        engine: &Engine,
        header: &Header,
        room: usize,
    ) -> Option<usize> {
        let (source, codec) = (header.shape, header.streaming_bytes? + CODEC_BYTES);
        if let Ok(operation @ AnyOperation::Resize(_)) = self.settings.operation() {
            let job = StreamedJob::new(engine, source, operation, room).ok()??;
            // An output is in memory once more while it is encoded.
            return Some(codec + job.bytes() + 2 * job.result().bytes());
        }
        if engine.shared.uses_golden() || self.settings.args.nodata().is_some() {
            return None;
        }
        let levels = self
            .streamed_levels(source)
            .filter(|_| !header.is_linearised && engine.shared.settings.backend != Backend::Cuda)?;
        let held = |level: &Shape| {
            level.row_bytes() * level.size[1].min(TILE_SIDE) as usize
                + 3 * level.unrounded().row_bytes()
        };
        Some(codec + levels.iter().map(held).sum::<usize>())
    }

    pub(super) fn run_streamed(&self, engine: &Engine, room: usize) -> Result<Vec<Notice>> {
        let (reading, writing) = (self.reading(), self.settings.writing());
        let mut stream = Stream::open(reading, &self.input)?;
        let (source, changed) = (stream.shape, || {
            Error::invalid("it changed as it was read").in_file(&self.input)
        });
        let doubt = Vec::from_iter(self.doubt().filter(|_| reading.may_be_data(&source)));
        if let operation @ AnyOperation::Resize(_) = self.settings.operation()? {
            let resize = StreamedJob::new(engine, source, operation, room)?.ok_or_else(changed)?;
            let image = resize.run(engine, |rows| stream.read(rows))?;
            let (metadata, notices) = stream.finish()?;
            let (metadata, dropped) = self.carried(&metadata, source.size)?;
            return Ok([
                notices,
                dropped,
                doubt,
                writing.image(&image, &metadata, &self.output)?,
            ]
            .concat());
        }
        let levels = self.streamed_levels(source).ok_or_else(changed)?;
        let (metadata, _) = self.carried(stream.metadata(), source.size)?;
        // A fault of the input must not be given the output's name.
        let mut unread = None;
        let written = tiled_tiff::write_rows(
            &self.output,
            &levels,
            &metadata,
            writing.compression,
            |sink| {
                cpu::stream_pyramid(
                    &levels,
                    |row| {
                        stream
                            .read(row)
                            .inspect_err(|error| unread = Some(error.clone()))
                    },
                    sink,
                )
            },
        );
        let written =
            written.map_err(|error| unread.unwrap_or_else(|| error.in_file(&self.output)))?;
        let (metadata, notices) = stream.finish()?;
        let (metadata, dropped) = self.carried(&metadata, source.size)?;
        Ok([
            notices,
            dropped,
            doubt,
            written,
            metadata.tags.lost_in("tif").collect(),
        ]
        .concat())
    }
}
