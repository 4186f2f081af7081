//! What a blur finds beyond the edges of its image.

use texwarp_kernels::filter::address::Wrap;
use texwarp_kernels::filter::box_sums::Boxes;
use texwarp_kernels::lanes::Word;

/// The texel that an index stands for, unless that is the border.
#[inline]
pub fn wrapped(boxes: &Boxes, axis: usize, index: i32) -> Option<u32> {
    let (wrap, size) = (boxes.wrap[axis], boxes.size[axis]);
    match wrap {
        _ if (0..size as i32).contains(&index) => Some(index as u32),
        Wrap::Border => None,
        Wrap::Clamp => Some(index.clamp(0, size as i32 - 1) as u32),
        _ => Some(wrap.apply::<f32>(Word(index), size).0 as u32),
    }
}

/// The texels of a line that repeat others of it.
pub struct Margins {
    /// The offset in bytes of each, and of the one that it repeats.
    copies: Vec<[isize; 2]>,
    texel_bytes: usize,
}

impl Margins {
    /// `copies` gives at most `count` texels, each with the one that it repeats.
    pub fn new(texel_bytes: usize, count: usize, copies: impl Iterator<Item = [i32; 2]>) -> Self {
        let mut offsets = Vec::with_capacity(count);
        offsets.extend(copies.map(|pair| pair.map(|x| x as isize * texel_bytes as isize)));
        Self {
            copies: offsets,
            texel_bytes,
        }
    }

    /// Fills `count` lines, whose texels of number 0 lie `pitch` bytes apart from `first` on.
    ///
    /// # Safety
    /// The lines have all the texels, and are this thread's.
    pub unsafe fn fill(&self, first: *mut u8, pitch: usize, count: usize) {
        let fill = match self.texel_bytes {
            2 => Self::copy::<2>,
            4 => Self::copy::<4>,
            6 => Self::copy::<6>,
            8 => Self::copy::<8>,
            12 => Self::copy::<12>,
            _ => Self::copy::<16>,
        };
        // SAFETY: those are the sizes of up to four numbers of two or four bytes.
        unsafe { fill(self, first, pitch, count) }
    }

    /// # Safety
    /// As [`Margins::fill`], with texels of this size.
    unsafe fn copy<const BYTES: usize>(&self, first: *mut u8, pitch: usize, count: usize) {
        for line in (0..count).map(|line| first.wrapping_add(line * pitch)) {
            for &[to, from] in &self.copies {
                // SAFETY: the line has both texels, and a margin never repeats itself.
                unsafe {
                    line.offset(to)
                        .copy_from_nonoverlapping(line.offset(from), BYTES)
                }
            }
        }
    }
}
