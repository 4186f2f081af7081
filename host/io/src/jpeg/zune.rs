//! JPEG decoding that needs no C compiler. It cannot shrink as it decodes, which only jobs ask for.

use std::io::BufReader;

use texwarp_core::{ComponentType, Notice, Result, Shape};
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;
use zune_jpeg::{JpegDecoder, SampleRatios};

use crate::color::cmyk::{Inks, rgb_of_ycbcr};
use crate::errors::{damaged, unsupported};
use crate::file::File;
use crate::numbers::zeros;

pub struct Jpeg {
    decoder: JpegDecoder<BufReader<File>>,
    stored: ColorSpace,
}

impl Jpeg {
    pub fn open(file: BufReader<File>, halvings: u32) -> Result<Self> {
        assert_eq!(halvings, 0, "the feature `jobs` brings libjpeg");
        let longest = usize::from(u16::MAX);
        let options = DecoderOptions::default()
            .set_max_width(longest)
            .set_max_height(longest);
        let mut decoder = JpegDecoder::new_with_options(file, options);
        decoder.decode_headers().map_err(damaged)?;
        let stored = decoder.input_colorspace().unwrap_or(ColorSpace::YCbCr);
        // It garbles these.
        if stored == ColorSpace::CMYK
            && decoder
                .info()
                .is_some_and(|info| info.sample_ratio != SampleRatios::None)
        {
            return Err(unsupported(
                "a JPEG with subsampled CMYK",
                "build texwarp with its feature `libjpeg`",
            ));
        }
        Ok(Self { decoder, stored })
    }

    pub fn whole_size(&self) -> [u32; 2] {
        let (width, height) = self.decoder.dimensions().unwrap_or_default();
        [width as u32, height as u32]
    }

    pub fn shape(&self) -> Result<Shape> {
        let channels = if self.components() == 1 { 1 } else { 3 };
        Shape::new(self.whole_size(), channels, ComponentType::U8)
    }

    fn components(&self) -> u8 {
        self.decoder.info().map_or(0, |info| info.components)
    }

    /// Huffman coding spends at least a bit on each block of the largest plane.
    pub fn fewest_file_bytes(&self) -> u64 {
        let [width, height] = self.whole_size().map(u64::from);
        width * height / 64 / 8
    }

    /// The most that it keeps until the last scan, or of inks, whatever the order of the scans.
    pub fn held_bytes(&self, _is_sequential: bool) -> usize {
        let [width, height] = self.whole_size().map(|side| side as usize);
        2 * width * height * usize::from(self.components())
    }

    pub fn is_cmyk(&self) -> bool {
        self.components() == 4
    }

    /// `from_cmyk` is given for a file that holds ink.
    pub fn read(
        mut self,
        from_cmyk: Option<&Inks>,
        bytes: &mut [u8],
        _: &mut Vec<Notice>,
    ) -> Result<()> {
        let shape = self.shape()?;
        let wanted = match (&from_cmyk, shape.channels) {
            (Some(_), _) => self.stored,
            (_, 1) => ColorSpace::Luma,
            _ => ColorSpace::RGB,
        };
        // Otherwise it would fill in grey for lost data. Odd headers have been let through.
        let strict = self.decoder.options().set_strict_mode(true);
        self.decoder
            .set_options(strict.jpeg_set_out_colorspace(wanted));
        let Some(from_cmyk) = from_cmyk else {
            return self.decoder.decode_into(bytes).map_err(damaged);
        };
        let mut stored = zeros(4 * shape.texels())?;
        self.decoder.decode_into(&mut stored).map_err(damaged)?;
        for texel in stored.as_chunks_mut().0 {
            *texel = inks(self.stored, *texel);
        }
        from_cmyk.to_srgb(&stored, bytes);
        Ok(())
    }
}

/// Photoshop stores inks inverted, and every other writer follows it. YCCK inverts three of them
/// again, and codes those as JFIF does red, green and blue.
fn inks(space: ColorSpace, stored: [u8; 4]) -> [u8; 4] {
    if space != ColorSpace::YCCK {
        return stored.map(|ink| !ink);
    }
    let [cyan, magenta, yellow] = rgb_of_ycbcr([stored[0], stored[1], stored[2]]);
    [cyan, magenta, yellow, !stored[3]]
}
