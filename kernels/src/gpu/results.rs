//! A block's results. They wait in shared memory, so that its warps store whole sectors, whichever
//! thread made each pixel and however the output is laid out.

use super::arrays::Run;
use super::shared::{Shared, shared_array};
use super::{arrays, global, scalar, thread};
use crate::filter::convert::{Export, Scalar, converted, split};
use crate::filter::format::{Component, Format};
use crate::filter::level::Surface;
use crate::filter::texel::{Texel, each};
use crate::lanes::{Word, closure};
use crate::launch::{BLOCK_THREADS, BLOCK_WARPS, ROW_ALIGNMENT, WARP_LANES, results_pitch};

const STRIPE_BYTES: u32 = 4096;

shared_array!(stripe: [u8; STRIPE_BYTES]);

/// Rows of stored texels.
#[derive(Clone, Copy)]
pub struct Results {
    start: Shared<u8>,
    pitch: u32,
    number_bytes: u32,
    channels: u32,
}

impl Results {
    /// `start` is a multiple of 16.
    #[inline(always)]
    pub fn new(start: Shared<u8>, width: u32, number_bytes: u32, channels: u32) -> Self {
        Self {
            start,
            pitch: results_pitch(width, number_bytes * channels),
            number_bytes,
            channels,
        }
    }

    #[inline(always)]
    pub fn of_format(start: Shared<u8>, width: u32, format: Format) -> Self {
        Self::new(
            start,
            width,
            format.component.bytes(),
            format.channels.into(),
        )
    }

    /// Rows of a warp's width in memory of their own, and how many of them it holds.
    #[inline(always)]
    pub fn in_stripes(format: Format) -> (Self, u32) {
        let rows = match format.texel_bytes() {
            ..=4 => STRIPE_BYTES / (4 * WARP_LANES),
            5..=8 => STRIPE_BYTES / (8 * WARP_LANES),
            _ => STRIPE_BYTES / (16 * WARP_LANES),
        };
        (Self::of_format(stripe(), WARP_LANES, format), rows)
    }

    /// The first byte after this many rows.
    #[inline(always)]
    pub fn after(&self, rows: u32) -> Shared<u8> {
        self.start.element(rows * self.pitch)
    }

    #[inline(always)]
    fn number(&self, x: u32, y: u32, channel: u32) -> Shared<u8> {
        (self.after(y)).element((x * self.channels + channel) * self.number_bytes)
    }

    /// Visits each number of a run, at its place here and at its address in an array.
    #[inline(always)]
    pub fn walk(&self, run: Run, (mut address, step): (u64, i64), visit: impl Fn(Shared<u8>, u64)) {
        let mut place = self.number(run.first[0], run.first[1], run.channel);
        let stride = run.step[0] * self.channels * self.number_bytes + run.step[1] * self.pitch;
        let end = place.element(run.count * stride);
        loop {
            thread::keep_rolled();
            visit(place, address);
            (place, address) = (place.element(stride), address.wrapping_add_signed(step));
            if place.address() == end.address() {
                return;
            }
        }
    }

    /// Encodes a texel.
    ///
    /// # Safety
    /// The rows are of this format and hold the pixel, which has one thread between two barriers.
    #[inline(always)]
    pub unsafe fn put(&self, format: Format, x: u32, y: u32, texel: Texel<f32>) {
        let (place, bytes) = (self.number(x, y, 0), self.number_bytes);
        // SAFETY: each store is within the texel, and aligned since its size divides the texel's.
        unsafe {
            if format.channels == 3 {
                let [red, green, blue, _] = if format.component == Component::U8 {
                    let codes = format.codes(texel);
                    each!(|c| scalar::to_byte(codes[c]))
                } else {
                    split::<f32>(format.encode(texel), bytes).map(|number| number.0 as u32)
                };
                place.write_number::<0>(bytes, red);
                place.write_number::<1>(bytes, green);
                return place.write_number::<2>(bytes, blue);
            }
            let words = format.encode(texel).map(|word| word.0 as u32);
            match format.texel_bytes() {
                16 => place.cast().write(words),
                8 => place.cast().write([words[0], words[1]]),
                bytes => place.write_number::<0>(bytes, words[0]),
            }
        }
    }

    /// Takes the first rows and columns to an output, which may be [exporting](Surface::is_exporting).
    ///
    /// # Safety
    /// The whole block calls this, after a barrier that followed its last `put`. The output holds these
    /// pixels from `corner` on, and no other block writes them.
    #[inline(always)]
    pub unsafe fn store(&self, output: &Surface, corner: [u32; 2], size: [u32; 2]) {
        // SAFETY: the address of an exporting surface is that of an `Export` that the host wrote.
        unsafe {
            let export = output
                .is_exporting()
                .then(closure!(|| &*(output.address as *const Export)));
            self.store_either(export, output, corner, size);
        }
    }

