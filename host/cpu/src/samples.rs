//! Seeded images of every format, for tests that hold a stage to the kernels' scalar maths.

use std::sync::Arc;

use fastrand::Rng;
use texwarp_core::requests::{Extent, Plane, Rows};
use texwarp_core::{Alpha, Color, ComponentType, Shape, Simd, Workers};
use texwarp_kernels::filter::format::Format;
use texwarp_kernels::lanes::{Stored, Word};

use crate::cpu::Cpu;
use crate::simd::InstructionSet;

/// One for each instruction set that this processor has.
pub fn cpus() -> Vec<Cpu> {
    let workers = Arc::new(Workers::new(2));
    let sets = Simd::ALL
        .iter()
        .filter_map(|&simd| InstructionSet::new(simd).ok());
    let cpu = |instructions| Cpu {
        instructions,
        workers: workers.clone(),
    };
    sets.map(cpu).collect()
}

/// Half of them are taken as they are.
pub fn shape(rng: &mut Rng, size: [u32; 2], components: &[ComponentType]) -> Shape {
    let shape = Shape::new(size, rng.usize(1..=4), *rng.choice(components).unwrap()).unwrap();
    match rng.u8(..4) {
        0 => Shape {
            color: Color::Srgb,
            ..shape
        },
        1 => Shape {
            color: Color::Data,
            alpha: Alpha::Straight,
            ..shape
        },
        _ => shape.verbatim(),
    }
}

pub fn plane(shape: Shape, bytes: &[u8]) -> Plane<'static> {
    let plane = Rows::on_host(Extent::of(&shape)).unwrap().as_plane(shape);
    for (y, row) in (0..).zip(bytes.chunks(shape.row_bytes())) {
        // SAFETY: nothing else has these rows yet.
        unsafe { plane.write_row(y, row) };
    }
    plane
}

pub fn blank(shape: Shape) -> Plane<'static> {
    plane(shape, &vec![7; shape.bytes()])
}

/// Floats of 32 bits are of many magnitudes, or else so small that their means round to either zero. In some
/// images a few are not finite.
pub fn noise(rng: &mut Rng, shape: Shape) -> Plane<'static> {
    let mut bytes = vec![0; shape.bytes()];
    rng.fill(&mut bytes);
    if shape.component() == ComponentType::F32 {
        let (is_tiny, is_spoilt) = (rng.u8(..4) == 0, rng.u8(..3) == 0);
        for number in bytes.chunks_mut(4) {
            let value = match is_tiny {
                _ if is_spoilt && rng.u16(..500) == 0 => {
                    [f32::NAN, f32::INFINITY, f32::NEG_INFINITY][rng.usize(..3)]
                }
                true => f32::from_bits(rng.u32(..) & 0x8000_0001),
                false => (rng.f32() - 0.5) * 2f32.powi(rng.i32(-30..30)),
            };
            number.copy_from_slice(&value.to_ne_bytes());
        }
    }
    plane(shape, &bytes)
}

pub fn texels(plane: &Plane) -> Vec<Stored<f32>> {
    let texels = plane.bytes().chunks(plane.shape.texel_bytes());
    let stored = |texel: &[u8]| {
        let mut words = [0i32; 4];
        bytemuck::bytes_of_mut(&mut words)[..texel.len()].copy_from_slice(texel);
        words.map(Word)
    };
    texels.map(stored).collect()
}

pub fn bytes(format: Format, texels: impl Iterator<Item = Stored<f32>>) -> Vec<u8> {
    let bytes = texels.map(|texel| bytemuck::cast::<_, [u8; 16]>(texel.map(|word| word.0)));
    bytes
        .flat_map(|texel| texel.into_iter().take(format.texel_bytes() as usize))
        .collect()
}
