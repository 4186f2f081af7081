//! An image in the memory of whichever back end made it.

use std::any::Any;
use std::marker::PhantomData;
use std::sync::Arc;

use texwarp_kernels::filter::level::Surface;

use crate::pixels::{Buffer, Shape};
use crate::{Image, ImageView, Result};

/// Clones share their texels.
#[derive(Clone)]
pub(crate) struct Plane<'a> {
    pub shape: Shape,
    pub surface: Surface,
    storage: Storage,
    borrowed: PhantomData<&'a [u8]>,
}

#[derive(Clone)]
enum Storage {
    Borrowed,
    Host(Arc<Buffer>),
    #[cfg_attr(not(feature = "cuda"), expect(dead_code))]
    Device(Arc<dyn Any + Send + Sync>),
}

impl<'a> Plane<'a> {
    pub fn borrow(view: &ImageView<'a>) -> Self {
        let surface = Surface::new(view.bytes.as_ptr() as u64, view.pitch, view.bytes.len());
        Self {
            shape: view.shape,
            surface,
            storage: Storage::Borrowed,
            borrowed: PhantomData,
        }
    }

    pub fn on_host(shape: &Shape) -> Result<Self> {
        Ok(Self::owning(*shape, Image::allocate(shape)?))
    }

    fn owning(shape: Shape, buffer: Buffer) -> Self {
        let surface = Surface::new(
            buffer.start() as u64,
            shape.row_bytes() as u32,
            shape.bytes(),
        );
        Self {
            shape,
            surface,
            storage: Storage::Host(Arc::new(buffer)),
            borrowed: PhantomData,
        }
    }

    /// `owner` keeps the memory of `surface` allocated.
    #[cfg(feature = "cuda")]
    pub fn on_device(shape: Shape, surface: Surface, owner: Arc<dyn Any + Send + Sync>) -> Self {
        Self {
            shape,
            surface,
            storage: Storage::Device(owner),
            borrowed: PhantomData,
        }
    }

    #[cfg(feature = "cuda")]
    pub fn device_owner<T: Any>(&self) -> Option<&T> {
        match &self.storage {
            Storage::Device(owner) => owner.downcast_ref(),
            _ => None,
        }
    }

    /// Copies the texels if they are borrowed.
    pub fn into_owned(self) -> Result<Plane<'static>> {
        if let Storage::Borrowed = self.storage {
            return Ok(Plane::owning(
                self.shape,
                self.view().to_image()?.into_buffer(),
            ));
        }
        Ok(Plane {
            shape: self.shape,
            surface: self.surface,
            storage: self.storage,
            borrowed: PhantomData,
        })
    }

    /// The texels of a host plane that has been written.
    pub fn view(&self) -> ImageView<'_> {
        assert!(
            !matches!(self.storage, Storage::Device(_)),
            "the plane is on a device"
        );
        let pitch = self.surface.pitch as usize;
        let length = pitch * (self.shape.size[1] as usize - 1) + self.shape.row_bytes();
        // SAFETY: the plane owns or borrows these bytes, and a step writes them before any reads.
        let bytes =
            unsafe { std::slice::from_raw_parts(self.surface.address as *const u8, length) };
        ImageView::from_bytes(self.shape, bytes, pitch)
    }

    /// The texels of a host plane that has been written, copied only if they are shared.
    pub fn into_image(mut self) -> Result<Image> {
        if let Storage::Host(buffer) = self.storage {
            match Arc::try_unwrap(buffer) {
                // SAFETY: it was allocated for this shape, and a step writes all of its output.
                Ok(buffer) => return Ok(unsafe { Image::from_buffer(self.shape, buffer) }),
                Err(shared) => self.storage = Storage::Host(shared),
            }
        }
        self.view().to_image()
    }

    /// # Safety
    /// This is a host plane that a step is writing, and no other thread uses the row.
    pub unsafe fn write_row(&self, y: u32, bytes: &[u8]) {
        assert!(y < self.shape.size[1] && bytes.len() == self.shape.row_bytes());
        let start = self.surface.address_of(0, y, 0) as *mut u8;
        // SAFETY: the row is within the plane, and the caller vouches for the rest.
        unsafe { start.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) }
    }
}
