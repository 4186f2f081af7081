//! The probes of a run, between their placing and their adding. In one go, a probe is a long chain of
//! instructions, and few such chains overlap.

use std::mem::MaybeUninit;

use texwarp_kernels::lanes::Lanes;

use super::simd::{Staged, WIDEST};

const CAPACITY: usize = 16;

pub struct Probe<F> {
    /// In bytes: to each lane's first texel, and from one to the next.
    pub offsets: Staged<WIDEST>,
    pub steps: Staged<WIDEST>,
    pub weights: [F; 4],
}

/// The memory of a [`ProbeQueue`].
pub struct Probes<F>([MaybeUninit<Probe<F>>; CAPACITY]);

impl<F> Default for Probes<F> {
    #[inline(always)]
    fn default() -> Self {
        Self([const { MaybeUninit::uninit() }; CAPACITY])
    }
}

pub struct ProbeQueue<'a, F> {
    probes: &'a mut Probes<F>,
    length: usize,
}

impl<'a, F: Lanes> ProbeQueue<'a, F> {
    #[inline(always)]
    pub fn new(probes: &'a mut Probes<F>) -> Self {
        Self { probes, length: 0 }
    }

    #[inline(always)]
    pub fn has_room(&self) -> bool {
        self.length < CAPACITY
    }

    #[inline(always)]
    pub fn push(&mut self, offsets: F::Int, steps: Option<F::Int>, weights: [F; 4]) {
        let probe = self.probes.0[self.length].as_mut_ptr();
        // SAFETY: a vector fits, and nothing but the weights has to be initialised.
        unsafe {
            (&raw mut (*probe).weights).write(weights);
            (*probe).offsets.set(0, offsets);
            if let Some(steps) = steps {
                (*probe).steps.set(0, steps);
            }
        }
        self.length += 1;
    }

    /// Empties the queue.
    #[inline(always)]
    pub fn take(&mut self) -> &[Probe<F>] {
        // SAFETY: that many have been pushed.
        unsafe {
            std::slice::from_raw_parts(
                self.probes.0.as_ptr().cast(),
                std::mem::take(&mut self.length),
            )
        }
    }
}
