//! The greatest magnitudes in a gradient, which its scatter is scaled by.

use std::sync::Mutex;

use texwarp_core::{PixelView, lock};
use texwarp_kernels::filter::adjoint::magnitude;
use texwarp_kernels::filter::headroom::is_finite;
use texwarp_kernels::lanes::{Int, Mask, closure};

use crate::cpu::Cpu;
use crate::simd::{Staged, Vector, WIDEST, vectorised};

#[derive(Clone, Copy)]
pub struct Peaks {
    /// Each channel's greatest [`magnitude`].
    pub magnitudes: [u32; 4],
    /// Every number is.
    pub is_finite: bool,
}

const NONE: Peaks = Peaks {
    magnitudes: [0; 4],
    is_finite: true,
};

/// The images hold `f32`.
pub fn find(cpu: &Cpu, images: &[PixelView]) -> Vec<Peaks> {
    let all = Mutex::new(vec![NONE; images.len()]);
    let sizes = Vec::from_iter(images.iter().map(|image| image.shape.size));
    cpu.share_rows(&sizes, &|index, rows| {
        let own = vectorised!(cpu.instructions, |V| of_rows::<V>(images[index], rows));
        let peaks = &mut lock(&all)[index];
        peaks.magnitudes = std::array::from_fn(|c| peaks.magnitudes[c].max(own.magnitudes[c]));
        peaks.is_finite &= own.is_finite;
    });
    std::mem::take(&mut lock(&all))
}

#[inline(always)]
fn of_rows<V: Vector>(image: PixelView, rows: std::ops::Range<u32>) -> Peaks {
    // Three vectors hold whole texels of any number of channels.
    let (mut greatest, mut are_finite) = ([V::Int::splat(0); 3], V::Mask::splat(true));
    let length = (image.shape.row_bytes() / 4) as u32;
    for y in rows {
        let row = image.row(y).as_ptr();
        for first in (0..length).step_by(3 * V::WIDTH as usize) {
            let mut take = closure!(|vector: usize| {
                let at = first + vector as u32 * V::WIDTH;
                if at < length {
                    // SAFETY: the row has so many more numbers.
                    let numbers = V::from_bits(
                        unsafe { V::load_texels(row.add(4 * at as usize), 4, length - at) }[0],
                    );
                    greatest[vector] = greatest[vector].max(magnitude(numbers));
                    are_finite = are_finite & is_finite(numbers);
                }
            });
            take(0);
            take(1);
            take(2);
        }
    }
    let (lanes, mut magnitudes) = (Staged::<{ 3 * WIDEST }>::of(greatest), [0; 4]);
    for lane in 0..3 * V::WIDTH as usize {
        let peak = &mut magnitudes[lane % image.channels()];
        // SAFETY: three vectors have been staged.
        *peak = u32::max(*peak, unsafe { lanes.lane(lane) } as u32);
    }
    Peaks {
        magnitudes,
        is_finite: are_finite.all(),
    }
}
