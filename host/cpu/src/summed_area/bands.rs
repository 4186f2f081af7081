//! Bands of rows, each with what a thread needs to fill it alone.

use std::ops::Range;

use texwarp_core::ComponentType;
use texwarp_core::requests::SumRequest;

use crate::cpu::Cpu;
use crate::simd::vectorised;

pub struct Band {
    pub rows: Range<u32>,
    /// The sum of each column's components above the band. Empty for the first.
    pub above: Vec<u64>,
}

pub fn split(cpu: &Cpu, job: &SumRequest, count: usize) -> Vec<Band> {
    let shape = job.source.shape;
    let edge = |band: usize| (u64::from(shape.size[1]) * band as u64 / count as u64) as u32;
    let mut bands: Vec<_> = (0..count)
        .map(|band| Band {
            rows: edge(band)..edge(band + 1),
            above: Vec::new(),
        })
        .collect();

    if count == 1 {
        return bands;
    }

    // Every band but the last is summed down its columns, by all threads together.
    let pieces = cpu
        .workers
        .map((count - 1) * count, shape.texels() / 4, |piece| {
            let (rows, share) = (&bands[piece / count].rows, piece % count);
            let edge = |share: usize| rows.start + (rows.len() * share / count) as u32;
            vectorised!(cpu.instructions, |V| column_sums(
                job,
                edge(share)..edge(share + 1)
            ))
        });
    let mut above = Vec::new();
    for (band, pieces) in bands[1..].iter_mut().zip(pieces.chunks(count)) {
        for piece in pieces {
            above.resize(piece.len(), 0);
            above
                .iter_mut()
                .zip(piece)
                .for_each(|(sum, more)| *sum += more);
        }
        band.above.clone_from(&above);
    }
    bands
}

#[inline(always)]
fn column_sums(job: &SumRequest, rows: Range<u32>) -> Vec<u64> {
    let (source, shape) = (job.source.view(), job.source.shape);
    let mut sums = vec![0; shape.size[0] as usize * shape.channels];
    // Narrow sums take fewer instructions, and this many bytes fit them.
    const ROWS_AT_ONCE: usize = 256;
    let mut narrow = vec![0u16; sums.len()];
    for top in rows.clone().step_by(ROWS_AT_ONCE) {
        for row in (top..rows.end).take(ROWS_AT_ONCE).map(|y| source.row(y)) {
            if source.component_type() == ComponentType::U8 {
                narrow
                    .iter_mut()
                    .zip(row)
                    .for_each(|(sum, &code)| *sum += u16::from(code));
            } else {
                let codes = bytemuck::cast_slice::<u8, u16>(row);
                sums.iter_mut()
                    .zip(codes)
                    .for_each(|(sum, &code)| *sum += u64::from(code));
            }
        }
        sums.iter_mut()
            .zip(&mut narrow)
            .for_each(|(sum, more)| *sum += u64::from(std::mem::take(more)));
    }
    sums
}
