//! One texel as the values that filters average, for the few steps that the host takes itself.

use texwarp_kernels::filter::texel::ALPHA;
use texwarp_kernels::lanes::Word;

use super::Shape;

impl Shape {
    /// A value for each channel, and then zeros.
    pub fn decode(&self, texel: &[u8]) -> [f32; 4] {
        let mut words = [0i32; 4];
        bytemuck::bytes_of_mut(&mut words)[..texel.len()].copy_from_slice(texel);
        let mut values = self.format().decode::<f32>(words.map(Word));
        if self.channels == 2 {
            values.swap(1, ALPHA);
        }
        values
    }

    /// The reverse of [`Shape::decode`].
    pub fn encode(&self, values: &[f32], texel: &mut [u8]) {
        let mut slots = [0.0; 4];
        slots[..self.channels].copy_from_slice(&values[..self.channels]);
        slots[ALPHA] = values[self.channels - 1];
        let words = self.format().encode::<f32>(slots).map(|Word(word)| word);
        texel.copy_from_slice(&bytemuck::bytes_of(&words)[..texel.len()]);
    }

    /// What holds those values, and is filtered as this image is.
    pub fn decoded(self) -> Self {
        let color = match self.is_light() {
            true => super::Color::Auto,
            false => super::Color::Data,
        };
        Self {
            color,
            ..self.unrounded()
        }
    }
}
