//! Images that own their pixels, and that borrow them.

use std::fmt;
use std::path::Path;

use texwarp_core::{Component, Notice, PixelView, Pixels, Result, shape_accessors};
use texwarp_io::file::Writing;

/// Pixels in rows from the top, with their channels interleaved and no padding.
///
/// ```
/// use texwarp::{Color, Image};
///
/// let depth = Image::from_vec(2, 1, 1, vec![1000u16, 5000])?.with_color(Color::Data);
/// assert_eq!(depth.components::<u16>()?, [1000, 5000]);
/// # Ok::<(), texwarp::Error>(())
/// ```
///
/// Images are equal when their bytes and their meaning are.
#[derive(Clone, PartialEq)]
#[repr(transparent)]
pub struct Image(pub(crate) Pixels);

impl Image {
    /// Takes over `width * height * channels` components, without a copy.
    ///
    /// # Errors
    /// `InvalidInput` for a size or a number of channels out of range, or another number of
    /// components.
    pub fn from_vec<T: Component>(
        width: u32,
        height: u32,
        channels: usize,
        components: Vec<T>,
    ) -> Result<Self> {
        Pixels::from_vec(width, height, channels, components).map(Self)
    }

    /// Reads a file, recognised by its content, and turns it upright. Of a DDS or KTX2 file this is
    /// level 0, with its slices stacked. The numbers are the stored ones: jobs from file to file are
    /// what honours and carries a colour profile.
    ///
    /// # Errors
    /// `Io` if the file cannot be read, and `Format` if it is damaged or not supported.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        texwarp_io::read_image(path.as_ref()).map(Self)
    }

    /// Writes a file in the format that its extension names, and says what that format could not
    /// keep. The file appears whole or not at all.
    ///
    /// # Errors
    /// `InvalidInput` for an extension that cannot hold it, and `Io` or `StorageFull` if it cannot
    /// be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<Vec<Notice>> {
        Writing::default().image(&self.0, &Default::default(), path.as_ref())
    }

    shape_accessors!(0.shape);

    /// Borrows the pixels.
    pub fn view(&self) -> ImageView<'_> {
        ImageView(self.0.view())
    }

    /// The pixels, in the machine's byte order.
    pub fn as_bytes(&self) -> &[u8] {
        self.0.as_bytes()
    }

    /// The pixels.
    ///
    /// # Errors
    /// `InvalidInput` if they are not of type `T`.
    pub fn components<T: Component>(&self) -> Result<&[T]> {
        self.0.components()
    }

    /// Gives the pixels up without a copy.
    ///
    /// # Errors
    /// `InvalidInput` if they are not of type `T`.
    pub fn into_vec<T: Component>(self) -> Result<Vec<T>> {
        self.0.into_vec()
    }
}

/// Borrowed pixels, in rows from the top with their channels interleaved.
///
/// ```
/// // The right half of a 4x2 grey image.
/// let pixels = [0u8, 1, 2, 3, 4, 5, 6, 7];
/// let crop = texwarp::ImageView::with_stride(2, 2, 1, &pixels[2..], 4)?;
/// assert_eq!(crop.to_image()?.as_bytes(), [2, 3, 6, 7]);
/// # Ok::<(), texwarp::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct ImageView<'a>(pub(crate) PixelView<'a>);

impl<'a> ImageView<'a> {
    /// Borrows rows that have no padding.
    ///
    /// # Errors
    /// `InvalidInput` for a size or a number of channels out of range, or too few components.
    pub fn new<T: Component>(
        width: u32,
        height: u32,
        channels: usize,
        components: &'a [T],
    ) -> Result<Self> {
        let stride = (width as usize).saturating_mul(channels);
        Self::with_stride(width, height, channels, components, stride)
    }

    /// Borrows rows that start `stride` components apart, such as those of a crop.
    ///
    /// # Errors
    /// As [`ImageView::new`], and for a stride that is less than a row, or 4 GiB or more.
    pub fn with_stride<T: Component>(
        width: u32,
        height: u32,
        channels: usize,
        components: &'a [T],
        stride: usize,
    ) -> Result<Self> {
        PixelView::with_stride(width, height, channels, components, stride).map(Self)
    }

    shape_accessors!(0.shape);

    /// Copies the pixels.
    ///
    /// # Errors
    /// `OutOfMemory` if the result cannot be allocated.
    pub fn to_image(&self) -> Result<Image> {
        self.0.to_pixels().map(Image)
    }
}

impl<'a> From<&'a Image> for ImageView<'a> {
    fn from(image: &'a Image) -> Self {
        image.view()
    }
}

impl fmt::Debug for Image {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl fmt::Debug for ImageView<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(formatter)
    }
}
