//! A blur by running sums of integers. The sum of each column gains a row and loses one, and a box's is the
//! difference of two sums along those.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::ops::Range;

use texwarp_core::requests::BlurRequest;
use texwarp_core::{Buffer, Result, interrupt};
use texwarp_kernels::filter::box_sums::Boxes;
use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::{Int, closure};

use super::reach::Reach;
use super::wrapped;
use crate::codec::encode_row;
use crate::formats::by_format;
use crate::simd::{CACHE_LINE, Vector, WIDEST, stage};

const TEXELS_BETWEEN_CHECKS: u32 = 1 << 16;

pub struct Band<'a> {
    job: &'a BlurRequest<'a>,
    boxes: &'a Boxes,
    rows: Range<u32>,
    /// Two lines for each [`Line`]: the sums of the columns, and the running sums of those.
    memory: Buffer,
    /// Along the rows.
    reach: Reach,
    /// What each line adds to every box, from beyond that reach.
    beyond: [[[Cell<i32>; 4]; 2]; 2],
    /// The places in a line before the first column's, and all of its places.
    lead: usize,
    length: usize,
    /// Each place beside the image, with that of the column which it repeats.
    margins: Vec<[usize; 2]>,
}

/// What a line sums: the height's number, the low or the high part if they are wide, and the slot.
type Line = [usize; 3];

impl<'a> Band<'a> {
    pub fn new(job: &'a BlurRequest, boxes: &'a Boxes, rows: Range<u32>) -> Result<Self> {
        let reach = Reach::new(boxes.wrap[0], boxes.size[0], boxes.reach);
        let (width, margin) = (boxes.size[0] as i32, (reach.near + boxes.count()) as i32);
        let lines =
            (2 * boxes.count() * u32::from(boxes.format.channels)) << u32::from(boxes.is_wide);
        let lead = (margin as usize).next_multiple_of(WIDEST);
        let length = 2 * lead + (width as usize).next_multiple_of(WIDEST);
        let place = |x: i32| lead.wrapping_add_signed(x as isize);
        let margins = (-margin..0).chain(width..width + margin);
        Ok(Self {
            job,
            boxes,
            rows,
            memory: Buffer::zeroed(lines as usize * length * size_of::<i32>(), CACHE_LINE)?,
            reach,
            beyond: Default::default(),
            lead,
            length,
            margins: (margins
                .filter_map(|x| Some([place(x), place(wrapped(boxes, 0, x)? as i32)])))
            .collect(),
        })
    }

    /// The sums of the columns, and the running sums.
    #[inline(always)]
    fn lines(&self, [height, part, slot]: Line) -> [*mut i32; 2] {
        let (channels, is_wide) = (usize::from(self.boxes.format.channels), self.boxes.is_wide);
        let number = ((height << u32::from(is_wide)) + part) * channels + slot.min(channels - 1);
        let first = 2 * number * self.length;
        let columns = self.memory.start().cast::<i32>().wrapping_add(first);
        [columns, columns.wrapping_add(self.length)]
    }

    /// Adds one row to the columns of a height, and takes another from them, so many `times`.
    #[inline(always)]
    fn slide<V: Vector>(
        &self,
        format: Format,
        is_wide: bool,
        height: usize,
        rows: [Option<u32>; 2],
        times: i32,
    ) {
        let (width, surface) = (self.boxes.size[0], self.job.source.surface);
        let (mask, bits) = (
            V::Int::splat(self.boxes.low_mask()),
            u32::from(self.boxes.low_bits),
        );
        let of_part = closure!(|part: usize| each!(
            |slot| self.lines([height, part, slot])[0].wrapping_add(self.lead)
        ));
        let lines = [of_part(0), of_part(1)];
        for x in V::steps(0..width) {
            // SAFETY: the texels are within the source, and the vectors within their lines. Spare
            // lanes decode to zero.
            unsafe {
                let read = closure!(|row: Option<u32>| match row {
                    Some(y) => V::read(&surface, format, [x, y], width - x),
                    None => [V::splat(0.0); 4],
                });
                let (gained, lost) = (read(rows[0]), read(rows[1]));
                each!(|slot| if format.has(slot) {
                    let add = closure!(|part: usize, change: V::Int| {
                        let sums = lines[part][slot].add(x as usize).cast::<V::Int>();
                        let change = if times == 1 {
                            change
                        } else {
                            change * V::Int::splat(times)
                        };
                        sums.write(sums.read() + change);
                    });
                    if is_wide {
                        let (gained, lost) =
                            (gained[slot].round_to_int(), lost[slot].round_to_int());
                        add(0, (gained & mask) - (lost & mask));
                        add(1, (gained >> bits) - (lost >> bits));
                    } else {
                        add(0, (gained[slot] - lost[slot]).round_to_int());
                    }
                });
            }
        }
    }

