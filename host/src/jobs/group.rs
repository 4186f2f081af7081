//! Which jobs share a decoded file, and how much memory they take.

use std::collections::BTreeMap;

use super::Job;
use super::args::{AnyOperation, OperationArgs};
use crate::engine::JobPlan;
use crate::{Engine, Result};
use texwarp_core::Shape;
use texwarp_io::file::Reading;

/// How a group's input is read. Only a decoded one is shared.
#[derive(Clone, Copy)]
pub enum Way {
    Decoded(Reading),
    Direct,
    /// In bands of about this many bytes.
    Streamed(usize),
}

/// A source that takes more is streamed if it can be, although each of its jobs then decodes it.
const MOST_DECODED_BYTES: usize = 128 << 20;
const BAND_BYTES: usize = 64 << 20;

/// Jobs that read one file in one way.
pub struct Group {
    pub jobs: Vec<Job>,
    pub way: Way,
    /// The most memory that they take.
    pub bytes: usize,
}

/// Besides its pixels, each file has its codec's state.
const OVERHEAD_BYTES: usize = 16 << 10;

impl Group {
    /// Reads the header alone of the file that the jobs share. How far a job lets it shrink does not
    /// depend on the other jobs, so neither does its result.
    pub fn measure(jobs: &[Job], engine: &Engine, limit: usize) -> Result<Vec<Self>> {
        let (mut groups, mut decoding) = (Vec::new(), Vec::new());
        for job in jobs {
            match job.direct_bytes()? {
                Some(bytes) => groups.push(Self {
                    jobs: vec![job.clone()],
                    way: Way::Direct,
                    bytes,
                }),
                None => decoding.push(job.clone()),
            }
        }
        if !decoding.is_empty() {
            groups.extend(Self::measure_decoding(&decoding, engine, limit)?);
        }
        Ok(groups)
    }

    fn measure_decoding(jobs: &[Job], engine: &Engine, limit: usize) -> Result<Vec<Self>> {
        let (path, whole) = (&jobs[0].input, jobs[0].reading());
        let whole_header = whole.header(path)?;
        let mut by_halvings = BTreeMap::<u32, Vec<Job>>::new();
        let (mut streamed, room) = (Vec::new(), BAND_BYTES.min(limit / 3));
        for job in jobs {
            let (shape, outputs) = (
                whole_header.shape,
                2 * job.bytes(whole_header.shape).unwrap_or(0),
            );
            let whole_bytes =
                whole_header.decoding_bytes.max(shape.bytes() + outputs) + OVERHEAD_BYTES;
            if (shape.bytes() > MOST_DECODED_BYTES || whole_bytes > limit)
                && let Some(bytes) = job.streaming_bytes(engine, &whole_header, room)
                && bytes < whole_bytes
            {
                streamed.push(Self {
                    jobs: vec![job.clone()],
                    way: Way::Streamed(room),
                    bytes,
                });
                continue;
            }
            let halvings = match (&job.settings.args, job.settings.operation()) {
                (OperationArgs::Resize(args), Ok(AnyOperation::Resize(resize)))
                    if whole_header.can_halve && !args.full_decode =>
                {
                    resize.spare_halvings(whole_header.shape.size).min(3)
                }
                _ => 0,
            };
            by_halvings.entry(halvings).or_default().push(job.clone());
        }
        let group = |(halvings, jobs): (u32, Vec<Job>)| {
            let reading = Reading { halvings, ..whole };
            let header = if halvings == 0 {
                whole_header
            } else {
                reading.header(path)?
            };
            // An output is in memory once more while it is encoded. A job with no plan fails later.
            let outputs: usize = jobs
                .iter()
                .map(|job| 2 * job.bytes(whole_header.shape).unwrap_or(0))
                .sum();
            Ok(Self {
                bytes: header.decoding_bytes.max(header.shape.bytes() + outputs) + OVERHEAD_BYTES,
                way: Way::Decoded(reading),
                jobs,
            })
        };
        by_halvings
            .into_iter()
            .map(group)
            .chain(streamed.into_iter().map(Ok))
            .collect()
    }

    /// A group for each of its jobs.
    pub fn apart(&self) -> impl Iterator<Item = Self> {
        self.jobs.iter().map(|job| Self {
            jobs: vec![job.clone()],
            ..*self
        })
    }
}

impl Job {
    fn bytes(&self, source: Shape) -> Result<usize> {
        if let OperationArgs::Panorama(args) = &self.settings.args {
            let size = if self.makes_cube(source.size) {
                args.operation().cube_layout(source.size)?.stacked_size()
            } else {
                args.operation().panorama_size(source.size[0])
            };
            return Ok(source.resized(size)?.bytes() + source.bytes());
        }
        let operation = self.settings.operation()?;
        let bytes = JobPlan::new(source, texwarp_core::Layout::flat(source.size), operation)
            .map(|plan| plan.bytes());
        match operation {
            // These keep a copy of the source too.
            AnyOperation::Sample(_) | AnyOperation::Mips(_) => {
                Ok(bytes.unwrap_or(0) + source.bytes())
            }
            _ => bytes,
        }
    }
}
