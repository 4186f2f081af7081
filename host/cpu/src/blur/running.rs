//! A blur by running sums. The sum of each column gains a row and loses one, and a box's is the
//! difference of two sums along those.

use std::ops::Range;

use texwarp_core::requests::BlurRequest;
use texwarp_core::{Buffer, Result};
use texwarp_kernels::filter::address::Wrap;
use texwarp_kernels::filter::box_sums::{Boxes, LOW_BITS};
use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::{Int, Word, closure};

use crate::codec::encode_row;
use crate::cpu::Cpu;
use crate::formats::by_format;
use crate::simd::{CACHE_LINE, Vector, WIDEST, stage, vectorised};

const LOW_MASK: i32 = (1 << LOW_BITS) - 1;

pub fn run(cpu: &Cpu, jobs: &[(&BlurRequest, Boxes)]) -> Result<()> {
    // Each band first adds up a box's height of rows, so there are no more than threads.
    let share = cpu.workers.threads().div_ceil(jobs.len().max(1)) as u32;
    let band_rows = |boxes: &Boxes| boxes.size[1].div_ceil(share).max(boxes.reach);
    let bands = jobs
        .iter()
        .map(|(_, boxes)| boxes.size[1].div_ceil(band_rows(boxes)) as usize);
    let texels = jobs.iter().map(|(job, _)| job.source.shape.texels()).sum();
    cpu.try_each_part(bands, texels, &|index, band| {
        let (job, boxes) = &jobs[index];
        let top = band as u32 * band_rows(boxes);
        let band = Band::new(job, boxes, top..boxes.size[1].min(top + band_rows(boxes)))?;
        vectorised!(cpu.instructions, |V| band.draw::<V>());
        Ok(())
    })
}

struct Band<'a> {
    job: &'a BlurRequest<'a>,
    boxes: &'a Boxes,
    rows: Range<u32>,
    /// Two lines for each [`Line`]: the sums of the columns, and the running sums of those.
    memory: Buffer,
    /// The places in a line before the first column's, and all of its places.
    lead: usize,
    length: usize,
    /// Each place beside the image, with that of the column which it repeats.
    margins: Vec<[usize; 2]>,
}

/// What a line sums: the height's number, the low or the high part if they are wide, and the slot.
type Line = [usize; 3];

/// The texel that an index stands for, unless that is the border.
fn wrapped(boxes: &Boxes, axis: usize, index: i32) -> Option<u32> {
    let (wrap, size) = (boxes.wrap[axis], boxes.size[axis]);
    if (0..size as i32).contains(&index) {
        return Some(index as u32);
    }
    (wrap != Wrap::Border).then(|| wrap.apply::<f32>(Word(index), size).0 as u32)
}

