//! Rows of bytes, and images, in the memory of whichever back end made them.

use std::any::Any;
use std::marker::PhantomData;
use std::sync::Arc;

use texwarp_kernels::filter::level::Surface;

use crate::{Buffer, Error, PixelView, Result, Shape, Strided, SumType};

#[derive(Clone, Copy)]
pub struct Extent {
    pub row_bytes: usize,
    pub height: u32,
    /// Of the numbers in the rows.
    pub alignment: usize,
}

impl Extent {
    #[inline]
    pub fn of(shape: &Shape) -> Self {
        Self {
            row_bytes: shape.row_bytes(),
            height: shape.size[1],
            alignment: shape.number.bytes(),
        }
    }

    pub fn of_sums(sum_type: SumType, source: &Shape) -> Self {
        Self::of(&sum_type.table_of(source))
    }

    pub fn of_list<T>(length: usize) -> Self {
        Self {
            row_bytes: length * size_of::<T>(),
            height: 1,
            alignment: align_of::<T>(),
        }
    }

    pub fn bytes(&self) -> usize {
        self.row_bytes.saturating_mul(self.height as usize)
    }

    /// The bytes from the first row's start to the last one's end.
    fn span(&self, pitch: u32) -> usize {
        pitch as usize * (self.height as usize - 1) + self.row_bytes
    }

    pub fn allocate(&self) -> Result<Buffer> {
        Buffer::uninitialized(self.bytes(), self.alignment)
    }
}

/// Where rows lie. Safe methods of [`Rows`] read that memory, so they lend this only to be read.
#[derive(Clone, Copy)]
pub struct Place {
    pub extent: Extent,
    pub surface: Surface,
}

/// Clones share their bytes.
#[derive(Clone)]
pub struct Rows<'a> {
    place: Place,
    owner: Owner,
    borrowed: PhantomData<&'a [u8]>,
}

#[derive(Clone)]
enum Owner {
    Borrowed,
    Host(Arc<Buffer>),
    Device(Arc<dyn Any + Send + Sync>),
}

impl std::ops::Deref for Rows<'_> {
    type Target = Place;

    fn deref(&self) -> &Place {
        &self.place
    }
}

impl<'a> Rows<'a> {
    fn new(extent: Extent, surface: Surface, owner: Owner) -> Self {
        Self {
            place: Place { extent, surface },
            owner,
            borrowed: PhantomData,
        }
    }

    pub fn on_host(extent: Extent) -> Result<Self> {
        Ok(Self::owning(extent, extent.allocate()?))
    }

    pub fn owning(extent: Extent, buffer: Buffer) -> Self {
        let bytes = extent.row_bytes * extent.height as usize;
        assert!(bytes <= buffer.size());
        let surface = Surface::new(buffer.start() as u64, extent.row_bytes as u32, bytes);
        Self::new(extent, surface, Owner::Host(Arc::new(buffer)))
    }

    /// `owner` keeps the memory of `surface` allocated.
    pub fn on_device(extent: Extent, surface: Surface, owner: Arc<dyn Any + Send + Sync>) -> Self {
        Self::new(extent, surface, Owner::Device(owner))
    }

    pub fn device_owner<T: Any>(&self) -> Option<&T> {
        match &self.owner {
            Owner::Device(owner) => owner.downcast_ref(),
            _ => None,
        }
    }

    /// The rows from `top` on, which are not to be downloaded.
    pub fn rows_below(&self, top: u32) -> Self {
        assert!(top < self.extent.height);
        self.part(top, self.surface.pitch, self.extent.height - top)
    }

    /// `height` rows from `top` on, which lie `pitch` bytes apart.
    fn part(&self, top: u32, pitch: u32, height: u32) -> Self {
        let extent = Extent {
            height,
            ..self.extent
        };
        let surface = Surface::new(
            self.surface.address_of(0, top, 0),
            pitch,
            extent.span(pitch),
        );
        Self::new(extent, surface, self.owner.clone())
    }

