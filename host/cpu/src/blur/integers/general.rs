//! From the sums of columns to pixels, for any radius, border and format. A box's sum is the difference of two
//! running sums along the columns'.

use texwarp_kernels::filter::box_sums::Boxes;
use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::{Int, closure};

use super::{Band, SPARE};

use crate::lines::{Row, by_stride, load, store};
use crate::simd::{Scan, Vector, prefetch_far, stage};

impl Band<'_> {
    /// # Safety
    /// The round has the sums of `count` rows from `top` on, with their margins. Those rows are this thread's.
    #[inline(always)]
    pub(super) unsafe fn draw_general<V: Vector>(&self, top: u32, count: usize) {
        let (boxes, format, stride) = (self.boxes, self.lines.format, self.lines.stride);
        let means = Row {
            start: self.row(self.round + 2).cast(),
            pitch: self.pitch / size_of::<f32>(),
        };
        for number in 0..count {
            let y = top + number as u32;
            // SAFETY: the row is one of the caller's, and each stage writes what the next one reads.
            unsafe {
                by_stride!(V, |stride| self.scan_row::<V>(number, stride));
                match (boxes.count(), boxes.is_wide) {
                    (1, false) => stage!(V, self.average_row::<V>(1, false, y, means)),
                    (_, false) => stage!(V, self.average_row::<V>(2, false, y, means)),
                    (count, true) => stage!(V, self.average_row::<V>(count, true, y, means)),
                }
                means.encode::<V>(format, self.output, [0, y], self.length);
            }
        }
    }

    /// The running sums of a height, a part and a line, from the first column's on.
    #[inline(always)]
    fn running(&self, height: usize, part: usize, line: usize) -> *mut i32 {
        let offset = self.lines_of(height, part) + line * self.pitch;
        self.row(self.round + 1).wrapping_add(offset).cast()
    }

    /// Makes the running sums of each line of a round's row.
    ///
    /// # Safety
    /// The round has such a row.
    #[inline(always)]
    unsafe fn scan_row<V: Vector>(&self, number: usize, stride: u32) {
        let (boxes, lines, pitch) = (self.boxes, self.lines.count(), self.pitch);
        let (mask, bits) = (V::Int::splat(boxes.low_mask()), u32::from(boxes.low_bits));
        let [columns, running] =
            [number, self.round + 1].map(|row| self.row(row).wrapping_sub(self.lead));
        for line in 0..self.lines_of_row {
            let (mut scan, part) = (
                Scan::<V>::new(stride),
                boxes.is_wide.then(|| line / lines % 2),
            );
            for vector in SPARE[0] / size_of::<V>()..(pitch - SPARE[1]) / size_of::<V>() {
                let offset = line * pitch + vector * size_of::<V>();
                // SAFETY: lines are whole vectors, and the high parts follow the low ones.
                unsafe {
                    let sums: V::Int = load(columns.add(offset));
                    // A column's low parts are carried, so that a row of them fits.
                    let sums = match part {
                        None => sums,
                        Some(0) => sums & mask,
                        Some(_) => {
                            sums + (load::<V::Int, _>(columns.add(offset - lines * pitch)) >> bits)
                        }
                    };
                    store(running.add(offset), scan.next(sums));
                }
            }
        }
    }

    /// What a line adds to every box, from beyond the reach.
    ///
    /// # Safety
    /// These are the running sums of a line.
    #[inline(always)]
    unsafe fn beyond(&self, running: *const i32) -> i32 {
        // SAFETY: the texels are within the line, which has a margin before it.
        let before = |x: u32| unsafe { running.add(x as usize).sub(1).read() };
        let sums = (self.reach.beyond.iter()).map(|(texels, times)| {
            (before(texels.end).wrapping_sub(before(texels.start))).wrapping_mul(*times)
        });
        sums.fold(0, i32::wrapping_add)
    }

    /// # Safety
    /// The row has just been scanned, and `means` is another of this band's.
    #[inline(always)]
    unsafe fn average_row<V: Vector>(&self, count: u32, is_wide: bool, y: u32, means: Row) {
        let (length, stride, near) = (self.length, self.lines.stride as usize, self.reach.near);
        let bytes = self.lines.format.component.bytes() as usize;
        let upcoming = self.texels(Some(
            (y + self.round as u32 + self.boxes.reach).min(self.boxes.size[1] - 1),
        ));
        for line in 0..self.lines.count() {
            let border = [self.boxes.border[self.lines.slot_of(line)]; 4];
            let boxes = Boxes {
                border,
                ..*self.boxes
            };
            // For each height, the low part and the high one. Those that the row lacks repeat the first.
            let parts = each!(|part| {
                let running =
                    self.running(part / 2 % count as usize, part & usize::from(is_wide), line);
                // SAFETY: the row has this line.
                (running, V::Int::splat(unsafe { self.beyond(running) }))
            });
            for x in V::steps(0..length as u32) {
                prefetch_far(upcoming.wrapping_add((line * length + x as usize) * bytes));
                let mut total = V::splat(0.0);
                for number in 0..count * count {
                    let (across, down) = (number & 1, number >> 1 & 1);
                    let reach = (near + across) as usize * stride;
                    // SAFETY: the margins are wider than the reach.
                    let sum = closure!(|part: u32| unsafe {
                        let (running, beyond) = parts[(2 * down + part) as usize];
                        let center = running.add(x as usize);
                        load::<V::Int, _>(center.add(reach)) - load(center.sub(reach + stride))
                            + beyond
                    });
                    let low = sum(0);
                    let whole = match is_wide {
                        false => V::from_int(low),
                        true => boxes.widen(
                            sum(1) + (low >> u32::from(boxes.low_bits)),
                            low & V::Int::splat(boxes.low_mask()),
                        ),
                    };
                    total = whole.fma(V::splat(boxes.share(across) * boxes.share(down)), total);
                }
                // A place is not a column if channels are interleaved, but then the border is zero.
                let at = [
                    V::from_int(V::iota().round_to_int() + V::Int::splat(x as i32))
                        .min(V::splat((length - 1) as f32)),
                    V::splat(y as f32),
                ];
                // SAFETY: the vector begins within the line.
                unsafe {
                    store(
                        means.line(line).add(x as usize),
                        boxes.mean(at, [total; 4])[0],
                    )
                };
            }
        }
    }
}
