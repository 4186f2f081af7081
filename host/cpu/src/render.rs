//! Triangles, a strip of rows at a time, and their fragments. The code is scalar, but is compiled
//! with the best instructions.

use std::slice;

use glam::Vec4;
use texwarp_core::Result;
use texwarp_core::requests::scene::{Coverage, Rasteriser, starts};
use texwarp_kernels::launch::render::{BIN_SIDE, FragmentJob, Frame, ResolveJob, Step};
use texwarp_kernels::render::steps;
use texwarp_kernels::render::triangle::Triangle;

use crate::cpu::Cpu;
use crate::simd::vectorised;

const FRAGMENTS_PER_PART: u32 = 4096;

impl Rasteriser for &Cpu {
    unsafe fn cover(&mut self, frame: &Frame, coverage: &mut Coverage) -> Result<Vec<u32>> {
        let (triangles, [width, height]) = (coverage.triangles, frame.size);
        let mut strips = vec![Vec::new(); height.div_ceil(BIN_SIDE) as usize];
        for (number, triangle) in (0..).zip(triangles) {
            let [[_, first], [_, count]] = triangle.tiles(frame.size, frame.top);
            strips
                .iter_mut()
                .skip(first as usize)
                .take(count as usize)
                .for_each(|strip| strip.push(number));
        }
        // SAFETY: each strip is given to one thread.
        let runs = self
            .workers
            .map(strips.len(), (width * height) as usize, |strip| unsafe {
                cover_strip(frame, triangles, &strips[strip], strip as u32 * BIN_SIDE)
            });

        let mut counts = vec![0; coverage.materials];
        runs.iter()
            .flatten()
            .for_each(|(material, pixels)| counts[*material] += pixels.len() as u32);
        let (mut places, list) = (
            starts(counts.iter().copied()),
            coverage.list.surface.address as *mut u32,
        );
        for (material, pixels) in runs.into_iter().flatten() {
            // SAFETY: the list has room for every pixel.
            (places[material]..)
                .zip(pixels.clone())
                .for_each(|(place, pixel)| unsafe { list.add(place as usize).write(pixel) });
            places[material] += pixels.len() as u32;
        }
        Ok(counts)
    }

    unsafe fn step(&mut self, step: Step, jobs: &[FragmentJob]) -> Result<()> {
        let parts = jobs
            .iter()
            .map(|job| job.count.div_ceil(FRAGMENTS_PER_PART) as usize);
        self.for_each_part(
            parts,
            jobs.iter().map(|job| 8 * job.count as usize).sum(),
            &|job, part| {
                let (job, first) = (&jobs[job], part as u32 * FRAGMENTS_PER_PART);
                let fragments = first..job.count.min(first + FRAGMENTS_PER_PART);
                vectorised!(self.instructions, |V| for index in fragments {
                    // SAFETY: the caller runs the steps in order, and no other part has this fragment.
                    unsafe { steps::run(step, job, index) }
                });
            },
        );
        Ok(())
    }

    unsafe fn resolve(&mut self, job: &ResolveJob) -> Result<()> {
        let ([width, height], bytes) = (
            job.frame.size.map(|side| side / job.samples),
            job.format.texel_bytes(),
        );
        self.workers
            .for_each(height as usize, (width * height) as usize, &|y| {
                vectorised!(self.instructions, |V| for x in 0..width {
                    let output = job.output.address_of(x, y as u32, bytes) as *mut u8;
                    // SAFETY: the band has been drawn, and each row of the output is given to one thread.
                    unsafe {
                        let texel = steps::resolve(job, x, y as u32);
                        output.copy_from_nonoverlapping(texel.as_ptr().cast(), bytes as usize);
                    }
                });
            });
        Ok(())
    }
}

/// Gives the runs of pixels whose fragments have one material.
///
/// # Safety
/// The strip from this row of the band on is this thread's.
unsafe fn cover_strip(
    frame: &Frame,
    triangles: &[Triangle],
    bin: &[u32],
    first_row: u32,
) -> Vec<(usize, std::ops::Range<u32>)> {
    let (width, top) = (frame.size[0], frame.top + first_row);
    let (rows, first) = (BIN_SIDE.min(frame.size[1] - first_row), first_row * width);
    let mut nearest = vec![0; (rows * width) as usize];
    // SAFETY: no other thread has the strip, and the first pass writes it before it borrows it.
    let keys = unsafe {
        let keys = (frame.keys as *mut u64).add(first as usize);
        for pixel in (0..nearest.len()).filter(|_| frame.is_first_pass) {
            keys.add(pixel).write(u64::MAX);
            (frame.gathered as *mut Vec4)
                .add(first as usize + pixel)
                .write(Vec4::W);
        }
        slice::from_raw_parts_mut(keys, nearest.len())
    };
    for &number in bin {
        let triangle = &triangles[number as usize];
        let ([left, right], [upper, lower]) = (
            triangle.bounds(0, [0, width]),
            triangle.bounds(1, [top, top + rows]),
        );
        for start in (left..right)
            .step_by(BIN_SIDE as usize)
            .filter(|&start| triangle.may_touch(start, upper))
        {
            for y in upper..lower {
                for x in start..right.min(start + BIN_SIDE) {
                    let pixel = ((y - top) * width + x) as usize;
                    if keys[pixel] != 0 {
                        let key = triangle.key(number, x, y);
                        nearest[pixel] =
                            nearest[pixel].max(if key < keys[pixel] { key } else { 0 });
                    }
                }
            }
        }
    }
    keys.copy_from_slice(&nearest);

    let mut runs = Vec::<(usize, std::ops::Range<u32>)>::new();
    for (pixel, &key) in (first..).zip(&nearest).filter(|(_, key)| **key != 0) {
        let material = triangles[Triangle::number_in(key) as usize].material as usize;
        match runs.last_mut() {
            Some((last, run)) if *last == material && run.end == pixel => run.end += 1,
            _ => runs.push((material, pixel..pixel + 1)),
        }
    }
    runs
}
