//! The texels that one tile reads, with the wrap mode applied so that a lookup needs no tests, and
//! decoded once for all its taps.

use std::cell::RefCell;

use texwarp_kernels::filter::address::Wrap;
use texwarp_kernels::filter::format::{Component, Format};
use texwarp_kernels::filter::level::{Level, Surface};
use texwarp_kernels::filter::state::{Interpolation, SamplerState};
use texwarp_kernels::filter::texel::{Texel, each};
use texwarp_kernels::lanes::{Word, closure};

use crate::built::assert_built;
use crate::formats::by_format;
use crate::simd::{Vector, WIDEST, srgb};

/// A turned tile that shrinks by two reads this many.
const MOST_TEXELS: usize = 112 * 112;

/// The bytes of a decoded texel, whose slots are the lanes of a quad.
pub const QUAD: u32 = size_of::<Texel<f32>>() as u32;

/// The corners of a convex quadrilateral, in reading order.
pub type Outline = [[f32; 2]; 4];

/// Memory that a thread keeps for its patches.
#[derive(Default)]
pub struct Room {
    pub stored: Vec<u128>,
    pub decoded: Vec<u128>,
}

impl Room {
    pub fn with<T>(work: impl FnOnce(&mut Self) -> T) -> T {
        thread_local!(static ROOM: RefCell<Room> = RefCell::default());
        ROOM.with_borrow_mut(work)
    }
}

/// A rectangle of texels. [`Surface::GATHER_BYTES`] may be read at each.
#[derive(Clone, Copy)]
pub struct Patch {
    pub start: *const u8,
    /// The bytes from one texel to the next, and from one row to the next.
    pub stride: u32,
    pub pitch: u32,
    /// Where the first lies on its level.
    pub corner: [i32; 2],
    pub size: [u32; 2],
}

impl Patch {
    /// The texels from each first up to each end, and at least a vector of columns: the level's own,
    /// or else a copy. `None` if that would be too large, or no stored texel is the border colour.
    ///
    /// # Safety
    /// The level is readable. The patch lasts as long as it and `room`.
    #[inline(always)]
    pub unsafe fn stored(
        state: &SamplerState,
        level: &Level,
        texels: [[i32; 2]; 2],
        room: &mut Vec<u128>,
    ) -> Option<Self> {
        let ([[left, right], [top, bottom]], Level { surface, size, .. }) = (texels, level);
        let (width, height) = (
            right.abs_diff(left).max(WIDEST as u32),
            bottom.abs_diff(top),
        );
        let stride = state.format.texel_bytes();
        let patch = Self {
            start: surface.address as *const u8,
            stride,
            pitch: surface.pitch,
            corner: [left, top],
            size: [width, height],
        };
        let [last_x, last_y] =
            [0, 1].map(|axis| i64::from(patch.corner[axis]) + i64::from(patch.size[axis]) - 1);
        let is_inside = left.min(top) >= 0 && last_x < size[0].into() && last_y < size[1].into();
        if is_inside
            && last_y * i64::from(surface.pitch) + last_x * i64::from(stride)
                < surface.gather_limit.into()
        {
            assert_built(surface.address, [left..last_x as i32 + 1, top..bottom]);
            let start = surface.address_of(left as u32, top as u32, stride) as *const u8;
            return Some(Self { start, ..patch });
        }
        // SAFETY: the caller vouches for the level, which is all that the copy reads.
        unsafe { patch.copy(state, level, room) }
    }

