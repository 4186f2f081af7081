//! The block formats that are written.

use super::BlockCoding;
use crate::named_enum;

named_enum! {
    /// A format of compressed blocks of 4x4 texels.
    BlockFormat as "block format" {
        /// Colour, with alpha on or off, in 4 bits a texel. It is also called DXT1 or S3TC.
        Bc1 = "bc1",
        /// Colour and 16 steps of alpha, in 8 bits a texel.
        Bc2 = "bc2",
        /// Colour and smooth alpha, in 8 bits a texel.
        Bc3 = "bc3",
        /// One channel, in 4 bits a texel.
        Bc4 = "bc4",
        /// Two channels, as of a normal map, in 8 bits a texel.
        Bc5 = "bc5",
    } apart "They are BC1 to BC5, which every build writes to both DDS and KTX2." {
        /// The best colour and alpha for desktops, in 8 bits a texel.
        Bc7 = "bc7",
        /// Colour for phones, in 4 bits a texel, or with alpha in 8. ETC1 is read as this.
        Etc2 = "etc2",
        /// One channel of 11 bits for phones, in 4 bits a texel.
        EacR = "eac-r",
        /// Two such channels, as of a normal map, in 8 bits a texel.
        EacRg = "eac-rg",
    }
}

impl BlockFormat {
    /// What an image is stored as.
    #[doc(hidden)]
    pub fn coding(self, has_alpha: bool) -> BlockCoding {
        match self {
            Self::Bc1 => BlockCoding::Bc1,
            Self::Bc2 => BlockCoding::Bc2,
            Self::Bc3 => BlockCoding::Bc3,
            Self::Bc4 => BlockCoding::Bc4,
            Self::Bc5 => BlockCoding::Bc5,
            Self::Bc7 => BlockCoding::Bc7,
            Self::Etc2 if has_alpha => BlockCoding::Etc2Alpha,
            Self::Etc2 => BlockCoding::Etc2,
            Self::EacR => BlockCoding::EacR,
            Self::EacRg => BlockCoding::EacRg,
        }
    }

    /// The most that it holds.
    #[doc(hidden)]
    pub fn channels(self) -> usize {
        self.coding(true).channels()
    }

    /// Those of the files that hold it.
    #[doc(hidden)]
    pub fn extensions(self) -> &'static [&'static str] {
        match self {
            Self::Etc2 | Self::EacR | Self::EacRg => &["ktx2"],
            _ => &["ktx2", "dds"],
        }
    }
}
