//! An image that its decoder has already made smaller.

/// How a decoded image lies over the file's whole picture.
#[derive(Clone, Copy, Debug)]
pub struct Shrunk {
    pub whole_size: [u32; 2],
    pub by: u32,
    /// The last pixel of each axis may be partial, and turning the image can make it the first.
    pub reversed: [bool; 2],
}
