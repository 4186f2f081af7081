//! Numbers to and from callers' arrays, a vector of pixels at a time.

use std::ops::Range;

use texwarp_kernels::filter::convert::{Array, Export, join, narrowed, split, widened};
use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::level::Surface;
use texwarp_kernels::filter::policy::FormatPolicy;
use texwarp_kernels::filter::texel::Texel;
use texwarp_kernels::lanes::{Int, Stored};
use texwarp_kernels::launch::transfer::TransferJob;

use super::Cpu;
use super::simd::{Kernel, Vector, WIDEST};
use texwarp_core::requests::TransferRequest;

const PIXELS_PER_PART: u32 = 1 << 14;

/// # Safety
/// As [`Session::transfer`](texwarp_core::requests::Session::transfer).
pub unsafe fn run(cpu: &Cpu, jobs: &[TransferRequest]) {
    let jobs: Vec<_> = jobs.iter().flat_map(TransferRequest::for_kernels).collect();
    let rows = |job: &TransferJob| PIXELS_PER_PART.div_ceil(job.size[0].max(1));
    let parts = jobs
        .iter()
        .map(|job| job.size[1].div_ceil(rows(job)) as usize);
    let texels = jobs
        .iter()
        .map(|job| job.size[0] as usize * job.size[1] as usize);
    cpu.for_each_part(parts, texels.sum(), &|index, part| {
        let job = &jobs[index];
        let top = part as u32 * rows(job);
        cpu.instructions
            .run_any(Rows(job, top..job.size[1].min(top + rows(job))));
    });
}

struct Rows<'a>(&'a TransferJob, Range<u32>);

impl Kernel for Rows<'_> {
    #[inline(always)]
    fn run<V: Vector, T: FormatPolicy>(self) {
        let TransferJob {
            export,
            from,
            size: [width, _],
        } = self.0;
        for y in self.1 {
            for x in (0..*width).step_by(V::WIDTH as usize) {
                let count = V::WIDTH.min(width - x);
                // SAFETY: the pixels are within both arrays, in a row that no other part has.
                unsafe {
                    let numbers = load::<V>(from, export.channels.into(), [x, y], count);
                    store::<V>(export, [x, y], count, numbers);
                }
            }
        }
    }
}

/// As [`Vector::write`], to an output that may be [exporting](Surface::is_exporting).
///
/// # Safety
/// The same.
#[inline(always)]
pub unsafe fn write<V: Vector>(
    output: &Surface,
    format: Format,
    [x, y]: [u32; 2],
    count: u32,
    texels: Texel<V>,
) {
    // SAFETY: the same contract.
    unsafe { write_stored::<V>(output, format, [x, y], count, format.encode(texels)) }
}

/// [`write`] of texels that have been encoded.
///
/// # Safety
/// The same.
#[inline(always)]
pub unsafe fn write_stored<V: Vector>(
    output: &Surface,
    format: Format,
    [x, y]: [u32; 2],
    count: u32,
    stored: Stored<V>,
) {
    let bytes = format.texel_bytes();
    // SAFETY: the same contract, and an exporting output has its record.
    unsafe {
        if output.is_exporting() {
            let numbers = split::<V>(stored, format.component.bytes());
            export::<V>(
                &*(output.address as *const Export),
                [x, y],
                count.min(V::WIDTH),
                numbers,
            );
        } else {
            V::store_texels(
                output.address_of(x, y, bytes) as *mut u8,
                bytes,
                count,
                stored,
            );
        }
    }
}

/// [`store`], compiled once for each instruction set.
#[inline(always)]
pub(super) unsafe fn export<V: Vector>(
    export: &Export,
    at: [u32; 2],
    count: u32,
    numbers: [V::Int; 4],
) {
    V::out_of_line(
        #[inline(always)]
        // SAFETY: the same contract.
        move || unsafe { store::<V>(export, at, count, numbers) },
    )
}