impl<'a> Band<'a> {
    fn new(job: &'a BlurRequest, boxes: &'a Boxes, rows: Range<u32>) -> Result<Self> {
        let (width, margin) = (boxes.size[0] as i32, (boxes.reach + boxes.count()) as i32);
        let lead = (margin as usize).next_multiple_of(WIDEST);
        let length = 2 * lead + (width as usize).next_multiple_of(WIDEST);
        let place = |x: i32| lead.wrapping_add_signed(x as isize);
        let margins = (-margin..0).chain(width..width + margin);
        Ok(Self {
            job,
            boxes,
            rows,
            memory: Buffer::zeroed(
                16 * boxes.count() as usize * length * size_of::<i32>(),
                CACHE_LINE,
            )?,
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
        let first = 2 * ((2 * height + part) * 4 + slot) * self.length;
        let columns = self.memory.start().cast::<i32>().wrapping_add(first);
        [columns, columns.wrapping_add(self.length)]
    }

    /// Adds one row to the columns of a height, and takes another from them.
    #[inline(always)]
    fn slide<V: Vector>(
        &self,
        format: Format,
        is_wide: bool,
        height: usize,
        rows: [Option<u32>; 2],
    ) {
        let (width, surface) = (self.boxes.size[0], self.job.source.surface);
        let lines = [0, 1]
            .map(|part| each!(|slot| self.lines([height, part, slot])[0].wrapping_add(self.lead)));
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
                        sums.write(sums.read() + change);
                    });
                    if is_wide {
                        let (gained, lost) =
                            (gained[slot].round_to_int(), lost[slot].round_to_int());
                        add(
                            0,
                            (gained & V::Int::splat(LOW_MASK)) - (lost & V::Int::splat(LOW_MASK)),
                        );
                        add(1, (gained >> LOW_BITS) - (lost >> LOW_BITS));
                    } else {
                        add(0, (gained[slot] - lost[slot]).round_to_int());
                    }
                });
            }
        }
    }

    /// Fills a line's margins, and makes its running sums.
    #[inline(always)]
    fn scan<V: Vector>(&self, line: Line) {
        let ([columns, running], mut carry) = (self.lines(line), V::Int::splat(0));
        // SAFETY: the places are within the lines, which are whole vectors.
        unsafe {
            for &[place, column] in &self.margins {
                columns.add(place).write(columns.add(column).read());
            }
            for place in (0..self.length).step_by(V::WIDTH as usize) {
                let [sums, total] = V::running_sums(columns.add(place).cast::<V::Int>().read());
                running.add(place).cast::<V::Int>().write(sums + carry);
                carry = carry + total;
            }
        }
    }

    #[inline(always)]
    fn draw_row<V: Vector>(&self, boxes: &Boxes, count: u32, y: u32) {
        let (format, width, output) = (boxes.format, boxes.size[0], self.job.output.surface);
        let (first, length) = (self.lines([0; 3])[1].wrapping_add(self.lead), self.length);
        let means = closure!(|x: u32| {
            let mut total = [V::splat(0.0); 4];
            for number in 0..count * count {
                let (across, down) = (number & 1, number >> 1);
                let reach = (boxes.reach + across) as usize;
                // SAFETY: the margins are wider than the reach.
                let sum = closure!(|part: usize, slot: usize| unsafe {
                    let center = first
                        .add(2 * ((2 * down as usize + part) * 4 + slot) * length + x as usize);
                    center.add(reach).cast::<V::Int>().read_unaligned()
                        - center.sub(reach + 1).cast::<V::Int>().read_unaligned()
                });
                let share = V::splat(boxes.share(across) * boxes.share(down));
                total = each!(|slot| match (format.has(slot), boxes.is_wide) {
                    (false, _) => total[slot],
                    (_, false) => V::from_int(sum(0, slot)).fma(share, total[slot]),
                    (_, true) => {
                        let low = sum(0, slot);
                        let high = sum(1, slot) + (low >> LOW_BITS);
                        Boxes::widen::<V>(high, low & V::Int::splat(LOW_MASK))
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
        unsafe { encode_row(format, output, y, width, means) };
    }

    #[inline(always)]
    fn draw<V: Vector>(&self) {
        let (boxes, top) = (self.boxes, self.rows.start as i32);
        let (format, is_wide, count) = (boxes.format, boxes.is_wide, boxes.count());
        for y in top - 2 * (boxes.reach + count) as i32..self.rows.end as i32 {
            for height in 0..count as usize {
                let reach = boxes.reach as i32 + height as i32;
                let row = |y: i32| wrapped(boxes, 1, y).filter(|_| y >= top - reach);
                // The usual cases have loops of their own, with no branch.
                match (is_wide, [row(y + reach), row(y - reach - 1)]) {
                    (false, [Some(gained), Some(lost)]) => {
                        by_format!(V, [rgb8, rgba8, grey8, any], |format| {
                            self.slide::<V>(format, false, height, [Some(gained), Some(lost)])
                        })
                    }
                    (_, rows) => by_format!(V, [srgb_rgb8, any], |format| self
                        .slide::<V>(format, is_wide, height, rows)),
                }
                for part in 0..usize::from(y >= top) << u32::from(is_wide) {
                    for slot in (0..4).filter(|&slot| format.has(slot)) {
                        self.scan::<V>([height, part, slot]);
                    }
                }
            }
            match (count, is_wide) {
                _ if y < top => {}
                (1, false) => by_format!(V, CHANNELS, |format| {
                    let is_wide = false;
                    self.draw_row::<V>(
                        &Boxes {
                            format,
                            is_wide,
                            ..*boxes
                        },
                        1,
                        y as u32,
                    )
                }),
                _ => stage!(V, self.draw_row::<V>(&{ *boxes }, count, y as u32)),
            }
        }
    }
}
