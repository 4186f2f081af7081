//! An 8-bit picture.

use anyhow::Result;
use png::{ColorType, Compression, Encoder};

pub struct Picture {
    size: [u32; 2],
    color: ColorType,
    pub samples: Vec<u8>,
}

impl Picture {
    /// Asks `shade` for the N channels, from 0 to 255, at each pixel's centre.
    pub fn draw<const N: usize>(size: u32, shade: impl Fn(f64, f64) -> [f64; N]) -> Self {
        Self::draw_oblong([size; 2], shade)
    }

    pub fn draw_oblong<const N: usize>(
        size: [u32; 2],
        shade: impl Fn(f64, f64) -> [f64; N],
    ) -> Self {
        let centres = |axis: usize| (0..size[axis]).map(|index| f64::from(index) + 0.5);
        let samples = centres(1)
            .flat_map(|y| centres(0).map(move |x| (x, y)))
            .flat_map(|(x, y)| shade(x, y).map(|value| value.round() as u8))
            .collect();
        let color = [
            ColorType::Grayscale,
            ColorType::GrayscaleAlpha,
            ColorType::Rgb,
            ColorType::Rgba,
        ][N - 1];
        Self {
            size,
            color,
            samples,
        }
    }

    pub fn to_png(&self) -> Result<Vec<u8>> {
        let mut png = Vec::new();
        let mut encoder = Encoder::new(&mut png, self.size[0], self.size[1]);
        encoder.set_color(self.color);
        encoder.set_compression(Compression::High);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&self.samples)?;
        writer.finish()?;
        Ok(png)
    }
}