/// The bytes of a pixel, if those of the array's lie end to end and fit a lane's words.
#[inline(always)]
fn packed_bytes(array: &Array, channels: usize) -> Option<u32> {
    let (bytes, [across, _, deep]) = (array.scalar.bytes(), array.strides);
    let pixel = bytes * channels as u32;
    (bytes <= 4 && [across, deep] == [pixel, bytes].map(i64::from)).then_some(pixel)
}

/// Each channel in the low bits of a word.
///
/// # Safety
/// The `count` pixels exist, and are at most a vector.
#[inline(always)]
pub(super) unsafe fn load<V: Vector>(
    from: &Array,
    channels: usize,
    [x, y]: [u32; 2],
    count: u32,
) -> [V::Int; 4] {
    let (bytes, [across, _, deep]) = (from.scalar.bytes(), from.strides);
    let (mut start, mut numbers) = (from.address_of(x, y) as *const u8, [V::Int::splat(0); 4]);
    // SAFETY: only the numbers of those pixels are read, and they are aligned.
    unsafe {
        if let Some(pixel) = packed_bytes(from, channels) {
            return split::<V>(V::load_texels(start, pixel, count), bytes);
        }
        for number in &mut numbers[..channels] {
            *number = match (bytes, across) {
                (1, 1) => V::load_texels(start, 1, count)[0],
                (2, 2) => V::load_texels(start, 2, count)[0],
                (4, 4) => V::load_texels(start, 4, count)[0],
                _ => {
                    let mut lanes = [0; WIDEST];
                    for (index, lane) in lanes[..count as usize].iter_mut().enumerate() {
                        let at = start.offset(index as isize * across as isize);
                        *lane = match bytes {
                            1 => at.read().into(),
                            2 => at.cast::<u16>().read().into(),
                            4 => at.cast::<u32>().read(),
                            _ => narrowed(at.cast::<u64>().read()),
                        };
                    }
                    V::load_texels(lanes.as_ptr().cast(), 4, V::WIDTH)[0]
                }
            };
            start = start.wrapping_offset(deep as isize);
        }
    }
    numbers
}

/// Converts what [`load`] gives, and stores it.
///
/// # Safety
/// The `count` pixels exist, are at most a vector, and are this thread's to write.
#[inline(always)]
unsafe fn store<V: Vector>(
    export: &Export,
    [x, y]: [u32; 2],
    count: u32,
    mut numbers: [V::Int; 4],
) {
    let (to, channels) = (&export.to, usize::from(export.channels).min(4));
    let (bytes, [across, _, deep]) = (to.scalar.bytes(), to.strides);
    let mut start = to.address_of(x, y) as *mut u8;
    for (channel, number) in numbers[..channels].iter_mut().enumerate() {
        *number = export.convert::<V>(channel, *number);
    }
    // SAFETY: only the numbers of those pixels are written, and they are aligned.
    unsafe {
        if let Some(pixel) = packed_bytes(to, channels) {
            return V::store_texels(start, pixel, count, join::<V>(numbers, bytes));
        }
        for &number in &numbers[..channels] {
            match (bytes, across) {
                (1, 1) => V::store_texels(start, 1, count, [number; 4]),
                (2, 2) => V::store_texels(start, 2, count, [number; 4]),
                (4, 4) => V::store_texels(start, 4, count, [number; 4]),
                _ => {
                    let mut lanes = [0u32; WIDEST];
                    V::store_texels(lanes.as_mut_ptr().cast(), 4, V::WIDTH, [number; 4]);
                    for (index, &lane) in lanes[..count as usize].iter().enumerate() {
                        let at = start.offset(index as isize * across as isize);
                        match bytes {
                            1 => at.write(lane as u8),
                            2 => at.cast::<u16>().write(lane as u16),
                            4 => at.cast::<u32>().write(lane),
                            _ => at.cast::<u64>().write(widened(lane)),
                        }
                    }
                }
            }
            start = start.wrapping_offset(deep as isize);
        }
    }
}
