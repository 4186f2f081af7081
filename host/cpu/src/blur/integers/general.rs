//! From the sums of columns to pixels, for any radius, border and format. A box's sum is the difference of two
//! running sums along the columns'.

use texwarp_kernels::filter::box_sums::Boxes;
use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::{Int, closure};

use super::{Band, SPARE};
use crate::codec::encode_row;
use crate::formats::by_format;
use crate::lines::{by_stride, load, store};
use crate::simd::{Scan, Vector, prefetch_far};

impl Band<'_> {
    /// # Safety
    /// The round has the sums of `count` rows from `top` on, with their margins. Those rows are this thread's.
    #[inline(always)]
    pub(super) unsafe fn draw_general<V: Vector>(&self, top: u32, count: usize) {
        let (boxes, format, stride) = (self.boxes, self.lines.format, self.lines.stride);
        for number in 0..count {
            let y = top + number as u32;
            // SAFETY: the row is one of the caller's, and is scanned before it is drawn.
            unsafe {
                by_stride!(V, |stride| self.scan_row::<V>(number, stride));
                let mut boxes = Boxes { format, ..*boxes };
                match (boxes.count(), boxes.is_wide) {
                    (1, false) => by_format!(V, CHANNELS, |format| {
                        (boxes.format, boxes.is_wide) = (format, false);
                        self.draw_row::<V>(&boxes, 1, y)
                    }),
                    (_, false) => by_format!(V, [any_grey, any], |format| {
                        (boxes.format, boxes.is_wide) = (format, false);
                        self.draw_row::<V>(&boxes, 2, y)
                    }),
                    (count, true) => by_format!(V, [any], |format| {
                        boxes.format = format;
                        self.draw_row::<V>(&boxes, count, y)
                    }),
                }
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
    /// The row has just been scanned, and is this thread's.
    #[inline(always)]
    unsafe fn draw_row<V: Vector>(&self, boxes: &Boxes, count: u32, y: u32) {
        let (format, length, stride) =
            (boxes.format, self.length as u32, self.lines.stride as usize);
        let of_part = closure!(|height: usize, part: usize| each!(|slot| {
            let running = self.running(height, part, slot.min(usize::from(format.channels) - 1));
            let is_held =
                height < count as usize && part <= usize::from(boxes.is_wide) && format.has(slot);
            // SAFETY: the row has this line.
            (
                running,
                if is_held {
                    unsafe { self.beyond(running) }
                } else {
                    0
                },
            )
        }));
        let lines = [
            [of_part(0, 0), of_part(0, 1)],
            [of_part(1, 0), of_part(1, 1)],
        ];
        let (near, bytes) = (self.reach.near, format.texel_bytes() as usize);
        let upcoming = self.texels(Some(
            (y + self.round as u32 + boxes.reach).min(boxes.size[1] - 1),
        ));
        let means = closure!(|x: u32| {
            prefetch_far(upcoming.wrapping_add(x as usize * bytes));
            let mut total = [V::splat(0.0); 4];
            for number in 0..count * count {
                let (across, down) = (number & 1, number >> 1);
                let reach = (near + across) as usize * stride;
                // SAFETY: the margins are wider than the reach.
                let sum = closure!(|part: usize, slot: usize| unsafe {
                    let (line, beyond) = lines[down as usize & 1][part][slot];
                    let center = line.add(x as usize);
                    load::<V::Int, _>(center.add(reach)) - load(center.sub(reach + stride))
                        + V::Int::splat(beyond)
                });
                let share = V::splat(boxes.share(across) * boxes.share(down));
                total = each!(|slot| match (format.has(slot), boxes.is_wide) {
                    (false, _) => total[slot],
                    (_, false) => V::from_int(sum(0, slot)).fma(share, total[slot]),
                    (_, true) => {
                        let low = sum(0, slot);
                        let high = sum(1, slot) + (low >> u32::from(boxes.low_bits));
                        boxes
                            .widen::<V>(high, low & V::Int::splat(boxes.low_mask()))
                            .fma(share, total[slot])
                    }
                });
            }
            // A place is not a column if channels are interleaved, but then the border is zero.
            let at = [
                (V::iota() + x as f32).min(V::splat((length - 1) as f32)),
                V::splat(y as f32),
            ];
            boxes.mean(at, total)
        });
        // SAFETY: the caller owns the row.
        unsafe { encode_row(format, self.output, [0, y], length, means) };
    }
}
