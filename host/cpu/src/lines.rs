//! Rows of numbers for blurs and pyramids, which treat every channel alike.
//!
//! Where each number is also decoded alike, the channels stay interleaved: a row is one line of grey, in which
//! a texel's neighbour lies a stride away. Any other row is a line for each channel.

use texwarp_core::{Buffer, Result, interrupt};
use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::level::Surface;
use texwarp_kernels::filter::texel::{ALPHA, Texel, each};
use texwarp_kernels::lanes::closure;

use crate::codec::encode_row;
use crate::simd::{CACHE_LINE, Vector};

/// Runs a stage as compiled for the [format of some lines](Lines::format).
macro_rules! by_lines {
    ($V:ty, |$format:ident| $body:expr) => {
        $crate::formats::by_format!(
            $V,
            [
                grey8, grey16, grey_f32, srgb_rgb8, any_rgba8, srgb_grey8, grey_f16, any
            ],
            |$format| $body
        )
    };
}
pub(crate) use by_lines;

/// Runs a stage in which a stride is a constant.
macro_rules! by_stride {
    ($V:ty, |$stride:ident| $body:expr) => {
        $crate::lines::by_stride!(@$V, $stride, $body, 1 => 1, 2 => 2, 3 => 3, _ => 4)
    };
    (@$V:ty, $stride:ident, $body:expr, $($case:pat => $value:literal),*) => {
        match $stride {
            $($case => $crate::simd::stage!($V, {
                let $stride: u32 = $value;
                $body
            }),)*
        }
    };
}
pub(crate) use by_stride;

/// Runs a stage in which a count is a constant, if it is one of those listed.
macro_rules! by_constant {
    ($V:ty, [$($case:literal),*], |$count:ident| $body:expr) => {
        match $count {
            $($case if const { !<$V>::IS_FALLBACK } => $crate::simd::stage!($V, {
                let $count: usize = $case;
                $body
            }),)*
            _ => $crate::simd::stage!($V, $body),
        }
    };
}
pub(crate) use by_constant;

#[derive(Clone, Copy)]
pub struct Lines {
    /// What the same place of each line is decoded from. Its channels count the lines.
    pub format: Format,
    /// The places from one texel to the next.
    pub stride: u32,
}

impl Lines {
    pub fn of(format: Format) -> Self {
        if format != format.verbatim() {
            return Self::by_channel(format);
        }
        Self {
            format: Format {
                channels: 1,
                ..format
            },
            stride: format.channels.into(),
        }
    }

    pub fn by_channel(format: Format) -> Self {
        Self { format, stride: 1 }
    }

    #[inline(always)]
    pub fn count(self) -> usize {
        self.format.channels.into()
    }

    /// The slot of a texel that has a channel.
    #[inline(always)]
    pub fn slot_of(self, channel: usize) -> usize {
        match (self.count() * self.stride as usize, channel) {
            (2, 1) => ALPHA,
            _ => channel,
        }
    }
}

/// The lines of one row, whose memory must outlive it. Vectors may begin at any place.
#[derive(Clone, Copy)]
pub struct Row {
    pub start: *mut f32,
    /// The places from one line to the next.
    pub pitch: usize,
}

impl Row {
    #[inline(always)]
    pub fn skip(self, places: usize) -> Self {
        Self {
            start: self.start.wrapping_add(places),
            ..self
        }
    }

    #[inline(always)]
    pub fn line(self, number: usize) -> *mut f32 {
        self.start.wrapping_add(number * self.pitch)
    }

    #[inline(always)]
    fn line_of(self, format: Format, slot: usize) -> *mut f32 {
        self.line(slot.min(usize::from(format.channels) - 1))
    }

