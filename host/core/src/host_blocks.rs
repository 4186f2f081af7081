//! Compressed blocks that the filters do not read, and that are expanded as their file is.

use super::blocks::SIDE;
use crate::ComponentType;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HostBlocks {
    SignedBc4,
    SignedBc5,
    Bc6h,
    SignedBc6h,
    Bc7,
}

/// The rows of a block's texels, with no gaps.
pub type Texels = [u8; SIDE * SIDE * 8];

impl HostBlocks {
    /// The type and the number of the channels. Signed ones run from -1 to 1.
    pub fn texel(self) -> (ComponentType, usize) {
        match self {
            Self::SignedBc4 => (ComponentType::F32, 1),
            Self::SignedBc5 => (ComponentType::F32, 2),
            Self::Bc6h | Self::SignedBc6h => (ComponentType::F16, 3),
            Self::Bc7 => (ComponentType::U8, 4),
        }
    }

    pub fn bytes(self) -> usize {
        if self == Self::SignedBc4 { 8 } else { 16 }
    }

    pub fn decode(self, block: &[u8]) -> Texels {
        let (mut numbers, pitch) = ([0f32; SIDE * SIDE * 2], SIDE * self.texel().1);
        match self {
            Self::SignedBc4 => bcdec_rs::bc4_float(block, &mut numbers, pitch, true),
            Self::SignedBc5 => bcdec_rs::bc5_float(block, &mut numbers, pitch, true),
            Self::Bc6h | Self::SignedBc6h => bcdec_rs::bc6h_half(
                block,
                bytemuck::cast_slice_mut(&mut numbers),
                pitch,
                self == Self::SignedBc6h,
            ),
            Self::Bc7 => bcdec_rs::bc7(block, bytemuck::cast_slice_mut(&mut numbers), pitch),
        }
        bytemuck::must_cast(numbers)
    }
}
