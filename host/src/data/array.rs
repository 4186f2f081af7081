//! Arrays that borrow their numbers.

use std::marker::PhantomData;

#[cfg(feature = "cuda")]
use cust::memory::{DeviceCopy, DeviceSlice};

use texwarp_core::{
    Alpha, Color, Number, NumberType, PixelView, Result, Shape, Stack, Strided, require,
};

use super::array_layout::ArrayLayout;
use super::image::{Image, ImageView};
use super::samples::Samples;
use super::sum_table::SumTable;

/// A stack of images to be read, on the host or on a GPU: the source of
/// [`Engine::run_into`](crate::Engine::run_into).
///
/// An image may have any number of channels. More than four are data, with no sRGB and no alpha.
#[derive(Clone, Copy, Debug)]
pub struct ArrayView<'a> {
    pub(crate) stack: Stack,
    /// Otherwise its alpha is the usual one of its type.
    has_said_alpha: bool,
    pub(crate) mask: Option<Stack>,
    /// What a copy takes from beyond the edge counts as missing.
    pub(crate) masks_border: bool,
    /// Its numbers are labels, whatever their type.
    pub(crate) holds_labels: bool,
    /// Each image is the six faces of a cube map, stacked.
    pub(crate) is_cube: bool,
    borrowed: PhantomData<&'a [u8]>,
}

/// A stack of images to be written, on the host or on a GPU.
///
/// A result of another type is converted as it is stored. An integer's greatest value stands for 1,
/// and sRGB stays encoded. Where `nearest` copies from or to a type that holds labels, they are cast, and not scaled.
#[derive(Debug)]
pub struct ArrayViewMut<'a> {
    pub(crate) stack: Stack,
    /// The mean and the deviation of each channel.
    pub(crate) normalization: Option<Vec<[f64; 2]>>,
    pub(crate) mask: Option<Stack>,
    borrowed: PhantomData<&'a mut [u8]>,
}

fn within_slice<T: Number>(
    address: u64,
    length: usize,
    layout: ArrayLayout,
    is_on_device: bool,
) -> Result<Stack> {
    let bytes =
        |stride: usize| (stride as u128 * size_of::<T>() as u128).min(i64::MAX as u128) as i64;
    let stack = Stack::new(
        address,
        T::TYPE,
        layout.sizes,
        layout.strides.map(bytes),
        is_on_device,
    )?;
    let needed = (stack.span().end - i128::from(address)) / size_of::<T>() as i128;
    require!(
        stack.is_empty() || needed <= length as i128,
        "the layout needs {needed} numbers, and there are {length}"
    );
    Ok(stack)
}

fn check_mask(array: &Stack, mask: &Stack) -> Result<()> {
    let extent = |stack: &Stack| {
        (
            stack.images,
            stack.first.size,
            stack.first.channels,
            stack.first.is_on_device,
        )
    };
    require!(
        extent(array) == extent(mask) && mask.first.number == NumberType::Bool,
        "a mask holds bool, and has the sizes and the device of its array"
    );
    Ok(())
}

macro_rules! constructors {
    ($($mutable:tt)?) => {
        /// Borrows numbers on the host.
        ///
        /// # Errors
        /// `InvalidInput` if the layout needs more of them.
        pub fn new<T: Number>(numbers: &'a $($mutable)? [T], layout: ArrayLayout) -> Result<Self> {
            let length = numbers.len();
            let address = std::ptr::NonNull::from(numbers).cast::<T>().as_ptr() as u64;
            within_slice::<T>(address, length, layout, false).map(Self::of)
        }

        /// Borrows numbers on a GPU, which are in its primary context.
        ///
        /// # Errors
        /// `InvalidInput` if the layout needs more of them.
        #[cfg(feature = "cuda")]
        pub fn on_device<T: Number + DeviceCopy>(
            numbers: &'a $($mutable)? DeviceSlice<T>,
            layout: ArrayLayout,
        ) -> Result<Self> {
            let address = numbers.as_device_ptr().as_raw();
            within_slice::<T>(address, numbers.len(), layout, true).map(Self::of)
        }

        /// For bindings. Sizes and strides are as in [`ArrayLayout::strided`], but strides count bytes.
        ///
        /// # Safety
        /// The numbers lie in one allocation, which may be used as this view uses it for as long as that lives.
        #[doc(hidden)]
        #[inline]
        pub unsafe fn from_raw(
            address: u64,
            number: NumberType,
            sizes: [usize; 4],
            strides: [i64; 4],
            is_on_device: bool,
        ) -> Result<Self> {
            Stack::new(address, number, sizes, strides, is_on_device).map(Self::of)
        }

        /// Takes `u16` numbers as the bits of `f16`, which a device slice cannot name.
        ///
        /// # Errors
        /// `InvalidInput` if they have another type.
        pub fn into_f16(mut self) -> Result<Self> {
            let number = std::mem::replace(&mut self.stack.first.shape.number, NumberType::F16);
            require!(number == NumberType::U16, "the array holds {number}, not uint16");
            Ok(self)
        }
    };
}

impl<'a> ArrayView<'a> {
    fn of(stack: Stack) -> Self {
        Self {
            stack,
            has_said_alpha: false,
            mask: None,
            masks_border: false,
            holds_labels: false,
            is_cube: false,
            borrowed: PhantomData,
        }
    }

    constructors!();

