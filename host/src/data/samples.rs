//! The results of lookups at points.

use std::path::Path;

use texwarp_core::{Pixels, Result};

/// The results of a [`Sample`](crate::Sample): the texture's channels for each point, or one for a depth test.
/// White is 1, sRGB has become linear light, and alpha is straight or not as in the texture.
///
/// Results are equal when their bytes are.
#[derive(Clone, Debug, PartialEq)]
pub struct Samples(pub(crate) Pixels);

impl Samples {
    /// How many numbers each point has.
    pub fn channels(&self) -> usize {
        self.0.channels()
    }

    /// The numbers, point after point.
    pub fn values(&self) -> &[f32] {
        bytemuck::cast_slice(self.0.as_bytes())
    }

    /// Gives the numbers up without a copy.
    pub fn into_vec(self) -> Vec<f32> {
        self.0.into_numbers()
    }

    /// Writes a .npy file of N x C numbers. The file appears whole or not at all.
    ///
    /// # Errors
    /// `InvalidInput` for an extension that cannot hold it, and `Io` or `StorageFull` if it cannot
    /// be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        texwarp_io::write_samples(path.as_ref(), self.values(), self.channels())
    }
}
