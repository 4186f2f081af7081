//! Counts what a launch would ask of a GPU's schedulers and memories.

use crate::driver::system::System;
use crate::fault::Step;
use crate::lanes::{Mask, Registers, WARP, each};
use crate::observer::{Access, AccessKind, Observer, Shape, Site};
use crate::program::{Instruction, Kernel, Space};
use std::collections::HashMap;
use std::sync::Arc;

const SECTOR_BYTES: u64 = 32;
const BANKS: usize = 32;
const BANK_BYTES: usize = 4;

/// Global memory's traffic in one direction.
#[derive(Default)]
struct Traffic {
    bytes: u64,
    /// Each warp instruction's sectors, summed.
    sectors: u64,
    /// One bit for each sector of the launch, 64 to an entry.
    touched: HashMap<u64, u64>,
}

impl Traffic {
    fn add(&mut self, lanes: Mask, access: &Access) {
        self.bytes += u64::from(lanes.count_ones()) * access.size as u64;
        let mut sectors = [0; WARP];
        let sectors = sorted(
            each(lanes).map(|lane| access.addresses[lane] / SECTOR_BYTES),
            &mut sectors,
        );
        for group in sectors.chunk_by(|a, b| a / 64 == b / 64) {
            let bits = group
                .iter()
                .fold(0_u64, |bits, sector| bits | 1 << (sector % 64));
            self.sectors += u64::from(bits.count_ones());
            *self.touched.entry(group[0] / 64).or_default() |= bits;
        }
    }

    fn distinct_sectors(&self) -> u64 {
        self.touched
            .values()
            .map(|bits| u64::from(bits.count_ones()))
            .sum()
    }
}

fn sorted(values: impl Iterator<Item = u64>, buffer: &mut [u64; WARP]) -> &[u64] {
    let count = buffer
        .iter_mut()
        .zip(values)
        .map(|(place, value)| *place = value)
        .count();
    buffer[..count].sort_unstable();
    &buffer[..count]
}

/// The extra passes that a shared access takes. A pass serves one word of each bank, to any number
/// of lanes. Accesses of 8 and 16 bytes are served to a half and a quarter of the warp at a time.
fn bank_conflicts(lanes: Mask, access: &Access) -> u64 {
    let width = access.size.max(BANK_BYTES);
    let together = BANKS * BANK_BYTES / width;
    let conflicts_from = |first: usize| {
        let group = lanes & Mask::MAX >> (WARP - together) << first;
        let (mut elements, mut passes) = ([0; WARP], [0_u64; BANKS]);
        let elements = sorted(
            each(group).map(|lane| access.addresses[lane] >> width.ilog2()),
            &mut elements,
        );
        for same in elements.chunk_by(|a, b| a == b) {
            passes[same[0] as usize & (together - 1)] += 1;
        }
        passes.into_iter().fold(1, u64::max) - 1
    };
    (0..WARP).step_by(together).map(conflicts_from).sum()
}

#[derive(Default)]
struct Counts {
    kernel: String,
    shape: Shape,
    warp_instructions: u64,
    active_lanes: u64,
    loads: Traffic,
    stores: Traffic,
    bank_conflicts: u64,
    global_atomics: u64,
    shared_atomics: u64,
}

impl Counts {
    /// A PTX identifier holds nothing that JSON must escape.
    fn to_json(&self) -> String {
        let figures = [
            ("blocks", self.shape.blocks()),
            ("threads_per_block", self.shape.threads_per_block().into()),
            (
                "dynamic_shared_bytes",
                self.shape.dynamic_shared_bytes.into(),
            ),
            ("warp_instructions", self.warp_instructions),
            ("active_lanes", self.active_lanes),
            ("load_bytes", self.loads.bytes),
            ("load_sectors", self.loads.sectors),
            ("distinct_load_sectors", self.loads.distinct_sectors()),
            ("store_bytes", self.stores.bytes),
            ("store_sectors", self.stores.sectors),
            ("distinct_store_sectors", self.stores.distinct_sectors()),
            ("bank_conflicts", self.bank_conflicts),
            ("global_atomics", self.global_atomics),
            ("shared_atomics", self.shared_atomics),
        ];
        let figures = figures.map(|(name, value)| format!(r#""{name}":{value}"#));
        format!(r#"{{"kernel":"{}",{}}}"#, self.kernel, figures.join(","))
    }
}

/// Hands each launch's counts to the system's ledger.
pub struct Counters {
    system: Arc<System>,
    counts: Counts,
}

impl Counters {
    pub fn new(system: Arc<System>) -> Self {
        Self {
            system,
            counts: Counts::default(),
        }
    }
}

impl Observer for Counters {
    fn launch_began(&mut self, kernel: &Kernel, shape: &Shape) {
        (self.counts.kernel, self.counts.shape) = (kernel.name.clone(), *shape);
    }

    fn launch_ended(&mut self) {
        let json = std::mem::take(&mut self.counts).to_json();
        self.system.ledger().launched(json);
    }

    fn issued(&mut self, _: Site, _: &Instruction, converged: Mask, _: &Registers) -> Step {
        self.counts.warp_instructions += 1;
        self.counts.active_lanes += u64::from(converged.count_ones());
        Ok(())
    }

    fn accessed(&mut self, Site { lanes, .. }: Site, access: &Access) -> Step {
        let (counts, active) = (&mut self.counts, u64::from(lanes.count_ones()));
        match (access.space, access.kind) {
            (Space::Global, AccessKind::Load) => counts.loads.add(lanes, access),
            (Space::Global, AccessKind::Store) => counts.stores.add(lanes, access),
            (Space::Global, AccessKind::Atomic) => counts.global_atomics += active,
            (Space::Shared, AccessKind::Atomic) => counts.shared_atomics += active,
            (Space::Shared, _) => counts.bank_conflicts += bank_conflicts(lanes, access),
            _ => {}
        }
        Ok(())
    }
}
