//! Stands in for the CUDA back end in a build that lacks it.

use texwarp_core::requests::Processor;

use crate::{Error, ErrorKind, Result};

fn refusal() -> Error {
    let message = "this build has no cuda back end: build it with `--features cuda`, which \
                       needs nothing of NVIDIA's (see docs/cuda.md)";
    Error::new(ErrorKind::Backend, message)
}

pub fn gpus() -> Result<Vec<String>> {
    Err(refusal())
}

pub fn gpus_of(_addresses: &[u64]) -> Result<Vec<Option<u32>>> {
    Err(refusal())
}

pub fn is_absent() -> bool {
    true
}

pub fn start(_ordinal: u32) -> Result<Box<dyn Processor>> {
    Err(refusal())
}
