//! Every way in which a file stores compressed blocks.

use texwarp_kernels::storage::Packing;

use super::{BlockFormat, SIDE};
use crate::ComponentType;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BlockCoding {
    Bc1,
    Bc2,
    Bc3,
    Bc4,
    Bc5,
    SignedBc4,
    SignedBc5,
    Bc6h,
    SignedBc6h,
    Bc7,
    /// Its colours alone, which is also ETC1.
    Etc2,
    Etc2PunchThrough,
    Etc2Alpha,
    EacR,
    EacRg,
    SignedEacR,
    SignedEacRg,
    /// With the width and the height of a block.
    Astc(u8, u8),
    Pvrtc2Bit,
    Pvrtc4Bit,
}

use BlockCoding::*;

impl BlockCoding {
    /// `None` for one that is only read.
    pub fn format(self) -> Option<BlockFormat> {
        Some(match self {
            Bc1 => BlockFormat::Bc1,
            Bc2 => BlockFormat::Bc2,
            Bc3 => BlockFormat::Bc3,
            Bc4 => BlockFormat::Bc4,
            Bc5 => BlockFormat::Bc5,
            Bc7 => BlockFormat::Bc7,
            Etc2 | Etc2PunchThrough | Etc2Alpha => BlockFormat::Etc2,
            EacR => BlockFormat::EacR,
            EacRg => BlockFormat::EacRg,
            _ => return None,
        })
    }

    /// `None` for one that the kernels do not read.
    pub fn packing(self) -> Option<Packing> {
        Some(match self {
            Bc1 => Packing::Bc1,
            Bc2 => Packing::Bc2,
            Bc3 => Packing::Bc3,
            Bc4 => Packing::Bc4,
            Bc5 => Packing::Bc5,
            Etc2 => Packing::Etc2,
            Etc2PunchThrough => Packing::Etc2PunchThrough,
            Etc2Alpha => Packing::Etc2Alpha,
            _ => return None,
        })
    }

    pub fn channels(self) -> usize {
        match self {
            Bc4 | SignedBc4 | EacR | SignedEacR => 1,
            Bc5 | SignedBc5 | EacRg | SignedEacRg => 2,
            Bc6h | SignedBc6h | Etc2 => 3,
            _ => 4,
        }
    }

    /// What it decodes to. Signed channels run from -1 to 1.
    pub fn component(self) -> ComponentType {
        match self {
            SignedBc4 | SignedBc5 | SignedEacR | SignedEacRg => ComponentType::F32,
            Bc6h | SignedBc6h => ComponentType::F16,
            EacR | EacRg => ComponentType::U16,
            _ => ComponentType::U8,
        }
    }

    /// Of one block.
    pub fn bytes(self) -> usize {
        match self {
            Bc1 | Bc4 | SignedBc4 | Etc2 | Etc2PunchThrough | EacR | SignedEacR => 8,
            Pvrtc2Bit | Pvrtc4Bit => 8,
            _ => 16,
        }
    }

    /// Of one block, in texels.
    pub fn size(self) -> [usize; 2] {
        match self {
            Astc(width, height) => [width.into(), height.into()],
            Pvrtc2Bit => [2 * SIDE, SIDE],
            _ => [SIDE; 2],
        }
    }

    /// Whether a texel depends on the blocks around its own.
    pub fn blends_blocks(self) -> bool {
        matches!(self, Pvrtc2Bit | Pvrtc4Bit)
    }

    /// How many blocks a slice of this size has, across and down.
    pub fn counts(self, size: [u32; 2]) -> [usize; 2] {
        let fewest = 1 + usize::from(self.blends_blocks());
        [0, 1].map(|axis| {
            (size[axis] as usize)
                .div_ceil(self.size()[axis])
                .max(fewest)
        })
    }
}
