//! Numbers to and from callers' arrays, a vector of pixels at a time.

use std::ops::Range;

use texwarp_core::Few;
use texwarp_core::requests::TransferRequest;
use texwarp_kernels::filter::cast::cast;
use texwarp_kernels::filter::convert::{Array, Export, join, narrowed, split, widened};
use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::{Int, closure};
use texwarp_kernels::launch::transfer::{CastJob, TransferJob};

use crate::cpu::Cpu;
use crate::simd::{CACHE_LINE, Vector, WIDEST, prefetch, prefetch_lines, vectorised};

/// # Safety
/// As [`Session::transfer`](texwarp_core::requests::Session::transfer).
pub unsafe fn run(cpu: &Cpu, jobs: &[TransferRequest]) {
    let casts: Vec<_> = jobs.iter().flat_map(TransferRequest::casts).collect();
    if !casts.is_empty() {
        let sizes: Vec<_> = casts.iter().map(|job| job.size).collect();
        // SAFETY: the rows are within both arrays, and no other part has them.
        cpu.share_rows(&sizes, &|index, rows| unsafe {
            cast_rows(&casts[index], rows)
        });
    }
    let jobs: Few<_> = jobs.iter().flat_map(TransferRequest::for_kernels).collect();
    let runs: Few<_> = jobs.chunk_by(share_lines).collect();
    let sizes: Few<_> = runs.iter().map(|run| run[0].size).collect();
    cpu.share_rows(&sizes, &|index, rows| {
        let (job, [width, _]) = (&runs[index][0], sizes[index]);
        if copies_quads(job) {
            // SAFETY: the rows are within each job's arrays, and no other part has them.
            return unsafe { copy_quads(runs[index], rows) };
        }
        if let Some(planes) = interleaves(job) {
            let (to, rows) = (job.export.to, rows.clone());
            // SAFETY: the rows are within both arrays, and no other part has them.
            return vectorised!(cpu.instructions, |V| unsafe {
                interleave::<V>(planes, to, width, rows)
            });
        }
        vectorised!(cpu.instructions, |V| for y in rows {
            for x in V::steps(0..width) {
                let count = V::WIDTH.min(width - x);
                // SAFETY: the pixels are within both arrays, in a row that no other part has.
                unsafe {
                    let numbers = load::<V>(&job.from, job.export.channels.into(), [x, y], count);
                    store::<V>(&job.export, [x, y], count, numbers);
                }
            }
        });
    });
}

/// # Safety
/// These rows are within both arrays, and those of the target are this thread's to write.
unsafe fn cast_rows(job: &CastJob, rows: Range<u32>) {
    let CastJob { from, to, .. } = *job;
    for (y, x) in rows.flat_map(|y| (0..job.size[0]).map(move |x| (y, x))) {
        let (source, target) = (from.address_of(x, y), to.address_of(x, y));
        // SAFETY: the pixel is within both arrays, whose numbers are aligned to their size.
        unsafe {
            let bits = match from.scalar.bytes() {
                1 => (source as *const u8).read().into(),
                2 => (source as *const u16).read().into(),
                4 => (source as *const u32).read().into(),
                _ => (source as *const u64).read(),
            };
            let bits = cast(bits, job.classes, [from.scalar, to.scalar]);
            match to.scalar.bytes() {
                1 => (target as *mut u8).write(bits as u8),
                2 => (target as *mut u16).write(bits as u16),
                4 => (target as *mut u32).write(bits as u32),
                _ => (target as *mut u64).write(bits),
            }
        }
    }
}

/// Whether each pixel is four words that lie together, as in a group of an array with many channels last.
#[inline(always)]
fn has_quads(array: &Array, channels: usize) -> bool {
    channels == 4 && array.scalar.bytes() == 4 && array.strides[2] == 4
}

fn copies_quads(job: &TransferJob) -> bool {
    let channels = job.export.channels.into();
    job.export.copies && has_quads(&job.from, channels) && has_quads(&job.export.to, channels)
}

