//! How far two images are apart.

use texwarp_core::{ComponentType, PixelView, Pixels, Result, Shape, require};

use super::image::{Image, ImageView};

/// The differences between the stored numbers of two images, with white at 1.
///
/// The images may differ in type and in channels: grey counts as equal red, green and blue, and
/// without alpha an image is opaque. NaN equals NaN, and is infinitely far from any number.
#[derive(Clone, Debug)]
pub struct Difference<'a> {
    images: [PixelView<'a>; 2],
    mean_square: f64,
    largest: f64,
    largest_at: [u32; 2],
}

impl<'a> Difference<'a> {
    /// Compares two images of one size.
    ///
    /// # Errors
    /// `InvalidInput` if their sizes differ.
    pub fn between(
        first: impl Into<ImageView<'a>>,
        second: impl Into<ImageView<'a>>,
    ) -> Result<Self> {
        let images = [first.into().0, second.into().0];
        let [[width, height], [across, down]] = images.map(|image| image.shape.size);
        require!(
            [width, height] == [across, down],
            "the images differ in size: {width}x{height} and {across}x{down}"
        );
        let mut this = Self {
            images,
            mean_square: 0.0,
            largest: 0.0,
            largest_at: [0; 2],
        };
        let colors = images[0]
            .shape
            .color_channels()
            .max(images[1].shape.color_channels());
        let has_alpha = images.iter().any(|image| image.shape.has_alpha());
        let (mut sum, mut count) = (0.0, 0u64);
        for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
            let errors = this.at(x, y);
            for &error in errors[..colors]
                .iter()
                .chain(has_alpha.then_some(&errors[3]))
            {
                (sum, count) = (sum + error * error, count + 1);
                if error > this.largest {
                    (this.largest, this.largest_at) = (error, [x, y]);
                }
            }
        }
        this.mean_square = sum / count as f64;
        Ok(this)
    }

    /// The peak signal-to-noise ratio in dB, which is infinite for equal images.
    pub fn psnr(&self) -> f64 {
        -10.0 * self.mean_square.log10()
    }

    /// The largest difference in any channel.
    pub fn largest(&self) -> f64 {
        self.largest
    }

    /// The first pixel that has it.
    pub fn largest_at(&self) -> [u32; 2] {
        self.largest_at
    }

    /// An 8-bit RGB picture of the differences times `gain`. A difference in alpha shows as grey.
    ///
    /// # Errors
    /// `OutOfMemory` if the result cannot be allocated.
    pub fn picture(&self, gain: f64) -> Result<Image> {
        let shape = Shape::new(self.images[0].shape.size, 3, ComponentType::U8)?;
        Pixels::from_rows(shape, |y, row| {
            for (x, pixel) in (0..).zip(row.chunks_exact_mut(3)) {
                let errors = self.at(x, y);
                for (code, error) in pixel.iter_mut().zip(errors) {
                    *code = (error.max(errors[3]) * gain * 255.0).round() as u8;
                }
            }
        })
        .map(Image)
    }

    /// The first less the second, as `f32` in the first's numbers, with the channels that either has.
    #[cfg(feature = "cli")]
    pub(crate) fn signed(&self) -> Result<Pixels> {
        let [first, second] = self.images.map(|image| image.shape);
        let colors = first.color_channels().max(second.color_channels());
        let channels = colors + usize::from(first.has_alpha() || second.has_alpha());
        Pixels::from_rows(first.unrounded().with_channels(channels), |y, row| {
            for (x, pixel) in (0..).zip(row.chunks_exact_mut(4 * channels)) {
                let errors = self
                    .signed_at(x, y)
                    .map(|error| (error * first.number.white()) as f32);
                for (c, number) in pixel.as_chunks_mut().0.iter_mut().enumerate() {
                    *number = errors[if c < colors { c } else { 3 }].to_ne_bytes();
                }
            }
        })
    }

    fn at(&self, x: u32, y: u32) -> [f64; 4] {
        self.signed_at(x, y)
            .map(|error| error.abs().min(f64::INFINITY))
    }

    fn signed_at(&self, x: u32, y: u32) -> [f64; 4] {
        let [first, second] = self.images.map(|image| {
            let (shape, numbers) = (
                image.shape,
                image
                    .numbers(x, y)
                    .map(|number| number / image.component_type().white()),
            );
            let color = |channel: usize| numbers[channel.min(shape.color_channels() - 1)];
            [
                color(0),
                color(1),
                color(2),
                if shape.has_alpha() {
                    numbers[shape.channels - 1]
                } else {
                    1.0
                },
            ]
        });
        std::array::from_fn(|c| match (first[c], second[c]) {
            (a, b) if a == b || (a.is_nan() && b.is_nan()) => 0.0,
            (a, b) => a - b,
        })
    }
}