    /// # Safety
    /// Each of the format's lines has a vector from this place on.
    #[inline(always)]
    pub unsafe fn read<V: Vector>(self, format: Format, place: usize) -> Texel<V> {
        each!(|slot| match format.has(slot) {
            // SAFETY: the format has this line.
            true => unsafe { load(self.line_of(format, slot).add(place)) },
            false => V::splat(0.0),
        })
    }

    /// # Safety
    /// As [`Row::read`], and no other thread uses the row.
    #[inline(always)]
    pub unsafe fn write<V: Vector>(self, format: Format, place: usize, texel: Texel<V>) {
        each!(|slot| if format.has(slot) {
            // SAFETY: the format has this line.
            unsafe { store(self.line_of(format, slot).add(place), texel[slot]) }
        });
    }

    /// Stores `length` places in row `y` of the output, from its place `first` on.
    ///
    /// # Safety
    /// The lines have those places and a spare vector, and the output's are this thread's to write.
    #[inline(always)]
    pub unsafe fn encode<V: Vector>(
        self,
        format: Format,
        output: Surface,
        [first, y]: [u32; 2],
        length: usize,
    ) {
        // SAFETY: each vector begins within the lines, and only its lanes within them are stored.
        unsafe {
            if output.is_exporting() {
                let texels = closure!(|place: u32| self.read::<V>(format, place as usize));
                return encode_row(format, output, [first, y], length as u32, texels);
            }
            by_lines!(V, |format| {
                let bytes = format.texel_bytes();
                let start = output.address_of(first, y, bytes) as *mut u8;
                let step = closure!(|place: usize, count: u32| {
                    let stored = format.encode(self.read::<V>(format, place));
                    V::store_texels(start.add(place * bytes as usize), bytes, count, stored);
                });
                each_vector::<V>(length, step);
            })
        }
    }
}

/// # Safety
/// The vector is readable.
#[inline(always)]
pub unsafe fn load<V, T>(start: *const T) -> V {
    // SAFETY: the caller vouches for the bytes, and any make a vector.
    unsafe { start.cast::<V>().read_unaligned() }
}

/// # Safety
/// The vector's bytes are this thread's to write.
#[inline(always)]
pub unsafe fn store<V, T>(start: *mut T, vector: V) {
    // SAFETY: the caller owns the bytes.
    unsafe { start.cast::<V>().write_unaligned(vector) }
}

/// Calls `work` with the first place of each vector of a line, and with how many lanes lie within that. The last
/// vector ends with the line, unless that is shorter than one.
#[inline(always)]
pub fn each_vector<V: Vector>(length: usize, work: impl Fn(usize, u32)) {
    let width = V::WIDTH as usize;
    if length > width {
        for vector in 0..(length - 1) / width {
            work(vector * width, V::WIDTH);
        }
    }
    work(length.saturating_sub(width), length.min(width) as u32);
}

/// Checks for an interrupt once in so many numbers, since a check takes as long as a short row does.
#[derive(Default)]
pub struct Pace {
    unchecked: usize,
}

impl Pace {
    #[inline]
    pub fn count(&mut self, numbers: usize) {
        const NUMBERS_BETWEEN_CHECKS: usize = 1 << 18;
        self.unchecked += numbers;
        if self.unchecked >= NUMBERS_BETWEEN_CHECKS {
            self.unchecked = 0;
            interrupt::check();
        }
    }
}

/// Memory that begins at a cache line. The allocator takes several times as long if it is asked to align.
pub struct Aligned(Buffer);

impl Aligned {
    pub fn uninitialized(bytes: usize) -> Result<Self> {
        Buffer::uninitialized(bytes + CACHE_LINE, 1).map(Self)
    }

    pub fn zeroed(bytes: usize) -> Result<Self> {
        Buffer::zeroed(bytes + CACHE_LINE, 1).map(Self)
    }

    #[inline]
    pub fn start<T>(&self) -> *mut T {
        let start = self.0.start();
        start
            .wrapping_add(start.addr().wrapping_neg() % CACHE_LINE)
            .cast()
    }
}