/// Whether they copy neighbouring groups of one array, and so had best take each row in turn.
fn share_lines(left: &TransferJob, right: &TransferJob) -> bool {
    let follows = |left: &Array, right: &Array| left.address.wrapping_add(16) == right.address;
    (follows(&left.from, &right.from) || follows(&left.export.to, &right.export.to))
        && left.size == right.size
        && copies_quads(left)
        && copies_quads(right)
}

/// # Safety
/// Each job [copies quads](copies_quads), and these rows of its target are this thread's to write.
unsafe fn copy_quads(jobs: &[TransferJob], rows: Range<u32>) {
    /// The lines of so many pixels stay in the first cache until every job has had them.
    const PIXELS: u32 = 32;
    let (first, width) = (&jobs[0], jobs[0].size[0]);
    // Of the two arrays, the one that has all the channels. The hardware does not foresee its accesses.
    let deep = std::cmp::max_by_key(first.from, first.export.to, |array| array.strides[0]);
    let ahead = (PIXELS as usize * 16 * jobs.len()).max(2048);
    for y in rows {
        for left in (0..width).step_by(PIXELS as usize) {
            let (count, start) = (
                PIXELS.min(width - left),
                deep.address_of(left, y) as *const u8,
            );
            for (index, job) in jobs.iter().enumerate() {
                let (from, to) = (job.from, job.export.to);
                let (mut source, mut target) = (from.address_of(left, y), to.address_of(left, y));
                // Each job asks for its share of the next pixels.
                let share = start.wrapping_add(ahead + index * 16 * PIXELS as usize);
                (0..PIXELS as usize / 4)
                    .for_each(|line| prefetch(share.wrapping_add(line * CACHE_LINE)));
                for _ in 0..count {
                    // SAFETY: the pixel is within both arrays, and is four aligned words in each.
                    unsafe { (target as *mut [u32; 4]).write((source as *const [u32; 4]).read()) };
                    source = source.wrapping_add_signed(from.strides[0]);
                    target = target.wrapping_add_signed(to.strides[0]);
                }
            }
        }
    }
}

/// Up to four channels of words, each in a plane with no gaps in its rows: the usual tensor of floats.
#[derive(Clone, Copy)]
pub struct Planes {
    array: Array,
    channels: usize,
}

impl Planes {
    #[inline(always)]
    pub fn of(array: &Array, channels: usize) -> Option<Self> {
        let array = *array;
        (array.scalar.bytes() == 4 && array.strides[0] == 4).then_some(Self { array, channels })
    }

    /// # Safety
    /// The `count` pixels exist, or a vector of them if that is less.
    #[inline(always)]
    pub unsafe fn load<V: Vector>(&self, [x, y]: [u32; 2], count: u32) -> [V::Int; 4] {
        each!(|c| match c < self.channels {
            // SAFETY: the array has this channel of the pixels.
            true => unsafe {
                V::load_texels(self.array.address_of_number(x, y, c) as *const u8, 4, count)[0]
            },
            false => V::Int::splat(0),
        })
    }

    /// # Safety
    /// As [`Planes::load`], and they are this thread's to write.
    #[inline(always)]
    pub unsafe fn store<V: Vector>(&self, [x, y]: [u32; 2], count: u32, numbers: [V::Int; 4]) {
        each!(|c| if c < self.channels {
            // SAFETY: the array has this channel of the pixels.
            unsafe {
                V::store_texels(
                    self.array.address_of_number(x, y, c) as *mut u8,
                    4,
                    count,
                    [numbers[c]; 4],
                )
            };
        });
    }

    /// Asks for the memory of so many pixels of a row.
    #[inline(always)]
    pub fn prefetch(&self, [x, y]: [u32; 2], count: u32) {
        for channel in 0..self.channels {
            prefetch_lines(
                self.array.address_of_number(x, y, channel) as *const u8,
                4 * count as usize,
            );
        }
    }
}

/// The source of a job that copies three or four planes to texels with no gaps.
fn interleaves(job: &TransferJob) -> Option<Planes> {
    let channels = usize::from(job.export.channels);
    let is_packed = packed_bytes(&job.export.to, channels) == Some(4 * channels as u32);
    Planes::of(&job.from, channels).filter(|_| job.export.copies && channels >= 3 && is_packed)
}

