//! The last levels of a pyramid. They are too few texels to be worth a launch, so the block that is
//! the last to finish its tile makes them.

use super::spare_texels;
use crate::filter::halving::halve;
use crate::filter::level::{Surface, level_size};
use crate::filter::policy::FormatPolicy;
use crate::filter::texel::{Texel, each};
use crate::gpu::shared::shared_array;
use crate::gpu::{atomic, global, scalar, texels, thread};
use crate::lanes::closure;
use crate::launch::BLOCK_THREADS;
use crate::launch::pyramid::TAIL_TEXELS;

shared_array!(earlier_blocks: [u32; 1]);

/// # Safety
/// The whole block calls this, once it has stored its part of the carry.
#[inline(always)]
pub unsafe fn finish<T: FormatPolicy>() {
    // SAFETY: the branches around barriers are the same in all threads. Each block's arrival
    // publishes its carry to the last, and a level is written before a barrier and read after it.
    unsafe {
        let pass = closure!(|| super::pass::<T>());
        if pass().tail.depth == 0 {
            return;
        }
        thread::sync_threads();
        if thread::index() == 0 {
            earlier_blocks().write(atomic::arrive(pass().tail.arrivals));
        }
        thread::sync_threads();
        let [across, down] = pass().shape.blocks();
        if earlier_blocks().read() + 1 != across * down {
            return;
        }
        for level in 0..pass().tail.depth {
            let size = level_size(pass().shape.source_size, pass().shape.depth + level);
            let [width, height] = level_size(size, 1);
            let read = closure!(|x: u32, y: u32| pass().format.trim(match level {
                0 => {
                    let words = atomic::load_published_x4(pass().carry.address_of(x, y, 16));
                    each!(|c| f32::from_bits(words[c]))
                }
                _ => spare_texels()
                    .element((level + 1) % 2 * TAIL_TEXELS + y * size[0] + x)
                    .read(),
            }));
            let mut index = thread::index();
            while index < width * height {
                let (x, y) = (index % width, index / width);
                let texel = along(
                    size[0],
                    x,
                    closure!(|x| along(size[1], y, closure!(|y| read(x, y)))),
                );
                spare_texels()
                    .element(level % 2 * TAIL_TEXELS + index)
                    .write(pass().format.trim(texel));
                let [low, high, pitch, _] =
                    global::load_u32x4(pass().tail.outputs + 16 * u64::from(level));
                let output = Surface {
                    address: u64::from(high) << 32 | u64::from(low),
                    pitch,
                    gather_limit: 0,
                };
                texels::write_one(&output, pass().format, x, y, texel);
                index += BLOCK_THREADS;
            }
            thread::sync_threads();
        }
    }
}

/// Halves an axis at one output. `read` is asked for the texels that this takes.
#[inline(always)]
fn along(size: u32, output: u32, read: impl Fn(u32) -> Texel<f32>) -> Texel<f32> {
    let mut texels = [[0.0; 4]; 3];
    for tap in (0..scalar::opaque(size.min(2 + size % 2))).rev() {
        thread::keep_rolled();
        texels = [read(2 * output + tap), texels[0], texels[1]];
    }
    halve(texels, output as f32, size)
}