    /// [`Results::store`] through an export.
    ///
    /// # Safety
    /// As there.
    #[inline(always)]
    pub unsafe fn export(&self, export: &Export, corner: [u32; 2], size: [u32; 2]) {
        // SAFETY: the surface is not used.
        unsafe { self.store_either(Some(export), &Surface::default(), corner, size) }
    }

    #[inline(always)]
    unsafe fn store_either(
        &self,
        export: Option<&Export>,
        rows: &Surface,
        [left, top]: [u32; 2],
        size: [u32; 2],
    ) {
        let bytes = self.number_bytes * self.channels;
        let (first, pitch) = match export {
            None => (rows.address_of(left, top, bytes), i64::from(rows.pitch)),
            Some(export @ Export { to, .. }) => {
                let is_packed = to.strides[0] == bytes.into()
                    && (self.channels == 1 || to.strides[2] == self.number_bytes.into());
                if !(export.copies && is_packed) {
                    // SAFETY: the array holds the pixels.
                    return unsafe { self.convert(export, [left, top], size) };
                }
                (to.address_of(left, top), to.strides[1])
            }
        };
        // SAFETY: the output has rows of these texels from `first` on.
        unsafe { self.copy(first, pitch, size[0] * bytes, size[1]) }
    }

    /// Copies rows of `length` bytes, in the widest stores that their addresses allow.
    #[inline(always)]
    unsafe fn copy(&self, first: u64, pitch: i64, length: u32, height: u32) {
        let row = closure!(|y: u32| first.wrapping_add_signed(i64::from(y) * pitch));
        let (misalignment, mut copied) = (first as u32 | pitch as u32, 0);
        // SAFETY: each store is within a row, is aligned, and has one thread.
        unsafe {
            if misalignment % 16 == 0 {
                copied = length & !(ROW_ALIGNMENT - 1);
                let mut index = thread::index();
                while index < copied / 16 * height {
                    thread::keep_rolled();
                    let [piece, y] = scalar::divided(index, copied / 16);
                    let words = self.after(y).cast::<[u32; 4]>().element(piece).read();
                    global::store_u32x4(row(y) + u64::from(16 * piece), words);
                    index += BLOCK_THREADS;
                }
            }
            // A warp takes a row. It starts at a sector's edge, so that no two of its stores share one.
            let by_rows = closure!(|bytes: u32, start: u32, end: u32| {
                let mut y = thread::warp_id();
                while y < height {
                    let lead = (row(y) as u32).wrapping_add(start) % ROW_ALIGNMENT;
                    let mut at = (start + bytes * thread::lane_id()) as i32 - lead as i32;
                    while at < end as i32 {
                        thread::keep_rolled();
                        if at >= start as i32 {
                            let bits = self.after(y).element(at as u32).read_number(bytes);
                            arrays::store_number(row(y) + u64::from(at as u32), bytes, bits);
                        }
                        at += (bytes * WARP_LANES) as i32;
                    }
                    y += BLOCK_WARPS;
                }
            });
            if misalignment % 16 != 0 && misalignment % 4 == 0 {
                copied = length & !3;
                by_rows(4, 0, copied);
            }
            if copied < length {
                by_rows(1, copied, length);
            }
        }
    }

    /// Converts each number, and stores it alone.
    #[inline(always)]
    unsafe fn convert(&self, export: &Export, corner: [u32; 2], size: [u32; 2]) {
        let (to, copies) = (export.to, export.copies);
        let from = if self.number_bytes == 1 {
            Scalar::U8
        } else {
            export.from
        };
        // SAFETY: each number is within the rows and the array, and has one thread.
        let visit = closure!(|run: Run| unsafe {
            let target = run.within(&to, corner);
            let copy = closure!(|bytes: u32| self.walk(
                run,
                target,
                closure!(|place: Shared<u8>, address| {
                    arrays::store_number(address, bytes, place.read_number(bytes))
                })
            ));
            let convert = closure!(|scalar: Scalar| {
                let scaling = [
                    export.scale[run.channel as usize % 4],
                    export.offset[run.channel as usize % 4],
                ];
                self.walk(
                    run,
                    target,
                    closure!(|place: Shared<u8>, address| {
                        let bits = converted::<f32>(
                            Word(place.read_number(self.number_bytes) as i32),
                            [from, scalar],
                            scaling,
                        );
                        arrays::store_number(address, scalar.bytes(), bits.0 as u32)
                    }),
                )
            });
            // The usual types have loops of their own, which do not look at the type.
            match (copies, self.number_bytes, to.scalar) {
                (true, 1, _) => copy(1),
                (true, 2, _) => copy(2),
                (true, _, _) => copy(4),
                (_, _, Scalar::F32) => convert(Scalar::F32),
                (_, _, Scalar::F16) => convert(Scalar::F16),
                (_, _, other) => convert(other),
            }
        });
        arrays::for_each_run(&to, size, self.channels, visit);
    }
}
