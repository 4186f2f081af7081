//! Holds the kernels of one CUDA C++ file to their known answers.

use crate::device::{Device, Failure, configurations};
use crate::element::{Element, noise};
use crate::nvcc;
use std::collections::BTreeSet;

/// More than are resident at once, so that later blocks inherit used shared memory.
pub const BLOCKS: u32 = 5;
/// CUB shuffles on the first where it uses `redux` on the second.
const ARCHITECTURES: [&str; 2] = ["compute_75", "compute_86"];

/// A block's threads, and how many items each of them takes.
#[derive(Clone, Copy)]
pub struct Tile {
    pub block: [u32; 3],
    pub items: u32,
}

pub fn tile(items: u32, threads: u32) -> Tile {
    let block = [threads, 1, 1];
    Tile { block, items }
}

impl Tile {
    fn length(self) -> usize {
        (self.block.iter().product::<u32>() * self.items) as usize
    }

    pub fn input<T: Element>(self) -> Vec<T> {
        noise(self.length() * BLOCKS as usize)
    }

    /// Runs a kernel that the `KERNEL` macro defines, and returns its output.
    pub fn run<In: Element, Out: Element>(
        self,
        device: &Device,
        kernel: &str,
        input: &[In],
        outputs: usize,
    ) -> Result<Vec<Out>, Failure> {
        let (input, output) = (device.upload(input)?, device.allocate(outputs)?);
        let arguments = [input.address, output.address];
        // SAFETY: such a kernel takes two addresses.
        unsafe { device.launch(kernel, [BLOCKS, 1, 1], self.block, 0, &arguments) }?;
        device.download(&output)
    }
}

pub struct Program {
    /// The PTX for each architecture.
    builds: [String; 2],
    unchecked: BTreeSet<String>,
}

impl Program {
    pub fn compile(name: &str) -> Self {
        let builds = ARCHITECTURES.map(|architecture| nvcc::compile(name, architecture));
        let entries = builds[0].split(".visible .entry ").skip(1);
        let names = entries.filter_map(|entry| Some(entry.split_once('(')?.0.to_owned()));
        let unchecked = names.collect();
        Self { builds, unchecked }
    }

    /// `answer` takes a block's index and its input, and gives its output.
    pub fn check<In: Element, Out: Element>(
        &mut self,
        kernel: &str,
        tile: Tile,
        answer: impl Fn(usize, &[In]) -> Vec<Out>,
    ) {
        assert!(self.unchecked.remove(kernel), "no kernel {kernel} is left");
        let input = tile.input();
        let tiles = input.chunks(tile.length()).enumerate();
        let expected: Vec<_> = tiles.flat_map(|(at, items)| answer(at, items)).collect();
        for (ptx, architecture) in self.builds.iter().zip(ARCHITECTURES) {
            for config in configurations() {
                let run = format!("{kernel} for {architecture} with {config:?}");
                let output = Device::load(ptx, config)
                    .and_then(|device| tile.run::<In, Out>(&device, kernel, &input, expected.len()))
                    .unwrap_or_else(|failure| panic!("{run}: {}", failure.report));
                for (index, (found, expected)) in output.iter().zip(&expected).enumerate() {
                    assert_eq!(found, expected, "item {index} of {run}");
                }
            }
        }
    }

    pub fn assert_all_checked(self) {
        assert!(self.unchecked.is_empty(), "unchecked: {:?}", self.unchecked);
    }
}
