//! Tells a launch that spins for ever from one that is merely slow.

use crate::observer::Site;

/// How many turns each resident warp gets, on average, to change memory or to exit. A turn of a
/// spin is one poll, and any other averages some 190 instructions.
const PATIENCE: u64 = 1 << 15;

pub struct Progress {
    idle_turns: u64,
    /// The latest of the idle turns' repeated polls.
    spin: Option<Site>,
    limit: u64,
}

impl Progress {
    pub fn new(resident_warps: u64) -> Self {
        Self {
            idle_turns: 0,
            spin: None,
            limit: PATIENCE * resident_warps,
        }
    }

    /// Shared or global memory has changed, or a thread has exited.
    pub fn made(&mut self) {
        (self.idle_turns, self.spin) = (0, None);
    }

    pub fn spun(&mut self, site: Site) {
        self.spin = Some(site);
    }

    /// Counts a turn that ended at `site`. Once patience has run out, returns the place to blame.
    pub fn stuck_after(&mut self, site: Site) -> Option<Site> {
        self.idle_turns += 1;
        (self.idle_turns > self.limit).then(|| self.spin.unwrap_or(site))
    }
}