    /// The same bytes, which have no gaps, as an image that fits in them.
    pub fn as_plane(&self, shape: Shape) -> Plane<'a> {
        assert!(
            self.surface.pitch as usize == self.extent.row_bytes
                && shape.bytes() <= self.extent.bytes()
        );
        let mut rows = self.clone();
        rows.place.extent = Extent::of(&shape);
        rows.place.surface.pitch = shape.row_bytes() as u32;
        Plane { shape, rows }
    }

    /// An output whose texels go through the export that lies `offset` bytes into these rows.
    pub fn exporting(&self, offset: usize, shape: Shape) -> Plane<'a> {
        let mut rows = self.clone();
        rows.place = Place {
            extent: Extent::of(&shape),
            surface: Surface::exporting(self.surface.address + offset as u64),
        };
        Plane { shape, rows }
    }

    /// Host rows that have been written, with the gaps between them.
    pub fn bytes(&self) -> &[u8] {
        assert!(
            !matches!(self.owner, Owner::Device(_)) && !self.surface.is_exporting(),
            "the rows are not on the host"
        );
        let length = self.extent.span(self.surface.pitch);
        // SAFETY: these bytes are owned or borrowed, and a step writes them before any reads them.
        unsafe { std::slice::from_raw_parts(self.surface.address as *const u8, length) }
    }

    /// Host rows that have been written, without gaps. They are copied only if they are shared.
    pub fn into_buffer(mut self) -> Result<Buffer> {
        if let Owner::Host(buffer) = self.owner {
            match Arc::try_unwrap(buffer) {
                Ok(buffer) => return Ok(buffer),
                Err(shared) => self.owner = Owner::Host(shared),
            }
        }
        let (copy, length) = (self.extent.allocate()?, self.extent.row_bytes);
        for (y, row) in self.bytes().chunks(self.surface.pitch as usize).enumerate() {
            let start = copy.start().wrapping_add(y * length);
            // SAFETY: the copy has room for each row.
            unsafe { start.copy_from_nonoverlapping(row.as_ptr(), length) }
        }
        Ok(copy)
    }

    /// Copies the bytes if they are borrowed.
    fn into_owned(self) -> Result<Rows<'static>> {
        let Place { extent, surface } = self.place;
        Ok(match self.owner {
            Owner::Borrowed => Rows::owning(extent, self.into_buffer()?),
            owner => Rows::new(extent, surface, owner),
        })
    }

    /// # Safety
    /// These are host rows that a step is writing, and no other thread uses this one.
    pub unsafe fn write_row(&self, y: u32, bytes: &[u8]) {
        assert!(y < self.extent.height && bytes.len() == self.extent.row_bytes);
        let start = self.surface.address_of(0, y, 0) as *mut u8;
        // SAFETY: the row exists, is on the host, and is this thread's alone.
        unsafe { start.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) }
    }
}

/// Rows that hold an image.
#[derive(Clone)]
pub struct Plane<'a> {
    pub shape: Shape,
    pub rows: Rows<'a>,
}

impl<'a> std::ops::Deref for Plane<'a> {
    type Target = Rows<'a>;

    fn deref(&self) -> &Rows<'a> {
        &self.rows
    }
}

impl<'a> Plane<'a> {
    #[inline]
    pub fn borrow(view: &PixelView<'a>) -> Self {
        let surface = Surface::new(view.bytes.as_ptr() as u64, view.pitch, view.bytes.len());
        Self {
            shape: view.shape,
            rows: Rows::new(Extent::of(&view.shape), surface, Owner::Borrowed),
        }
    }

    /// # Safety
    /// The array has rows of this shape and pitch, and outlives the plane's use.
    #[inline]
    pub unsafe fn of_array(array: &Strided, shape: Shape, pitch: u32) -> Self {
        let extent = Extent::of(&shape);
        let owner = match array.is_on_device {
            true => Owner::Device(Arc::new(())),
            false => Owner::Borrowed,
        };
        let surface = Surface::new(array.address, pitch, extent.span(pitch));
        Self {
            shape,
            rows: Rows::new(extent, surface, owner),
        }
    }

    /// Copies the texels if they are borrowed.
    pub fn into_owned(self) -> Result<Plane<'static>> {
        Ok(Plane {
            shape: self.shape,
            rows: self.rows.into_owned()?,
        })
    }

    /// One of `count` images that are stacked in this one.
    pub fn slice(&self, index: u32, count: u32) -> Self {
        let height = self.shape.size[1] / count;
        self.rows_from(index * height, self.surface.pitch, height)
    }

    /// Row `y` of each stacked slice of this height.
    pub fn cut(&self, y: u32, height: u32) -> Result<Self> {
        let pitch = (self.surface.pitch.checked_mul(height))
            .ok_or_else(|| Error::invalid("a slice of the volume would take 4 GiB or more"))?;
        Ok(self.rows_from(y, pitch, self.shape.size[1] / height))
    }

    fn rows_from(&self, top: u32, pitch: u32, height: u32) -> Self {
        Self {
            shape: self.shape.with_size([self.shape.size[0], height]),
            rows: self.rows.part(top, pitch, height),
        }
    }

    /// Its texels, where they lie.
    #[inline]
    pub fn strided(&self) -> Strided {
        let Surface { address, pitch, .. } = self.surface;
        Strided {
            is_on_device: matches!(self.owner, Owner::Device(_)),
            ..Strided::on_host(self.shape, address as *const u8, pitch as usize)
        }
    }

    /// The texels of a host plane that has been written.
    pub fn view(&self) -> PixelView<'_> {
        PixelView::from_bytes(self.shape, self.bytes(), self.surface.pitch as usize)
    }
}

/// The surface of an output that may not be wanted.
pub fn surface_of(plane: Option<&Plane>) -> Surface {
    plane.map(|plane| plane.surface).unwrap_or_default()
}
