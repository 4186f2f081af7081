//! The sessions of one chunk: one on the host, and one on a GPU if it computes or holds arrays.

use texwarp_core::requests::{Plane, Session, StreamHandle};
use texwarp_core::{Buffer, Result, Strided};

use super::part::Array;
use crate::engine::devices::Device;
use crate::engine::handle::Engine;

/// The GPU that a batch's arrays are on.
#[derive(Clone, Copy)]
pub struct Holder<'e> {
    pub gpu: &'e Device,
    stream: Option<StreamHandle>,
}

impl<'e> Holder<'e> {
    /// Work goes on streams of our own, and is waited for.
    pub fn new(gpu: &'e Device) -> Self {
        Self { gpu, stream: None }
    }

    /// Work goes on the caller's stream, and is not waited for.
    ///
    /// # Safety
    /// The stream is of this GPU's primary context, and outlives the holder.
    pub unsafe fn on_stream(gpu: &'e Device, stream: StreamHandle) -> Self {
        Self {
            gpu,
            stream: Some(stream),
        }
    }
}

pub struct Memories<'e> {
    pub engine: &'e Engine,
    /// The one that computes.
    pub device: &'e Device,
    host: Box<dyn Session + 'e>,
    gpu: Option<Box<dyn Session + 'e>>,
    /// Whether the caller will wait for the GPU itself.
    pub is_queued: bool,
    /// What has been fetched from the GPU.
    copies: Vec<Buffer>,
}

impl<'e> Memories<'e> {
    pub fn open(
        engine: &'e Engine,
        device: &'e Device,
        holder: Option<Holder<'e>>,
    ) -> Result<Self> {
        let holder = holder.or(device.is_gpu().then(|| Holder::new(device)));
        let gpu = holder.map(|Holder { gpu, stream }| match stream {
            // SAFETY: the holder's stream is alive, as `Holder::on_stream` requires.
            Some(stream) => unsafe { gpu.shared().open_on(stream) },
            None => gpu.processor.open(),
        });
        Ok(Self {
            engine,
            device,
            host: engine.shared.devices.host.processor.open()?,
            gpu: gpu.transpose()?,
            is_queued: holder.is_some_and(|holder| holder.stream.is_some()),
            copies: Vec::new(),
        })
    }

    pub fn session(&mut self, on_gpu: bool) -> &mut (dyn Session + 'e) {
        match on_gpu {
            true => (self.gpu.as_deref_mut()).expect("a batch with arrays on a GPU has a holder"),
            false => &mut *self.host,
        }
    }

    pub fn computing(&mut self) -> &mut (dyn Session + 'e) {
        self.session(self.device.is_gpu())
    }

    /// Takes planes over the bus, from the memory that they are not to be in.
    pub fn cross(&mut self, planes: Vec<Plane>, to_gpu: bool) -> Result<Vec<Plane<'static>>> {
        if planes.is_empty() {
            return Ok(Vec::new());
        }
        if to_gpu {
            let views: Vec<_> = planes.iter().map(Plane::view).collect();
            return self
                .session(true)
                .upload(&views)?
                .into_iter()
                .map(Plane::into_owned)
                .collect();
        }
        let copies = self
            .host
            .allocate(&planes.iter().map(|plane| plane.shape).collect::<Vec<_>>())?;
        let pairs = planes
            .into_iter()
            .zip(&copies)
            .map(|(plane, copy)| (plane.rows, copy.rows.clone()));
        // SAFETY: the copies are fresh, and have the planes' shapes.
        unsafe { self.session(true).download_into(&pairs.collect::<Vec<_>>()) }?;
        Ok(copies)
    }

    /// One of a part's arrays, or a copy of it that lasts as long as this. It needs no room on the GPU.
    pub fn on_host(&mut self, array: Strided) -> Result<Strided> {
        if !array.is_on_device {
            return Ok(array);
        }
        // SAFETY: an array lies in one allocation, and a part has its arrays to itself.
        let (copy, array) = unsafe { self.session(true).download_array(array) }?;
        self.copies.push(copy);
        Ok(array)
    }

    /// As [`Memories::on_host`], with the mask.
    pub fn array_on_host(&mut self, array: Array) -> Result<Array> {
        Ok(Array {
            pixels: self.on_host(array.pixels)?,
            mask: array.mask.map(|mask| self.on_host(mask)).transpose()?,
            ..array
        })
    }
}
