//! Runs a launch: a few blocks at a time, their warps interleaved by the seed.

mod access;
mod block;
mod collective;
mod control;
mod fetch;
mod paths;
mod progress;
mod warp;

use crate::config::Config;
use crate::fault::{Fault, Report};
use crate::lanes::WARP;
use crate::memory::Memory;
use crate::observer::{Observers, Shape, Site};
use crate::program::Kernel;
use crate::random::Random;
use crate::texture::Textures;
use block::Block;
use progress::Progress;
use std::sync::Arc;

pub struct Launch {
    pub kernel: Arc<Kernel>,
    pub shape: Shape,
    pub parameters: Vec<u8>,
}

/// What all blocks of a launch share.
pub struct Machine<'a> {
    launch: &'a Launch,
    config: &'a Config,
    memory: &'a mut Memory,
    textures: &'a mut Textures,
    observers: &'a mut Observers,
    random: &'a mut Random,
    /// Advances with every reading of a clock register.
    clock: u64,
    progress: Progress,
}

impl<'a> Machine<'a> {
    pub fn new(
        launch: &'a Launch,
        config: &'a Config,
        memory: &'a mut Memory,
        textures: &'a mut Textures,
        observers: &'a mut Observers,
        random: &'a mut Random,
    ) -> Self {
        let blocks = launch.shape.blocks().min(config.resident_blocks as u64);
        let warps = launch.shape.threads_per_block().div_ceil(WARP as u32);
        let progress = Progress::new(blocks * u64::from(warps));
        Self {
            launch,
            config,
            memory,
            textures,
            observers,
            random,
            clock: 0,
            progress,
        }
    }

    pub fn run(&mut self) -> Result<(), Report> {
        for observer in self.observers.iter_mut() {
            observer.launch_began(&self.launch.kernel, &self.launch.shape);
        }
        let outcome = self.run_blocks();
        self.observers
            .iter_mut()
            .for_each(|observer| observer.launch_ended());
        outcome
    }

    fn run_blocks(&mut self) -> Result<(), Report> {
        let mut waiting = shuffled(self.launch.shape.blocks(), self.random);
        let mut resident = Vec::new();
        for index in waiting.by_ref().take(self.config.resident_blocks) {
            let mut block = Block::new(self);
            block.begin(index, self);
            resident.push(block);
        }
        while !resident.is_empty() {
            let slot = self.random.below(resident.len());
            resident[slot].advance(self)?;
            if resident[slot].has_ended() {
                match waiting.next() {
                    Some(index) => resident[slot].begin(index, self),
                    None => drop(resident.swap_remove(slot)),
                }
            }
        }
        Ok(())
    }

    #[cold]
    fn report(&self, site: Site, fault: &Fault) -> Report {
        let Launch { kernel, shape, .. } = self.launch;
        let text = format!(
            "kernel `{}`, PTX line {}, block {:?}, thread {:?}: {} (seed {})",
            kernel.name,
            site.line,
            shape.block_index(site.block),
            shape.thread_index(site.warp, fault.lane),
            fault.message,
            self.config.seed,
        );
        Report {
            status: fault.status,
            text,
        }
    }
}

/// Visits `0..count` once each, from a random start with a random stride.
fn shuffled(count: u64, random: &mut Random) -> impl Iterator<Item = u64> + use<> {
    fn gcd(a: u64, b: u64) -> u64 {
        if b == 0 { a } else { gcd(b, a % b) }
    }
    let (start, least) = (random.bits() % count, random.bits() % count);
    let stride = (least..count)
        .find(|&stride| gcd(count, stride) == 1)
        .unwrap_or(1);
    std::iter::successors(Some(start), move |index| Some((index + stride) % count))
        .take(count as usize)
}
