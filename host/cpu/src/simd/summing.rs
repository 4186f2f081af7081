//! The instructions that only blurs, tables and pyramids need.

use texwarp_kernels::lanes::Lanes;

use super::portable;
#[cfg(target_arch = "x86_64")]
use super::{avx2, avx512};

pub trait Summing: Lanes {}

impl Summing for portable::Floats {}

#[cfg(target_arch = "x86_64")]
impl Summing for avx2::Floats {}

#[cfg(target_arch = "x86_64")]
impl Summing for avx512::Floats {}
