//! The object that runs operations.

mod arrays;
mod batch;
mod compressed;
mod costs;
mod devices;
#[cfg(feature = "__faults")]
mod faults;
mod masking;
mod open;
mod operation;
mod schedule;
mod slices;
mod source;
#[cfg(feature = "jobs")]
pub(crate) mod streaming;
mod texture;
#[cfg(not(feature = "cuda"))]
mod without_cuda;

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

pub use arrays::{ArraySource, Pending, sharing};
pub use costs::GpuCosts;
pub(crate) use devices::Device;
use devices::Devices;
pub use open::TextureReader;
#[cfg(feature = "jobs")]
pub(crate) use open::{TextureFile, texture_file, texture_of};
pub(crate) use operation::Face;
pub use operation::{ArrayOperation, ImageOperation, Operation};
use source::Input;
pub use source::Source;
pub use texture::Texture;
#[cfg(not(feature = "cuda"))]
use without_cuda as cuda;

#[cfg(feature = "cuda")]
use crate::cuda;
use crate::{Backend, Notice, Result, Simd, VerifyTally};
use texwarp_core::requests::Processor;
use texwarp_core::{Workers, require};

/// Runs operations on one back end. Clones are cheap, and share its threads and its devices.
///
/// ```
/// use texwarp::{Engine, Image, Resize};
///
/// let engine = Engine::builder().threads(2).build()?;
/// let images = [Image::from_vec(8, 4, 1, vec![0u8; 32])?, Image::from_vec(2, 8, 3, vec![0f32; 48])?];
/// let halve = Resize::scale(0.5);
/// let results = engine.run_batch(images.iter().map(|image| (image, &halve)));
/// assert_eq!(results[1].clone()?.height(), 4);
/// # Ok::<(), texwarp::Error>(())
/// ```
#[derive(Clone)]
pub struct Engine {
    pub(crate) shared: Arc<Shared>,
    /// How many jobs will follow those of a call, if that is known.
    jobs_to_come: Option<usize>,
}

pub(crate) struct Shared {
    pub devices: Devices,
    pub workers: Arc<Workers>,
    pub settings: EngineBuilder,
    /// How many results there have been.
    results: AtomicU64,
    verified: Mutex<VerifyTally>,
    notices: Mutex<Vec<Notice>>,
}

/// Notices that nobody takes are kept up to this number.
const MOST_NOTICES: usize = 1000;

impl Shared {
    /// Whether the golden model makes or judges results, for which it needs a whole source.
    #[cfg(feature = "jobs")]
    pub fn uses_golden(&self) -> bool {
        self.settings.verify_share > 0.0 || self.settings.backend == Backend::Golden
    }

    /// Whether the next result is one of the share that is verified. The first always is.
    pub fn verifies_next(&self) -> bool {
        let share = self.settings.verify_share;
        share > 0.0 && {
            let before = self.results.fetch_add(1, Ordering::Relaxed) as f64;
            ((before + 1.0) * share).ceil() > (before * share).ceil()
        }
    }

    pub fn count_verified(&self, tally: VerifyTally) {
        let mut total = self.verified.lock().unwrap_or_else(PoisonError::into_inner);
        *total = VerifyTally::total([*total, tally]);
    }

    pub fn notify(&self, message: String) {
        let mut notices = self.notices.lock().unwrap_or_else(PoisonError::into_inner);
        if notices.len() < MOST_NOTICES {
            notices.push(Notice(message));
        }
    }
}

/// The settings of an [`Engine`].
#[derive(Clone, Debug)]
#[must_use]
pub struct EngineBuilder {
    pub(crate) backend: Backend,
    pub(crate) simd: Option<Simd>,
    /// `None` for all. An empty list is the default.
    devices: Option<Vec<u32>>,
    gpu_costs: Option<GpuCosts>,
    threads: usize,
    verify_share: f64,
}

impl Default for EngineBuilder {
    fn default() -> Self {
        Self {
            backend: Backend::default(),
            simd: None,
            devices: Some(Vec::new()),
            gpu_costs: None,
            threads: 0,
            verify_share: 0.0,
        }
    }
}

impl EngineBuilder {
    /// Chooses the back end.
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// Sets the number of CPU threads. The default, 0, is `RAYON_NUM_THREADS` or else one a core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Checks every result against the golden model, and fails the jobs that disagree.
    pub fn verify(self, verify: bool) -> Self {
        self.verify_share(verify.into())
    }

    /// Checks only this share of the results, from 0 to 1, evenly spread.
    pub fn verify_share(self, verify_share: f64) -> Self {
        Self {
            verify_share,
            ..self
        }
    }

    /// Shares batches among these GPUs, as [`Engine::gpus`] numbers them. The default is GPU 0.
    pub fn devices(self, devices: impl IntoIterator<Item = u32>) -> Self {
        Self {
            devices: Some(devices.into_iter().collect()),
            ..self
        }
    }

    /// Shares batches among all of the machine's GPUs.
    pub fn all_devices(self) -> Self {
        Self {
            devices: None,
            ..self
        }
    }

    /// Sets what [`Backend::Auto`] takes a GPU to cost. The default is what the variable
    /// `TEXWARP_GPU_COSTS` holds, and else [`GpuCosts::default`].
    pub fn gpu_costs(self, costs: GpuCosts) -> Self {
        Self {
            gpu_costs: Some(costs),
            ..self
        }
    }

    fn names_no_gpu(&self) -> bool {
        self.devices.as_ref().is_some_and(Vec::is_empty)
    }

