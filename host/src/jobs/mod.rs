//! Jobs from file to file: lists of them, and a pipeline that runs them within a memory budget.
//!
//! ```no_run
//! use texwarp::{Engine, jobs};
//!
//! let list = jobs::open("thumbnails.csv")?;
//! jobs::Runner::new(&Engine::new()?).run(list, |outcome| println!("{}", outcome.to_json()))?;
//! # Ok::<(), texwarp::Error>(())
//! ```

pub(crate) mod args;
mod carried;
mod compress;
mod estimate;
mod inputs;
mod job;
#[cfg(feature = "cli")]
mod judging;
#[doc(hidden)]
pub mod keywords;
mod list;
pub(crate) mod names;
mod outcome;
mod pipeline;
mod row;
mod runner;
pub(crate) mod safety;
mod save;
pub(crate) mod settings;
mod source;
#[cfg(feature = "cli")]
mod theirs;

pub use job::Job;
pub use list::{from_json, open};
pub use outcome::{Outcome, Status};
#[cfg(feature = "__driver")]
#[doc(hidden)]
pub use pipeline::DECODING_OBSERVER;
pub use runner::Runner;

/// Checks the files that a list names. [`Runner::run`] does so itself; call this on a whole list whose
/// parts are run apart.
///
/// # Errors
/// `InvalidInput` if two jobs have one output, or if an output would replace an input.
pub fn check(jobs: &[Job]) -> crate::Result<()> {
    safety::check(jobs, &[], &[])
}
