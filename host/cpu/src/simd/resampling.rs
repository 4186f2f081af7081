//! The instructions that only a resize need.

use texwarp_kernels::lanes::Lanes;

use super::portable;
#[cfg(target_arch = "x86_64")]
use super::{avx2, avx512};

pub trait Resampling: Lanes {}

impl Resampling for portable::Floats {}

#[cfg(target_arch = "x86_64")]
impl Resampling for avx2::Floats {}

#[cfg(target_arch = "x86_64")]
impl Resampling for avx512::Floats {}
