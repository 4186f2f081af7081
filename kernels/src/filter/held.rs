//! A sampler's state, as a kernel holds it.

use core::marker::PhantomData;
use core::ops::Deref;

use super::policy::{FilterPolicy, Policy};
use super::state::SamplerState;
#[cfg(target_arch = "nvptx64")]
use crate::gpu::{shared::Shared, thread};

/// A copy of a state, with what the policy implies made known to the compiler.
#[derive(Clone, Copy)]
pub struct HeldState<P> {
    copy: SamplerState,
    #[cfg(target_arch = "nvptx64")]
    original: Shared<SamplerState>,
    policy: PhantomData<P>,
}

#[inline(always)]
fn fixed<P: Policy>(state: &SamplerState) -> SamplerState {
    SamplerState {
        format: state.format.fixed::<P::Format>(),
        options: P::Filter::fixed(state.options),
        ..*state
    }
}

#[cfg(not(target_arch = "nvptx64"))]
impl<P: Policy> HeldState<P> {
    #[inline(always)]
    pub fn new(state: &SamplerState) -> Self {
        Self {
            copy: fixed::<P>(state),
            policy: PhantomData,
        }
    }

    /// The state, for what a filter seldom needs. A CPU's copy is in memory already.
    #[inline(always)]
    pub fn reread(&self) -> SamplerState {
        self.copy
    }
}

#[cfg(target_arch = "nvptx64")]
impl<P: Policy> HeldState<P> {
    /// # Safety
    /// `original` holds a state that was written before a barrier, and stays as it is.
    #[inline(always)]
    pub unsafe fn load(original: Shared<SamplerState>) -> Self {
        Self {
            // SAFETY: a barrier came between the write and this read.
            copy: fixed::<P>(&unsafe { original.read() }),
            original,
            policy: PhantomData,
        }
    }

    /// The state, read again from shared memory. What a filter seldom needs is read where it does,
    /// and so holds no register meanwhile.
    #[inline(always)]
    pub fn reread(&self) -> SamplerState {
        thread::compiler_barrier();
        // SAFETY: only `load` makes one of these, from a state that stays as it is.
        fixed::<P>(&unsafe { self.original.read() })
    }
}

impl<P> Deref for HeldState<P> {
    type Target = SamplerState;

    #[inline(always)]
    fn deref(&self) -> &SamplerState {
        &self.copy
    }
}
