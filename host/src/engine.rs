//! The object that runs operations.

use std::fmt;
use std::sync::Arc;

use crate::backend::{self, Processor, Workers};
use crate::names::named_enum;
use crate::{Operation, Result, Source};

named_enum! {
    /// What computes the results.
    #[derive(Default)]
    Backend as "back end" {
        /// CUDA if this build has it and a GPU is usable, and otherwise the CPU.
        #[default]
        Auto = "auto",
        /// Vector instructions on all cores.
        Cpu = "cpu",
        /// An NVIDIA GPU, or an error. It needs the cargo feature `cuda`.
        Cuda = "cuda",
        /// The slow reference model, in `f64`.
        Golden = "golden",
    }
}

named_enum! {
    /// A set of vector instructions. All give the same bytes.
    Simd as "instruction set" {
        /// What every processor of the target has: NEON on 64-bit ARM.
        Portable = "portable",
        /// AVX2 with FMA and F16C.
        Avx2 = "avx2",
        /// AVX-512 with VBMI and VNNI: Ice Lake, Zen 4 and later.
        Avx512 = "avx512",
    }
}

/// Runs operations on one back end. Clones are cheap, and share its threads and its device.
#[derive(Clone)]
pub struct Engine(pub(crate) Arc<Shared>);

pub(crate) struct Shared {
    pub processor: Box<dyn Processor>,
    pub workers: Arc<Workers>,
    pub verify: bool,
}

/// The settings of an [`Engine`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct EngineBuilder {
    pub(crate) backend: Backend,
    pub(crate) simd: Option<Simd>,
    threads: usize,
    verify: bool,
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
        Self { verify, ..self }
    }

    /// Makes the CPU back end use these instructions instead of the best that the processor has.
    pub fn simd(self, simd: Simd) -> Self {
        Self {
            simd: Some(simd),
            ..self
        }
    }

    /// Starts the back end.
    pub fn build(&self) -> Result<Engine> {
        let workers = Arc::new(Workers::new(self.threads));
        let processor = backend::start(self, &workers)?;
        Ok(Engine(Arc::new(Shared {
            processor,
            workers,
            verify: self.verify,
        })))
    }
}

impl Engine {
    /// An engine with the default settings.
    pub fn new() -> Result<Self> {
        Self::builder().build()
    }

    /// The default settings, to change.
    pub fn builder() -> EngineBuilder {
        EngineBuilder::default()
    }

    /// The back end in use, which is never [`Backend::Auto`].
    pub fn backend(&self) -> Backend {
        self.0.processor.backend()
    }

    /// The GPU's name, or the CPU's instruction set, for people to read.
    pub fn device_name(&self) -> String {
        self.0.processor.name()
    }

    /// Runs one operation.
    pub fn run<'a, O: Operation>(
        &self,
        source: impl Into<Source<'a>>,
        operation: &O,
    ) -> Result<O::Output> {
        self.run_batch([(source, operation)]).remove(0)
    }

    /// Runs many jobs together, on images of any sizes and types, and gives their results in order.
    /// A bad job fails alone. Jobs with the same source share its upload and its pyramid.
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