    /// As [`EngineBuilder::build`], but `auto` takes any usable GPU, for work that is about the device.
    #[cfg(feature = "cli")]
    pub(crate) fn build_on_best_device(&self) -> Result<Engine> {
        if self.backend != Backend::Auto {
            return self.build();
        }
        self.clone()
            .backend(Backend::Cuda)
            .build()
            .or_else(|error| {
                let engine = self.clone().backend(Backend::Cpu).build()?;
                if !(self.names_no_gpu() && cuda::is_absent()) {
                    engine
                        .shared
                        .notify(format!("using the CPU, because {error}"));
                }
                Ok(engine)
            })
    }

    /// Makes the CPU back end use these instructions instead of those that `TEXWARP_SIMD` names, or
    /// else the best that the processor has.
    pub fn simd(self, simd: Simd) -> Self {
        Self {
            simd: Some(simd),
            ..self
        }
    }

    /// Starts the back end.
    ///
    /// # Errors
    /// `InvalidInput` for a share or `TEXWARP_GPU_COSTS` that makes no sense, and `Backend` if the
    /// chosen back end or instruction set is not available.
    pub fn build(&self) -> Result<Engine> {
        let share = self.verify_share;
        require!(
            (0.0..=1.0).contains(&share),
            "the share to verify is from 0 to 1, not {share}"
        );
        let workers = Arc::new(Workers::new(self.threads));
        let shared = Shared {
            devices: Devices::start(self, &workers)?,
            workers,
            settings: self.clone(),
            results: AtomicU64::new(0),
            verified: Mutex::default(),
            notices: Mutex::default(),
        };
        Ok(Engine {
            shared: Arc::new(shared),
            jobs_to_come: None,
        })
    }
}

impl Engine {
    /// An engine with the default settings.
    ///
    /// # Errors
    /// As [`EngineBuilder::build`].
    pub fn new() -> Result<Self> {
        Self::builder().build()
    }

    /// The default settings, to change.
    pub fn builder() -> EngineBuilder {
        EngineBuilder::default()
    }

    /// The back end in use, which is never [`Backend::Auto`]. Under that, it is the CPU until a GPU
    /// has started, and again once it has been given up.
    pub fn backend(&self) -> Backend {
        self.shared.devices.foremost()[0].processor.backend()
    }

    /// The GPUs' names, or the CPU's instruction set, for people to read.
    pub fn device_name(&self) -> String {
        let devices = self.shared.devices.foremost().iter();
        let names: Vec<_> = devices.map(|device| device.processor.name()).collect();
        names.join(", ")
    }

    /// Where textures live.
    pub(crate) fn home(&self) -> &dyn Processor {
        &*self.shared.devices.home().processor
    }

    /// The same engine, for a caller who knows how much work it has left.
    #[cfg(feature = "jobs")]
    pub(crate) fn expecting(&self, jobs_to_come: usize) -> Self {
        Self {
            jobs_to_come: Some(jobs_to_come),
            ..self.clone()
        }
    }

    /// The names of the machine's GPUs, in the order of their numbers, or why CUDA is not usable.
    ///
    /// # Errors
    /// `Backend`, with the reason and what to do, if there is no usable driver.
    pub fn gpus() -> Result<Vec<String>> {
        cuda::gpus()
    }

    /// Takes what the engine has to say since it was last asked: that it, or a job, went to the CPU.
    pub fn take_notices(&self) -> Vec<Notice> {
        std::mem::take(
            &mut self
                .shared
                .notices
                .lock()
                .unwrap_or_else(PoisonError::into_inner),
        )
    }

    /// How many pixels have passed [verification](EngineBuilder::verify) on this engine and its
    /// clones, and how many of those the golden model could not judge.
    pub fn verify_tally(&self) -> VerifyTally {
        *self
            .shared
            .verified
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs one operation.
    ///
    /// # Errors
    /// `InvalidInput` if the operation does not suit the source, `OutOfMemory`, `Backend` if the
    /// GPU fails under [`Backend::Cuda`], and `Verification` if a check fails. A virtual texture
    /// may give `Io` or `Format`.
    pub fn run<'a, O: Operation>(
        &self,
        source: impl Into<Source<'a>>,
        operation: &O,
    ) -> Result<O::Output> {
        self.run_batch([(source, operation)]).remove(0)
    }

    /// Runs one operation, and leaves its result where the engine computes, as the source of later
    /// ones. Its pyramid is built when a filter first needs it.
    ///
    /// # Errors
    /// As [`Engine::run`].
    pub fn run_to_texture<'a>(
        &self,
        source: impl Into<Source<'a>>,
        operation: &impl ImageOperation,
    ) -> Result<Texture> {
        operation.keep(self, &source.into())
    }

    /// Runs many jobs together, on images of any sizes and types, and gives their results in order.
    /// A bad job fails alone. Jobs with the same source share its upload and its pyramid.
    ///
    /// The batch is split to fit the memory of the GPUs. A resize or a warp that fits none runs there
    /// in parts, and another such job on the CPU, with a [notice](Engine::take_notices).
    pub fn run_batch<'a, 'o, S: Into<Source<'a>>, O: Operation + 'o>(
        &self,
        jobs: impl IntoIterator<Item = (S, &'o O)>,
    ) -> Vec<Result<O::Output>> {
        let jobs: Vec<_> = jobs
            .into_iter()
            .map(|(source, operation)| (source.into(), operation))
            .collect();
        O::run_batch(self, &jobs)
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(
            formatter,
            "Engine({}: {})",
            self.backend(),
            self.device_name()
        )
    }
}
