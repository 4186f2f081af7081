//! Holds another program's result against the golden model, and names what that program does wrong.
//!
//! | Step | File |
//! | --- | --- |
//! | copy their result to the host, and find how its numbers relate to ours | `claim` |
//! | have the golden model bound each number | `subject`, `request`, `slices` |
//! | count the pixels that lie outside their bounds | `tally` |
//! | make each usual mistake on the CPU, and keep those that reproduce the result | `diagnosis`, `mistakes`, `rerun`, `probes` |

mod claim;
mod diagnosis;
mod mistakes;
mod probes;
mod request;
mod rerun;
#[cfg(feature = "cli")]
mod slices;
mod subject;
mod tally;
mod tolerance;
mod verdict;
mod wording;

pub(crate) use claim::Claim;
pub use claim::Theirs;
pub use mistakes::Cause;
pub(crate) use mistakes::Mistake;
pub(crate) use subject::{Marks, Rerun, Subject, in_two_passes};
pub(crate) use tally::Trial;
use texwarp_core::requests::{DEFAULT_STREAM, StreamHandle};
use texwarp_core::{Result, require};
pub use tolerance::Tolerance;
pub use verdict::{Statistics, Verdict, WrongPixel};
#[cfg(feature = "cli")]
pub(crate) use {
    claim::{Curves, Reader, check_sizes},
    request::Request,
    slices::SlicedPyramid,
    verdict::{ErrorMap, Outcome},
};

use crate::data::ArrayView;
use crate::engine::{ArrayOperation, ArraySource, Engine};
use crate::ops::AnyOperation;

impl Engine {
    /// Judges `theirs`, which another program has made of `source`, by the golden model. Both may be
    /// stacks, on the host or on a GPU. A result of another type is taken as [`Engine::run_into`] converts it.
    ///
    /// ```
    /// use texwarp::{Cause, Color, Engine, Image, Resize, ResizeFilter, Tolerance};
    ///
    /// let stripes = Image::from_vec(16, 16, 1, [0u8, 255].repeat(128))?;
    /// let (engine, halve) = (Engine::new()?, Resize::scale(0.5).filter(ResizeFilter::Area));
    /// let of_codes = engine.run(stripes.view().with_color(Color::Data), &halve)?;
    ///
    /// let verdict = engine.judge(&of_codes, &stripes, &halve, Tolerance::F32)?;
    /// assert!(!verdict.passed());
    /// assert_eq!(verdict.causes, [Cause::Gamma]);
    /// # Ok::<(), texwarp::Error>(())
    /// ```
    ///
    /// # Errors
    /// A wrong result is no error. `InvalidInput` if the operation does not suit the source, or `theirs` has
    /// other sizes than its result. `OutOfMemory`, and `Backend` if a GPU that holds an array fails.
    pub fn judge<'a, 't>(
        &self,
        theirs: impl Into<ArrayView<'t>>,
        source: impl Into<ArraySource<'a>>,
        operation: &impl ArrayOperation,
        tolerance: Tolerance,
    ) -> Result<Verdict> {
        self.judge_batch([theirs.into()], [(source, operation)], tolerance)
    }

    /// One verdict on the results of many jobs, or on the levels of a pyramid. The images of `theirs` are
    /// in the order in which [`Engine::run_into`] fills its outputs. A pyramid that is judged alone may stop early.
    ///
    /// # Errors
    /// As [`Engine::judge`].
    pub fn judge_batch<'a, 'o, 't, S: Into<ArraySource<'a>>, O: ArrayOperation + 'o>(
        &self,
        theirs: impl IntoIterator<Item = impl Into<ArrayView<'t>>>,
        jobs: impl IntoIterator<Item = (S, &'o O)>,
        tolerance: Tolerance,
    ) -> Result<Verdict> {
        let jobs = jobs
            .into_iter()
            .map(|(source, operation)| (source.into(), operation.to_any()));
        let theirs = Theirs::new(theirs.into_iter().map(Into::into).collect());
        // SAFETY: the default stream is always there.
        unsafe {
            self.judge_on(
                &theirs,
                &jobs.collect::<Vec<_>>(),
                tolerance,
                DEFAULT_STREAM,
            )
        }
    }

    /// [`Engine::judge_batch`] for bindings. Arrays on a GPU are read after the work of this stream.
    ///
    /// # Safety
    /// The stream is alive.
    #[doc(hidden)]
    pub unsafe fn judge_on(
        &self,
        theirs: &Theirs,
        jobs: &[(ArraySource, AnyOperation)],
        tolerance: Tolerance,
        stream: StreamHandle,
    ) -> Result<Verdict> {
        // SAFETY: the caller's stream is alive.
        let reader = unsafe { claim::Reader::on_stream(self, stream) };
        let (cpu, mut trial) = (self.on_cpu()?, Trial::new(tolerance)?);
        let is_alone = jobs.iter().map(|job| job.0.count()).sum::<usize>() == 1;
        let mut images = theirs.arrays.iter().flat_map(|array| array.images());
        for (sources, operation) in jobs {
            for source in sources.images() {
                let request = request::Request::new(&cpu, &reader, source, operation)?;
                let claim = |(own, image)| theirs.claim(&reader, image, own, request.converts());
                let claims = request.shapes().iter().zip(&mut images).map(claim);
                let claims = claims.collect::<Result<Vec<_>>>()?;
                require!(
                    claims.len() == request.shapes().len() || (is_alone && !claims.is_empty()),
                    "there are more results than theirs has images"
                );
                trial.add(request, claims)?;
            }
        }
        require!(
            images.next().is_none(),
            "theirs has more images than there are results"
        );
        Ok(trial.verdict())
    }
}