/// # Safety
/// The job [`interleaves`], and these rows of its target are this thread's to write.
#[inline(always)]
unsafe fn interleave<V: Vector>(planes: Planes, to: Array, width: u32, rows: Range<u32>) {
    let bytes = 4 * planes.channels;
    for y in rows {
        for x in V::steps(0..width) {
            let start = to.address_of(x, y) as *mut u8;
            // SAFETY: a texel of three words is stored as four, of which the next texel overwrites the last. That one
            // is in the same row.
            unsafe {
                if x + V::WIDTH >= width {
                    V::store_texels(
                        start,
                        bytes as u32,
                        width - x,
                        planes.load::<V>([x, y], width - x),
                    );
                    continue;
                }
                let numbers = planes.load::<V>([x, y], V::WIDTH);
                let quads = V::transpose_quads(each!(|c| V::from_bits(numbers[c])));
                let quads = quads.as_ptr().cast::<[u32; 4]>();
                for lane in 0..V::WIDTH as usize {
                    let quad = quads
                        .add(lane % 4 * (V::WIDTH as usize / 4) + lane / 4)
                        .read();
                    start
                        .add(lane * bytes)
                        .cast::<[u32; 4]>()
                        .write_unaligned(quad);
                }
            }
        }
    }
}

/// The bytes of a pixel, if those of the array's lie end to end and fit a lane's words.
#[inline(always)]
pub fn packed_bytes(array: &Array, channels: usize) -> Option<u32> {
    let (bytes, [across, _, deep]) = (array.scalar.bytes(), array.strides);
    let pixel = bytes * channels as u32;
    (bytes <= 4 && [across, deep] == [pixel, bytes].map(i64::from)).then_some(pixel)
}

/// Each channel in the low bits of a word.
///
/// # Safety
/// The `count` pixels exist, and are at most a vector.
#[inline(always)]
pub unsafe fn load<V: Vector>(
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
        if let Some(planes) = Planes::of(from, channels) {
            return planes.load::<V>([x, y], count);
        }
        for number in &mut numbers[..channels] {
            *number = match (bytes, across) {
                (1, 1) => V::load_texels(start, 1, count)[0],
                (2, 2) => V::load_texels(start, 2, count)[0],
                // The gradient of a sum is one number, broadcast.
                (4, 0) => V::Int::splat(start.cast::<i32>().read()),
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
pub unsafe fn store<V: Vector>(
    export: &Export,
    [x, y]: [u32; 2],
    count: u32,
    mut numbers: [V::Int; 4],
) {
    let (to, channels) = (&export.to, usize::from(export.channels).min(4));
    let (bytes, [across, _, deep]) = (to.scalar.bytes(), to.strides);
    let mut start = to.address_of(x, y) as *mut u8;
    // Loops index copies, so that the numbers themselves can stay in registers.
    if !export.copies {
        let mut converted = numbers;
        for (channel, number) in converted[..channels].iter_mut().enumerate() {
            *number = export.convert::<V>(channel, *number);
        }
        numbers = converted;
    }
    // SAFETY: only the numbers of those pixels are written, and they are aligned.
    unsafe {
        if let Some(pixel) = packed_bytes(to, channels) {
            return V::store_texels(start, pixel, count, join::<V>(numbers, bytes));
        }
        if let Some(planes) = Planes::of(to, channels) {
            return planes.store::<V>([x, y], count, numbers);
        }
        if has_quads(to, channels) {
            let mut unwanted = [0u32; 4];
            let (pixels, unwanted) = (
                V::transpose_quads(each!(|c| V::from_bits(numbers[c]))),
                unwanted.as_mut_ptr().cast(),
            );
            let at = closure!(|x: usize| match x < count as usize {
                true => start.offset(x as isize * across as isize),
                false => unwanted,
            });
            each!(|lane| pixels[lane].store_quads(closure!(|quad: usize| at(4 * quad + lane))));
            return;
        }
        let indexed = numbers;
        for &number in &indexed[..channels] {
            match (bytes, across) {
                (1, 1) => V::store_texels(start, 1, count, [number; 4]),
                (2, 2) => V::store_texels(start, 2, count, [number; 4]),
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