    #[inline(never)]
    unsafe fn copy(
        self,
        state: &SamplerState,
        level: &Level,
        room: &mut Vec<u128>,
    ) -> Option<Self> {
        let ([width, height], bytes, format) = (
            self.size.map(|side| side as usize),
            self.stride as usize,
            state.format,
        );
        let border = format.encode::<f32>(state.border);
        let is_storable = format.decode::<f32>(border).map(f32::to_bits)
            == format.trim(state.border).map(f32::to_bits);
        if width * height > MOST_TEXELS || (state.wrap.contains(&Wrap::Border) && !is_storable) {
            return None;
        }
        let wrapped = |axis: usize, offset: usize| {
            let (index, size, wrap) = (
                self.corner[axis] + offset as i32,
                level.size[axis],
                state.wrap[axis],
            );
            let [within, _] = wrap.apply_two::<f32>([Word(index); 2], size, level.per_length[axis]);
            (wrap != Wrap::Border || within.0 == index).then_some(within.0 as u32)
        };
        // Runs of columns that follow each other in the level, or are all border.
        let mut runs = Vec::<(Option<u32>, usize)>::new();
        for column in (0..width).map(|x| wrapped(0, x)) {
            match runs.last_mut() {
                Some((first, length)) if first.map(|first| first + *length as u32) == column => {
                    *length += 1
                }
                _ => runs.push((column, 1)),
            }
        }
        let border = border.map(|word| word.0.to_le_bytes()).as_flattened()[..bytes].repeat(width);
        let start = reserve(room, width * height * bytes);
        let mut target = start;
        for row in (0..height).map(|y| wrapped(1, y)) {
            for &(first, length) in &runs {
                let source = match first.zip(row) {
                    Some((x, y)) => {
                        let (left, top) = (x as i32, y as i32);
                        assert_built(
                            level.surface.address,
                            [left..left + length as i32, top..top + 1],
                        );
                        level.surface.address_of(x, y, self.stride) as *const u8
                    }
                    None => border.as_ptr(),
                };
                // SAFETY: the run is within the level or the border's row, and there is room for it.
                unsafe { target.copy_from_nonoverlapping(source, length * bytes) };
                target = target.wrapping_add(length * bytes);
            }
        }
        Some(Self {
            start,
            pitch: (width * bytes) as u32,
            ..self
        })
    }

    /// From the start to a texel of the level, modulo 2^32.
    #[inline(always)]
    pub fn offset_of(&self, [x, y]: [i32; 2]) -> i32 {
        let along = |steps: i32, bytes: u32| steps.wrapping_mul(bytes as i32);
        along(x.wrapping_sub(self.corner[0]), self.stride)
            .wrapping_add(along(y.wrapping_sub(self.corner[1]), self.pitch))
    }

    /// Whether an interpolation can read stored texels as they are.
    #[inline(always)]
    pub fn is_decoded(&self, format: Format, kind: Interpolation) -> bool {
        format.component == Component::F32
            && format == format.verbatim()
            && (format.channels == 1
                || format.channels == 4
                || (format.channels == 3 && kind == Interpolation::Linear))
    }

    /// Decodes each texel to a quad, or grey to one number if it `packs_grey`. Given an outline, texels
    /// further than `radius` from it along either axis may be left out. `None` if there are too many.
    ///
    /// # Safety
    /// The patch is readable. The result lasts as long as `room`.
    #[inline(always)]
    pub unsafe fn decode<V: Vector>(
        &self,
        format: Format,
        packs_grey: bool,
        outline: Option<Outline>,
        radius: f32,
        room: &mut Vec<u128>,
    ) -> Option<Self> {
        let ([width, height], is_packed) = (self.size, packs_grey && format.channels == 1);
        if u64::from(width) * u64::from(height) > MOST_TEXELS as u64 {
            return None;
        }
        let stride = if is_packed { 4 } else { QUAD };
        let (pitch, sides) = (width * stride, &Sides::new(outline, radius));
        let (source, start) = (*self, reserve(room, (pitch * height) as usize));
        // A row's ends take long to work out, so that is done a row ahead.
        let mut next = sides.columns(0, width);
        by_format!(V, USUAL, |format| for y in 0..height {
            let [left, right] = std::mem::replace(&mut next, sides.columns(y + 1, width));
            let row = source
                .start
                .wrapping_add(y as usize * source.pitch as usize);
            for x in V::steps(left..right).map(|x| x.min(width - V::WIDTH)) {
                // SAFETY: the vector of texels is within both patches.
                unsafe {
                    let source = row.add((x * format.texel_bytes()) as usize);
                    let target = start.add((y * pitch + x * stride) as usize);
                    decode_vector::<V>(format, is_packed && format.channels == 1, source, target);
                }
            }
        });
        Some(Self {
            start,
            stride,
            pitch,
            ..*self
        })
    }
}

