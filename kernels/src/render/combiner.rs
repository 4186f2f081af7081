//! OpenGL's texture combiners, in which its texture functions can be written too.

use glam::Vec4;

use super::limited;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Function {
    Replace,
    Modulate,
    Add,
    AddSigned,
    Interpolate,
    Subtract,
    Dot3,
}

/// An argument's source, if it is not the number of a stage whose texture it is.
pub const CONSTANT: u8 = 253;
pub const PRIMARY: u8 = 254;
pub const PREVIOUS: u8 = 255;

#[derive(Clone, Copy, Debug)]
#[repr(C, align(4))]
pub struct Argument {
    pub source: u8,
    /// The source's alpha in every channel. Otherwise its colours, and red in place of alpha.
    pub takes_alpha: bool,
    pub one_minus: bool,
    pub spare: u8,
}

#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Combiner {
    pub function: Function,
    pub scale: u8,
    /// How many arguments the function takes.
    pub count: u16,
    pub arguments: [Argument; 3],
}

#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct Stage {
    pub constant: Vec4,
    /// For the colours, and for alpha.
    pub combiners: [Combiner; 2],
}

impl Stage {
    #[inline(always)]
    pub fn apply(
        &self,
        primary: Vec4,
        previous: Vec4,
        ceiling: f32,
        texture: impl Fn(u32) -> Vec4,
    ) -> Vec4 {
        let mut result = Vec4::ZERO;
        // Loops, which keep one copy of the code that reads a texture's result.
        for part in 0..crate::lanes::machine::opaque(2) {
            let combiner = &self.combiners[part as usize & 1];
            let [mut a, mut b, mut c] = [Vec4::ZERO; 3];
            for argument in combiner.arguments.iter().take(combiner.count.into()).rev() {
                let source = match argument.source {
                    CONSTANT => self.constant,
                    PRIMARY => primary,
                    PREVIOUS => previous,
                    stage => texture(stage.into()),
                };
                let operand = if argument.takes_alpha {
                    Vec4::splat(source.w)
                } else {
                    source.with_w(source.x)
                };
                (a, b, c) = (
                    if argument.one_minus {
                        Vec4::ONE - operand
                    } else {
                        operand
                    },
                    a,
                    b,
                );
            }
            let value = match combiner.function {
                Function::Replace => a,
                Function::Modulate => a * b,
                Function::Add => a + b,
                Function::AddSigned => a + b - 0.5,
                Function::Interpolate => a * c + b * (Vec4::ONE - c),
                Function::Subtract => a - b,
                Function::Dot3 => Vec4::splat(4.0 * (a - 0.5).truncate().dot((b - 0.5).truncate())),
            } * f32::from(combiner.scale);
            result = if part == 0 {
                value
            } else {
                result.with_w(value.w)
            };
        }
        limited(result, ceiling)
    }
}
