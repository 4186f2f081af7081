//! An engine, and what its clones share.

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use texwarp_core::requests::Processor;
use texwarp_core::{Backend, Notice, Result, VerifyTally, Workers, require};

use super::cuda;
use super::devices::Devices;
use super::meter::Meter;
use super::settings::EngineBuilder;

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
    pub(super) jobs_to_come: Option<usize>,
}

pub(crate) struct Shared {
    pub devices: Devices,
    pub workers: Arc<Workers>,
    /// Counts the blocks that are being compressed.
    pub encoding: Meter,
    pub settings: EngineBuilder,
    /// How many results there have been.
    results: AtomicU64,
    verified: Mutex<VerifyTally>,
    notices: Mutex<Vec<Notice>>,
}

/// Notices that nobody takes are kept up to this number.
const MOST_NOTICES: usize = 1000;

impl Shared {
    /// Whether the golden model makes or judges results.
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

impl EngineBuilder {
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
            encoding: Meter::default(),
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

    /// A plain CPU engine with as many threads.
    pub(crate) fn on_cpu(&self) -> Result<Self> {
        let builder = Self::builder().backend(Backend::Cpu);
        builder.threads(self.shared.workers.threads()).build()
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

    /// Takes what the engine has to say since it was last asked: that it, or a job, went to the CPU,
    /// or that a texture lacks something of its file.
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