/// # Safety
/// A vector of texels is readable at `source`, and `target` has room for their quads or packed numbers.
#[inline(always)]
unsafe fn decode_vector<V: Vector>(
    format: Format,
    is_packed: bool,
    source: *const u8,
    target: *mut u8,
) {
    // SAFETY: each way reads one vector of texels, and writes a quad or, if packed, a number for each.
    unsafe {
        match (srgb::is_quicker::<V>(format), is_packed, format.channels) {
            (true, true, _) => return srgb::decode_numbers::<V>(source, target.cast()),
            (true, _, 3) => return srgb::decode_texels::<V>(source, target.cast()),
            _ => {}
        }
        let texels = format.decode::<V>(V::load_texels(source, format.texel_bytes(), V::WIDTH));
        if is_packed {
            return target.cast::<V>().write_unaligned(texels[0]);
        }
        let quads = V::transpose_quads(texels);
        let address = closure!(|texel: usize| target.add(texel * QUAD as usize));
        each!(|i| quads[i].store_quads(closure!(|quad: usize| address(4 * quad + i))));
    }
}

/// At least `bytes`, with a gather's worth after them.
#[inline(always)]
fn reserve(room: &mut Vec<u128>, bytes: usize) -> *mut u8 {
    let length = (bytes + Surface::GATHER_BYTES).div_ceil(size_of::<u128>());
    if room.len() < length {
        room.resize(length, 0);
    }
    room.as_mut_ptr().cast()
}

/// The edges of an outline, moved outwards: for each, the least and the greatest column that it allows
/// on row 0, and their change with each row.
struct Sides([[f32; 4]; 3]);

impl Sides {
    #[inline(always)]
    fn new(outline: Option<Outline>, radius: f32) -> Self {
        /// For the rounding of positions.
        const SLACK: f32 = 1.0 / 8.0;
        let [mut least, mut most, mut slopes] = [[f32::MIN; 4], [f32::MAX; 4], [0.0; 4]];
        if let Some([a, b, c, d]) = outline {
            for (edge, [from, to]) in [[a, b], [b, d], [d, c], [c, a]].into_iter().enumerate() {
                if (to[1] - from[1]).abs() >= 1.0 {
                    let slope = (to[0] - from[0]) / (to[1] - from[1]);
                    let [p, q, r, s] = [a, b, c, d].map(|[x, y]| x - slope * y);
                    let margin = (radius + SLACK) * (1.0 + slope.abs());
                    (least[edge], most[edge]) = (
                        p.min(q).min(r.min(s)) - margin,
                        p.max(q).max(r.max(s)) + margin,
                    );
                    slopes[edge] = slope;
                }
            }
        }
        Self([least, most, slopes])
    }

    /// The first column of a row and the one after its last.
    #[inline(always)]
    fn columns(&self, y: u32, width: u32) -> [u32; 2] {
        let ([least, most, slopes], mut ends) = (&self.0, [0.0, width as f32]);
        for edge in 0..4 {
            let shift = slopes[edge] * y as f32;
            let (left, right) = (least[edge] + shift + 1.0, most[edge] + shift + 1.0);
            ends = [
                if left > ends[0] { left } else { ends[0] },
                if right < ends[1] { right } else { ends[1] },
            ];
        }
        ends.map(|end| end as u32)
    }
}