    /// Fills the margins of a slot's lines, and makes their running sums.
    #[inline(always)]
    fn scan<V: Vector>(&self, height: usize, slot: usize) {
        let (boxes, [lows, _]) = (self.boxes, self.lines([height, 0, slot]));
        let (mask, bits) = (V::Int::splat(boxes.low_mask()), u32::from(boxes.low_bits));
        for part in 0..1 + usize::from(boxes.is_wide) {
            let ([columns, running], mut carry) =
                (self.lines([height, part, slot]), V::Int::splat(0));
            // SAFETY: the places are within the lines, which are whole vectors with margins of at least two places.
            unsafe {
                for &[place, column] in &self.margins {
                    columns.add(place).write(columns.add(column).read());
                }
                for place in (0..self.length).step_by(V::WIDTH as usize) {
                    let read = closure!(|line: *mut i32| line.add(place).cast::<V::Int>().read());
                    // A column's low parts are carried, so that a row of them fits.
                    let [sums, total] = V::running_sums(match (boxes.is_wide, part) {
                        (false, _) => read(columns),
                        (_, 0) => read(columns) & mask,
                        _ => read(columns) + (read(lows) >> bits),
                    });
                    running.add(place).cast::<V::Int>().write(sums + carry);
                    carry = carry + total;
                }
                let before = |x: u32| running.add(self.lead - 1 + x as usize).read();
                let beyond = self.reach.beyond.iter().map(|(texels, times)| {
                    (before(texels.end).wrapping_sub(before(texels.start))).wrapping_mul(*times)
                });
                self.beyond[height][part][slot].set(beyond.fold(0, i32::wrapping_add));
            }
        }
    }

    #[inline(always)]
    fn draw_row<V: Vector>(&self, boxes: &Boxes, count: u32, y: u32) {
        let (format, width, output) = (boxes.format, boxes.size[0], self.job.output.surface);
        let of_part = closure!(|height: usize, part: usize| each!(|slot| {
            let running = self.lines([height, part, slot])[1].wrapping_add(self.lead);
            (running, self.beyond[height][part][slot].get())
        }));
        let lines = [
            [of_part(0, 0), of_part(0, 1)],
            [of_part(1, 0), of_part(1, 1)],
        ];
        let near = self.reach.near;
        let means = closure!(|x: u32| {
            let mut total = [V::splat(0.0); 4];
            for number in 0..count * count {
                let (across, down) = (number & 1, number >> 1);
                let reach = (near + across) as usize;
                // SAFETY: the margins are wider than the reach.
                let sum = closure!(|part: usize, slot: usize| unsafe {
                    let (line, beyond) = lines[down as usize & 1][part][slot];
                    let center = line.add(x as usize);
                    center.add(reach).cast::<V::Int>().read_unaligned()
                        - center.sub(reach + 1).cast::<V::Int>().read_unaligned()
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
            let at = [
                (V::iota() + x as f32).min(V::splat((width - 1) as f32)),
                V::splat(y as f32),
            ];
            boxes.mean(at, total)
        });
        // SAFETY: the row is in this band.
        unsafe { encode_row(format, output, [0, y], width, means) };
    }

    /// The rows that a box of this height gains and loses as it comes to row `y`, and how often.
    /// At the band's first row it gains all that it holds.
    fn changes(&self, height: usize, y: u32, changes: &mut Vec<([Option<u32>; 2], i32)>) {
        let (boxes, y) = (self.boxes, y as i32);
        let (reach, row) = (boxes.reach + height as u32, |y| wrapped(boxes, 1, y));
        changes.clear();
        if y > self.rows.start as i32 {
            return changes.push(([row(y + reach as i32), row(y - reach as i32 - 1)], 1));
        }
        let Reach { near, beyond } = Reach::new(boxes.wrap[1], boxes.size[1], reach);
        let near = (y - near as i32..=y + near as i32).filter_map(|y| Some((row(y)?, 1)));
        let beyond =
            (beyond.into_iter()).flat_map(|(rows, times)| rows.map(move |row| (row, times)));
        let mut counts = BTreeMap::new();
        for (row, times) in near.chain(beyond) {
            *counts.entry(row).or_insert(0) += times;
        }
        changes.extend(
            counts
                .into_iter()
                .map(|(row, times)| ([Some(row), None], times)),
        );
    }

    #[inline(always)]
    pub fn draw<V: Vector>(&self) {
        let (boxes, mut changes) = (self.boxes, Vec::new());
        let (format, is_wide, count) = (boxes.format, boxes.is_wide, boxes.count());
        // A check reads the clock, which takes as long as a short row does.
        let unchecked = (TEXELS_BETWEEN_CHECKS / boxes.size[0]).next_power_of_two() - 1;
        for y in self.rows.clone() {
            if y & unchecked == 0 {
                interrupt::check();
            }
            for height in 0..count as usize {
                self.changes(height, y, &mut changes);
                for &(rows, times) in &changes {
                    // The usual cases have loops of their own, with no branch.
                    match (is_wide, rows) {
                        (false, [Some(gained), Some(lost)]) => {
                            by_format!(V, [rgb8, rgba8, grey8, any], |format| {
                                self.slide::<V>(
                                    format,
                                    false,
                                    height,
                                    [Some(gained), Some(lost)],
                                    1,
                                )
                            })
                        }
                        _ => by_format!(V, [srgb_rgb8, any], |format| self
                            .slide::<V>(format, is_wide, height, rows, times)),
                    }
                }
                for slot in (0..4).filter(|&slot| format.has(slot)) {
                    self.scan::<V>(height, slot);
                }
            }
            match (count, is_wide) {
                (1, false) => by_format!(V, CHANNELS, |format| {
                    let is_wide = false;
                    self.draw_row::<V>(
                        &Boxes {
                            format,
                            is_wide,
                            ..*boxes
                        },
                        1,
                        y,
                    )
                }),
                _ => stage!(V, self.draw_row::<V>(&{ *boxes }, count, y)),
            }
        }
    }
}
