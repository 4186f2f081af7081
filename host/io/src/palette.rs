//! The colours that a picture's indices stand for.

use texwarp_core::Pixels;

#[derive(Clone, Default)]
pub struct Palette {
    /// With white at 65535.
    pub colors: Vec<[u16; 3]>,
    /// Those of the first colours. The rest are opaque.
    pub alphas: Vec<u8>,
}

impl Palette {
    pub fn of_bytes(rgb: &[u8], alphas: &[u8]) -> Self {
        let colors = rgb.as_chunks::<3>().0.iter();
        Self {
            colors: colors
                .map(|color| color.map(|code| u16::from(code) * 257))
                .collect(),
            alphas: alphas.into(),
        }
    }

    /// The alphas of a palette in which only this entry, if any, is transparent.
    pub fn alphas_with(clear: Option<usize>) -> Vec<u8> {
        clear.map_or(Vec::new(), |index| [vec![u8::MAX; index], vec![0]].concat())
    }

    /// Whether a file with this extension can hold it.
    pub fn fits(&self, extension: &str) -> bool {
        let clear = self.alphas.iter().filter(|&&alpha| alpha != u8::MAX);
        let (clear, is_short) = (Vec::from_iter(clear), self.colors.len() <= 256);
        match extension {
            "png" => is_short,
            "tif" | "tiff" => clear.is_empty(),
            "bmp" => is_short && clear.is_empty(),
            "gif" => is_short && matches!(clear[..], [] | [0]),
            _ => false,
        }
    }

    /// In 8 bits, and with black for any index of the image that lies beyond it, as a border's may.
    pub fn bytes_for(&self, indices: &Pixels) -> Vec<[u8; 3]> {
        let mut colors = Vec::from_iter(
            self.colors
                .iter()
                .map(|color| color.map(|own| (own >> 8) as u8)),
        );
        let needed = indices
            .as_bytes()
            .iter()
            .max()
            .map_or(0, |&last| usize::from(last) + 1);
        colors.resize(colors.len().max(needed), [0; 3]);
        colors
    }
}
