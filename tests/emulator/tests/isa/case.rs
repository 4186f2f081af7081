//! Reads and runs the cases. Each is `PTX => expectation`, where the PTX may span lines, and may
//! start with `N threads:` to size its blocks. A `#` starts a comment.

use crate::device::{Device, Failure, configurations};
use crate::expectation::Expectation;
use crate::frame;
use cuda::config::Config;
use std::path::{Path, PathBuf};

/// Every case runs in blocks and warps after the first too.
const BLOCKS: u32 = 2;
const THREADS: u32 = 96;

pub struct Case {
    /// The file and the line, as the name of a kernel.
    pub name: String,
    pub body: String,
    threads: u32,
    expectation: Expectation,
}

pub fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/isa/cases")
}

impl Case {
    pub fn read_all(family: &str) -> Vec<Self> {
        let text = std::fs::read_to_string(folder().join(format!("{family}.txt"))).unwrap();
        let (mut cases, mut pending) = (Vec::new(), String::new());
        for (line, number) in text.lines().zip(1..) {
            pending += line.split_once('#').map_or(line, |(code, _)| code);
            pending += " ";
            if let Some((code, expected)) = pending.split_once("=>") {
                cases.push(Self::parse(format!("{family}_{number}"), code, expected));
                pending.clear();
            }
        }
        assert_eq!(pending.trim(), "", "the last case has no expectation");
        cases
    }

    fn parse(name: String, code: &str, expected: &str) -> Self {
        let (threads, body) = match code.split_once(" threads:") {
            Some((count, body)) => (count.trim().parse().expect(&name), body),
            None => (THREADS, code),
        };
        let bits = frame::result_bits(body).expect(&name);
        Self {
            expectation: Expectation::parse(expected, bits).expect(&name),
            body: body.trim().to_owned(),
            name,
            threads,
        }
    }

    /// The opcodes of the case itself. Those of its frame are not under test.
    pub fn opcodes(&self) -> impl Iterator<Item = &str> {
        self.body.split(';').filter_map(|statement| {
            let is_prefix = |word: &&str| word.starts_with(['@', '{', '}']) || word.ends_with(':');
            let first = statement.split_whitespace().find(|word| !is_prefix(word))?;
            // A directive starts with its dot.
            first.split('.').next().filter(|name| !name.is_empty())
        })
    }

    pub fn check(&self) -> Result<(), String> {
        let ptx = frame::module(std::slice::from_ref(self));
        configurations().try_for_each(|config| {
            let Self { name, body, .. } = self;
            let seed = config.seed;
            self.expectation
                .judge(self.run(&ptx, config))
                .map_err(|problem| format!("{name}, seed {seed}: {body}\n    {problem}"))
        })
    }

    /// Each thread's result.
    fn run(&self, ptx: &str, config: Config) -> Result<Vec<u64>, Failure> {
        let device = Device::load(ptx, config)?;
        let threads = (BLOCKS * self.threads) as usize;
        let results = device.upload(&vec![frame::UNFINISHED; threads])?;
        let memory = device.upload(&frame::OWN_BYTES.repeat(threads))?;
        let arguments = [results.address, memory.address, frame::ARGUMENT];
        let (grid, block) = ([BLOCKS, 1, 1], [self.threads, 1, 1]);
        // SAFETY: these are the frame's three parameters.
        unsafe { device.launch(&self.name, grid, block, frame::DYNAMIC_BYTES, &arguments) }?;
        device.download(&results)
    }
}
