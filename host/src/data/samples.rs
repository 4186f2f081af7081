//! The results of lookups at points.

use std::path::Path;

use texwarp_core::Result;

/// The results of a [`Sample`](crate::Sample): the texture's channels for each point, or one for a depth test.
/// White is 1, sRGB has become linear light, and alpha is straight or not as in the texture.
#[derive(Clone, Debug)]
pub struct Samples {
    pub(crate) values: Vec<f32>,
    pub(crate) channels: usize,
}

impl Samples {
    /// How many numbers each point has.
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// The numbers, point after point.
    pub fn values(&self) -> &[f32] {
        &self.values
    }

    /// Gives the numbers up without a copy.
    pub fn into_vec(self) -> Vec<f32> {
        self.values
    }

    /// Writes a .npy file of N x C numbers. The file appears whole or not at all.
    ///
    /// # Errors
    /// `InvalidInput` for an extension that cannot hold it, and `Io` or `StorageFull` if it cannot
    /// be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        texwarp_io::write_samples(path.as_ref(), &self.values, self.channels)
    }

    pub(crate) fn as_bytes(&self) -> &[u8] {
        bytemuck::cast_slice(&self.values)
    }
}

/// Results are equal when their bytes are.
impl PartialEq for Samples {
    fn eq(&self, other: &Self) -> bool {
        self.channels == other.channels && self.as_bytes() == other.as_bytes()
    }
}
