//! The tasks of warps, so that the host sends a matrix, or nothing, and not a transform for each tile. Many GPUs
//! are slow at `f64`, which would hold up the blocks that filter.

use core::mem::offset_of;

use glam::{DMat3, DVec2};

use crate::filter::address::Wrap;
use crate::filter::matrices::{OUTLINE_ROOM, Outline, keeps_lattice, stays_within};
use crate::filter::warp::{TILE_SIDE, TileTransform};
use crate::gpu::shared::{Shared, shared_array};
use crate::gpu::{arrays, block, global, scalar, thread};
use crate::lanes::closure;
use crate::launch::filter::{Draws, FilterJob, MatrixJob, TilesJob};
use crate::launch::{Batch, Task};

shared_array!(corners: [[f64; 2]; OUTLINE_ROOM]);
shared_array!(planned_rows: [[f64; 3]; 3]);

#[inline(always)]
pub unsafe fn derive(batch: &Batch<TilesJob, ()>) {
    // SAFETY: the whole block loads the task.
    unsafe {
        let (job, task) = block::load_task(batch, thread::block_index());
        write_task(&job, task.at[0], true);
    }
}

/// One thread does what the host would with the matrix. One that the host would refuse shows nothing but border.
#[inline(always)]
pub unsafe fn derive_from_matrix(batch: &Batch<MatrixJob, ()>) {
    // SAFETY: the whole block loads the task. One thread writes the rows before the barrier, and one of the whole
    // launch the job's wrap modes, which the launch does not read.
    unsafe {
        let (
            MatrixJob {
                mut tiles,
                matrix,
                filter,
            },
            task,
        ) = block::load_task(batch, thread::block_index());
        let mut is_drawn = false;
        if thread::index() == 0 {
            let extent =
                closure!(|[width, height]: [u32; 2]| DVec2::new(width.into(), height.into()));
            let extents = [extent(matrix.source_size), extent(matrix.output_size)];
            let ends = [
                matrix.wrap[0] == Wrap::Border,
                matrix.wrap[1] == Wrap::Border,
            ];
            let given = arrays::load_matrix(&matrix.numbers, matrix.width, matrix.count);
            let to_source = (matrix.conventions).to_source(given, extents, ends, &mut corners());
            // No pixel has a positive w.
            let to_source = to_source.unwrap_or(DMat3::ZERO);
            let within = stays_within(to_source, extents);
            let wrap = closure!(|axis: usize| if within[axis] {
                Wrap::Clamp
            } else {
                matrix.wrap[axis]
            } as u32);
            if matrix.is_wrap_open && task.at[0] == 0 {
                global::store_u16(
                    filter + offset_of!(FilterJob, sampler.wrap) as u64,
                    wrap(0) | wrap(1) << 8,
                );
            }
            planned_rows().write_at::<0>(to_source.row(0).to_array());
            planned_rows().write_at::<1>(to_source.row(1).to_array());
            planned_rows().write_at::<2>(to_source.row(2).to_array());
            is_drawn = matrix.draws == Draws::Any
                || keeps_lattice(to_source) == (matrix.draws == Draws::Copies);
        }
        let is_drawn = thread::sync_any(is_drawn);
        let rows = planned_rows();
        tiles.projection.rows = [
            rows.read_at::<0>(),
            rows.read_at::<1>(),
            rows.read_at::<2>(),
        ];
        write_task(&tiles, task.at[0], is_drawn);
    }
}

impl Outline for Shared<[f64; 2]> {
    #[inline(always)]
    fn corner(&self, index: usize) -> DVec2 {
        // SAFETY: one thread uses the outline, and reads only corners that it has set.
        unsafe { self.element(index as u32).read() }.into()
    }

    #[inline(always)]
    fn set_corner(&mut self, index: usize, corner: DVec2) {
        // SAFETY: one thread uses the outline, within its room.
        unsafe { self.element(index as u32).write(corner.to_array()) }
    }
}

/// Writes that of the thread's tile, if there is one. The block's are those from number `first` on.
///
/// # Safety
/// The job's tasks have a place for each tile.
#[inline(always)]
unsafe fn write_task(job: &TilesJob, first: u32, is_drawn: bool) {
    type Tile = Task<TileTransform>;
    const { assert!(size_of::<Tile>() == 64 && offset_of!(Tile, detail) == 12) };
    let (number, size @ [width, height]) = (first + thread::index(), job.projection.size);
    let at = scalar::divided(number, width.div_ceil(TILE_SIDE)).map(|tile| tile * TILE_SIDE);
    if at[1] >= height {
        return;
    }
    let tile = Task {
        job: job.job,
        at: if is_drawn { at } else { size },
        detail: job.projection.tile(at),
    };
    let address = job.tasks + u64::from(number) * size_of::<Tile>() as u64;
    // SAFETY: a task has no padding, and this one has one thread.
    unsafe {
        let pieces: [[u32; 4]; 4] = core::mem::transmute(tile);
        crate::each!(|i| global::store_u32x4(address + 16 * i as u64, pieces[i]));
    }
}