    pub(crate) fn of_pixels(view: PixelView<'a>) -> Self {
        Self::of(view.strided().into()).with_alpha(view.alpha())
    }

    /// For bindings: a flag for each number, which is true where that is missing. A filter gives the
    /// default border no weight. `masks_border` says whether the border is missing where texels are copied.
    #[doc(hidden)]
    pub fn with_mask(self, mask: Self, masks_border: bool) -> Result<Self> {
        check_mask(&self.stack, &mask.stack)?;
        Ok(Self {
            mask: Some(mask.stack),
            masks_border,
            ..self
        })
    }

    /// For bindings: says whether its numbers are labels whatever their type, as a palette's indices are.
    #[doc(hidden)]
    #[must_use]
    #[inline]
    pub fn with_labels(self, holds_labels: bool) -> Self {
        Self {
            holds_labels,
            ..self
        }
    }

    /// Its images, with what they mean.
    #[inline]
    pub(crate) fn stack(&self) -> Stack {
        let mut stack = self.stack;
        if !self.has_said_alpha {
            stack.first.shape.alpha = Alpha::usual(stack.first.channels, stack.first.number);
        }
        stack
    }

    /// Says how the stored colours relate to light.
    #[must_use]
    #[inline]
    pub fn with_color(mut self, color: Color) -> Self {
        self.stack.first.shape.color = color;
        self
    }

    /// Says what the last of two or four channels means.
    #[must_use]
    #[inline]
    pub fn with_alpha(mut self, alpha: Alpha) -> Self {
        (self.stack.first.shape.alpha, self.has_said_alpha) = (alpha, true);
        self
    }

    /// Each image on its own, to be given an operation of its own.
    pub fn images(self) -> impl ExactSizeIterator<Item = Self> {
        (0..self.stack.images).map(move |index| self.image(index))
    }

    #[inline]
    pub(crate) fn image(self, index: usize) -> Self {
        Self {
            stack: self.stack.image(index).into(),
            mask: self.mask.map(|mask| mask.image(index).into()),
            ..self
        }
    }

    /// Its only image, which is a map or a list of points on a GPU.
    pub(crate) fn operand(&self, noun: &str) -> Result<Strided> {
        let Stack { first, images, .. } = self.stack;
        require!(first.is_on_device, "{noun} is on the host, not on a GPU");
        require!(images == 1, "{noun} is one image, not {images}");
        require!(
            first.number.filtered_as().is_some(),
            "{noun} on a GPU holds floats, or integers of at most 16 bits, not {}",
            first.number
        );
        Ok(first)
    }
}

impl<'a> ArrayViewMut<'a> {
    fn of(stack: Stack) -> Self {
        Self {
            stack,
            normalization: None,
            mask: None,
            borrowed: PhantomData,
        }
    }

    constructors!(mut);

    /// # Safety
    /// The numbers are this view's alone for as long as it lives.
    #[cfg(feature = "jobs")]
    pub(crate) unsafe fn of_strided(pixels: Strided) -> Self {
        Self::of(pixels.into())
    }

    /// For bindings: where the results of a source that has a mask are missing.
    #[doc(hidden)]
    pub fn with_mask(self, mask: Self) -> Result<Self> {
        check_mask(&self.stack, &mask.stack)?;
        Ok(Self {
            mask: Some(mask.stack),
            ..self
        })
    }

    /// Stores (value - mean) / std. Each has one number, or one for each channel.
    ///
    /// # Errors
    /// `InvalidInput` unless the array holds floats, the numbers are finite, and no `std` is zero.
    pub fn normalize(mut self, mean: &[f64], std: &[f64]) -> Result<Self> {
        self.normalization = Some(normalization(&self.stack.first.shape, mean, std)?);
        Ok(self)
    }
}

/// The mean and the deviation of each channel of a result.
pub(crate) fn normalization(result: &Shape, mean: &[f64], std: &[f64]) -> Result<Vec<[f64; 2]>> {
    let Shape {
        channels, number, ..
    } = *result;
    require!(
        number.is_float(),
        "mean and std need a result of floats, not of {number}"
    );
    for (name, numbers) in [("mean", mean), ("std", std)] {
        require!(
            [1, channels].contains(&numbers.len()),
            "{name} has one number, or one for each of the {channels} channels, not {}",
            numbers.len()
        );
        require!(
            numbers.iter().all(|number| number.is_finite()),
            "{name} is not finite: {numbers:?}"
        );
    }
    require!(!std.contains(&0.0), "std has a zero: {std:?}");
    let pair = |channel| [mean, std].map(|numbers| numbers[channel % numbers.len()]);
    Ok((0..channels).map(pair).collect())
}

impl<'a> From<ImageView<'a>> for ArrayView<'a> {
    fn from(view: ImageView<'a>) -> Self {
        Self::of_pixels(view.0)
    }
}

impl<'a> From<&'a Image> for ArrayView<'a> {
    fn from(image: &'a Image) -> Self {
        image.view().into()
    }
}

impl<'a> From<&'a Samples> for ArrayView<'a> {
    /// One row, with a pixel for each point.
    fn from(samples: &'a Samples) -> Self {
        Self::of_pixels(samples.0.view())
    }
}

impl<'a> From<&'a SumTable> for ArrayView<'a> {
    fn from(table: &'a SumTable) -> Self {
        Self::of_pixels(table.0.view())
    }
}
