//! The parts of a DDS header that reader and writer share.

pub const MAGIC: &[u8] = b"DDS ";

/// What a header has no field for, kept in its reserved words, which other readers pass over.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Hints {
    /// The three colour channels are copies of one.
    pub grey: bool,
    /// The colours are sRGB, in a format with no sRGB variant.
    pub srgb: bool,
    /// The colours are linear, in a legacy header.
    pub linear: bool,
    /// The blocks have no alpha, in a legacy header.
    pub opaque: bool,
}

impl Hints {
    /// Where `dwReserved1` starts in a file.
    const OFFSET: usize = 32;
    const TAG: &[u8] = b"TXWP";

    pub fn read(header: &[u8]) -> Self {
        match header[Self::OFFSET..].strip_prefix(Self::TAG) {
            Some(&[grey, srgb, linear, opaque, ..]) => Self {
                grey: grey == 1,
                srgb: srgb == 1,
                linear: linear == 1,
                opaque: opaque == 1,
            },
            _ => Self::default(),
        }
    }

    pub fn write(self, header: &mut [u8]) {
        if self != Self::default() {
            let bytes = [
                Self::TAG,
                &[self.grey, self.srgb, self.linear, self.opaque].map(u8::from),
            ]
            .concat();
            header[Self::OFFSET..][..bytes.len()].copy_from_slice(&bytes);
        }
    }
}
