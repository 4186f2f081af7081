//! The one path from a job to its results, for every operation, source and back end.
//!
//! | Step | File |
//! | --- | --- |
//! | cut the source's channels into groups that the kernels take | `groups` |
//! | plan the operation for each group, and for its weights if any numbers are missing | `plan` |
//! | give each group its share of the source and of the outputs, which makes a part | `part` |
//! | choose a device for each part, and pack parts into chunks | `schedule` |
//! | cut a part that does not fit a GPU, or whose source comes row by row, into bands | `bands`, `stream` |
//! | keep the groups of an image with many channels last together | `interleaved` |
//! | run a chunk in one session: `load`, draw, `store` and `verify` | `chunk` |

mod bands;
mod chunk;
mod groups;
mod interleaved;
mod load;
mod memories;
mod part;
mod plan;
mod schedule;
mod store;
#[cfg(feature = "jobs")]
mod stream;
#[cfg(all(test, feature = "jobs"))]
mod tests;
mod verify;

pub(crate) use memories::Holder;
pub(crate) use part::{Array, Input, Output, Part};
pub(crate) use plan::{GroupPlan, JobPlan};
pub(crate) use schedule::run;
#[cfg(feature = "jobs")]
pub(crate) use stream::StreamedJob;

/// A larger batch runs about so many parts at a time, which bounds the memory of their plans.
pub const MOST_PARTS: usize = 2048;
