//! Launches of the pyramid kernels: the first launch for every pyramid, then the second, and so on.

use texwarp_core::requests::{Plane, Session, surface_of};
use texwarp_core::{NumberType, Result, Shape};
use texwarp_kernels::catalog::kernels;
use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::level::Surface;
use texwarp_kernels::launch::pyramid::{PassShape, PyramidPass, Tail};

use crate::launch::{Launches, grid};
use crate::session::CudaSession;

/// What is left of a pyramid.
struct Rest<'a> {
    /// From the next launch's source on.
    levels: &'a [Plane<'a>],
    source: Surface,
    source_format: Format,
}

impl Rest<'_> {
    fn shape(&self) -> PassShape {
        PassShape::new(self.levels[0].shape.size, self.levels.len() as u32 - 1)
    }

    /// The levels that the next launch's last block makes.
    fn tail(&self) -> &[Plane<'_>] {
        let shape = self.shape();
        match shape.takes_tail() {
            true => &self.levels[shape.depth as usize + 1..],
            false => &[],
        }
    }

    /// The shape of the unrounded level that the next launch ends with, if more follow it.
    fn carry(&self) -> Option<Shape> {
        match &self.levels[self.shape().depth as usize..] {
            [last, _, ..] => Some(last.shape.with_channels(4).with_number(NumberType::F32)),
            _ => None,
        }
    }
}

pub fn build(session: &mut CudaSession, pyramids: &[&[Plane]]) -> Result<()> {
    let whole = |levels| Rest {
        levels,
        source: levels[0].surface,
        source_format: levels[0].shape.format(),
    };
    let mut rests: Vec<_> = pyramids.iter().copied().map(whole).collect();
    while !rests.is_empty() {
        let carries: Vec<_> = rests.iter().filter_map(Rest::carry).collect();
        let mut carries = session.allocate(&carries)?.into_iter();
        let tails = rests.iter().flat_map(Rest::tail);
        let tails: Vec<_> = tails.map(|level| level.surface).collect();
        let mut tail = Tail::default();
        if !tails.is_empty() {
            tail.outputs = session.upload_records(&tails)?;
            tail.arrivals = session.upload_table(&vec![0u32; rests.len()])?;
        }
        let mut launches = Launches::new();
        rests.retain_mut(|rest| {
            let (shape, carry) = (rest.shape(), rest.carry().and_then(|_| carries.next()));
            let outputs = &rest.levels[1..=shape.depth as usize];
            tail.depth = rest.tail().len() as u32;
            let job = PyramidPass {
                source: rest.source,
                outputs: std::array::from_fn(|i| surface_of(outputs.get(i))),
                carry: surface_of(carry.as_ref()),
                source_format: rest.source_format,
                format: rest.levels[0].shape.format(),
                shape,
                tail,
            };
            tail.outputs += u64::from(tail.depth) * size_of::<Surface>() as u64;
            tail.arrivals += 4;
            let kernel = kernels::pyramid(job.source_format.class());
            launches.add(kernel, job, grid(shape.blocks()));
            *rest = Rest {
                levels: &rest.levels[outputs.len()..],
                source: job.carry,
                source_format: Format::WORKING,
            };
            carry.is_some() && tail.depth == 0
        });
        // SAFETY: these are the pyramid kernels' arguments, and the session holds their memory.
        unsafe { launches.run(session) }?;
    }
    Ok(())
}
