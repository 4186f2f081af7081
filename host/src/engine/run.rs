//! Jobs whose results the engine allocates.

use texwarp_core::requests::Plane;
use texwarp_core::{Buffer, Layout, Pixels, Result, Shape, Strided, require};

use super::executor::{self, Holder, Input, JobPlan, Output, Part};
use super::handle::Engine;
use super::operation::{ImageOperation, Operation};
use super::source::{Origin, Source};
use super::texture::Texture;
use crate::data::{Image, Samples};
use crate::ops::{AnyOperation, Resident, Sample, Warp};

impl Engine {
    /// Runs one operation.
    ///
    /// # Errors
    /// `InvalidInput` if the operation does not suit the source, `OutOfMemory`, `Backend` if the
    /// GPU fails under [`Backend::Cuda`](crate::Backend::Cuda), and `Verification` if a check fails. A virtual texture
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
        self.run_any_to_texture(source.into(), &operation.to_any())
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
        let mut jobs = (jobs.into_iter().fuse())
            .map(|(source, operation)| (source.into(), operation.to_any()));
        let mut all = Vec::new();
        loop {
            let some: Vec<_> = jobs.by_ref().take(executor::MOST_PARTS).collect();
            if some.is_empty() {
                return all;
            }
            all.extend(
                self.run_any(some)
                    .into_iter()
                    .map(|results| results.map(O::output)),
            );
        }
    }

    fn plan<'a>(
        &self,
        source: Source<'a>,
        operation: &AnyOperation<'a>,
    ) -> Result<(Input<'a>, JobPlan<'a>)> {
        let source = source.0?;
        let ((shape, layout), input) = (source.shape()?, source.input(0));
        require!(
            operation.device_operand().is_none(),
            "a map, points or a gradient on a GPU need Engine::run_into"
        );
        let plan = JobPlan::new(shape, layout, operation)?;
        plan.check_input(self, input)?;
        Ok((input, plan))
    }

    fn run_any(&self, jobs: Vec<(Source, AnyOperation)>) -> Vec<Result<Vec<Pixels>>> {
        let mut parts = Vec::new();
        let jobs = jobs.into_iter().map(|(source, operation)| {
            let (input, plan) = self.plan(source, &operation)?;
            let allocate = |&shape: &Shape| Ok((shape, Pixels::allocate(&shape)?));
            let results: Vec<(Shape, Buffer)> =
                plan.results.iter().map(allocate).collect::<Result<_>>()?;
            let outputs = (results.iter()).map(|(shape, buffer)| {
                Strided::on_host(*shape, buffer.start(), shape.row_bytes()).into()
            });
            let (outputs, first): (Vec<Output>, _) = (outputs.collect(), parts.len());
            // SAFETY: the source is borrowed, the buffers are fresh, and both outlive the run below.
            parts.extend(unsafe {
                Part::of_job(&plan, input, &outputs, self.shared.verifies_next())
            });
            Ok((results, first..parts.len()))
        });
        let jobs: Vec<Result<_>> = jobs.collect();
        let verdicts = executor::run(self, &parts, None);
        let finish = |job: Result<(Vec<_>, std::ops::Range<usize>)>| {
            let (results, parts) = job?;
            verdicts[parts].iter().try_for_each(Result::clone)?;
            // SAFETY: the job's parts have all succeeded, and together they write all of each result.
            Ok((results.into_iter())
                .map(|(shape, buffer)| unsafe { Pixels::from_buffer(shape, buffer) })
                .collect())
        };
        jobs.into_iter().map(finish).collect()
    }

    fn run_any_to_texture(&self, source: Source, operation: &AnyOperation) -> Result<Texture> {
        let (input, plan) = self.plan(source, operation)?;
        let (home, shape) = (self.shared.devices.home(), plan.results[0]);
        let plane = home.processor.open()?.allocate(&[shape])?.remove(0);
        let outputs = [plane.strided().into()];
        let texture = Texture::of(self, Layout::flat(shape.size), Resident::new(plane));
        // SAFETY: the source is borrowed, and nobody sees the texture before its plane has been filled.
        let parts = unsafe { Part::of_job(&plan, input, &outputs, self.shared.verifies_next()) };
        let parts: Vec<_> = parts
            .map(|part| Part {
                fills: Some(&texture),
                ..part
            })
            .collect();
        let verdicts = executor::run(self, &parts, home.is_gpu().then(|| Holder::new(home)));
        verdicts
            .into_iter()
            .collect::<Result<()>>()
            .map(|()| texture.clone())
    }
}

impl Texture {
    /// Copies a source to the engine, and builds its whole pyramid.
    ///
    /// # Errors
    /// `OutOfMemory` if it does not fit, and `Backend` if the GPU fails.
    pub fn new<'a>(engine: &Engine, source: impl Into<Source<'a>>) -> Result<Self> {
        match source.into().0?.0 {
            Origin::Texture(texture) => Self::from_data(engine, &texture.to_data()?),
            Origin::Array(array) => {
                let pixels = array.stack().first;
                let pitch = pixels.pitch().expect("a source has the rows of an image");
                // SAFETY: the source borrows these rows, which are on the host.
                let plane = unsafe { Plane::of_array(&pixels, pixels.shape, pitch) };
                Self::upload(engine, Layout::flat(pixels.size), &[plane.view()])
            }
        }
    }

    /// Runs a warp on the texture's engine.
    ///
    /// # Errors
    /// As [`Engine::run`](crate::Engine::run).
    pub fn warp(&self, warp: &Warp) -> Result<Image> {
        self.engine.run(self, warp)
    }

    /// Runs lookups on the texture's engine.
    ///
    /// # Errors
    /// As [`Engine::run`](crate::Engine::run).
    pub fn sample(&self, sample: &Sample) -> Result<Samples> {
        self.engine.run(self, sample)
    }

    /// Lets the tests hand the judge a `result` that they have spoiled, as if `operation` had made it
    /// from this texture, with the levels that the texture has by now.
    #[cfg(feature = "__faults")]
    #[doc(hidden)]
    pub fn judge<O: Operation>(
        &self,
        operation: &O,
        result: &O::Output,
    ) -> Result<crate::VerifyTally> {
        operation.to_any().verify(&crate::ops::Evidence {
            judge: &texwarp_golden::Judge::new(&self.engine.shared.workers),
            source: &self.host_copy()?,
            further: &[],
            layout: self.layout,
            results: &O::results(result),
            band: None,
        })
    }
}
