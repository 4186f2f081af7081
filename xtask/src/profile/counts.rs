//! The emulator's file of counters, summed for each kernel.

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use serde_json::{Map, Value};

#[derive(Default)]
pub struct Sums(BTreeMap<String, u64>);

impl Sums {
    fn add(&mut self, line: &Map<String, Value>) {
        for (name, value) in line {
            *self.0.entry(name.clone()).or_default() += value.as_u64().unwrap_or(0);
        }
    }

    pub fn get(&self, name: &str) -> Option<u64> {
        self.0.get(name).copied()
    }
}

/// The launches of one kernel with one kind of block.
pub struct KernelCounts {
    pub name: String,
    pub threads_per_block: u32,
    pub dynamic_shared_bytes: u32,
    pub launches: u64,
    pub sums: Sums,
}

#[derive(Default)]
pub struct Counts {
    /// In the order of their first launches.
    pub kernels: Vec<KernelCounts>,
    pub copies: Sums,
}

impl Counts {
    pub fn parse(lines: &str) -> Result<Self> {
        let mut counts = Self::default();
        for line in lines.lines() {
            let fields = serde_json::from_str(line).ok();
            let added = fields.and_then(|fields| counts.add(&fields));
            added.with_context(|| format!("cannot read the counters in `{line}`"))?;
        }
        Ok(counts)
    }

    fn add(&mut self, line: &Map<String, Value>) -> Option<()> {
        let Some(name) = line.get("kernel") else {
            self.copies.add(line);
            return Some(());
        };
        let number = |name| u32::try_from(line.get(name)?.as_u64()?).ok();
        let key = (
            name.as_str()?,
            number("threads_per_block")?,
            number("dynamic_shared_bytes")?,
        );
        let known = self.kernels.iter().position(|kernel| {
            (
                &*kernel.name,
                kernel.threads_per_block,
                kernel.dynamic_shared_bytes,
            ) == key
        });
        let index = known.unwrap_or_else(|| {
            let (name, threads_per_block, dynamic_shared_bytes) = key;
            self.kernels.push(KernelCounts {
                name: name.into(),
                threads_per_block,
                dynamic_shared_bytes,
                launches: 0,
                sums: Sums::default(),
            });
            self.kernels.len() - 1
        });
        self.kernels[index].launches += 1;
        self.kernels[index].sums.add(line);
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_launches_by_kernel_and_copies_apart() {
        let launch = |name| {
            format!(
                r#"{{"kernel":"{name}","threads_per_block":64,"dynamic_shared_bytes":0,"load_bytes":5}}"#
            )
        };
        let lines = [
            launch("b"),
            r#"{"bytes_to_host":7}"#.into(),
            launch("a"),
            launch("b"),
        ];
        let counts = Counts::parse(&lines.join("\n")).unwrap();
        let kernels = counts.kernels.iter().map(|kernel| {
            (
                &*kernel.name,
                kernel.launches,
                kernel.sums.get("load_bytes"),
            )
        });
        assert!(kernels.eq([("b", 2, Some(10)), ("a", 1, Some(5))]));
        assert_eq!(counts.copies.get("bytes_to_host"), Some(7));
        assert!(Counts::parse(r#"{"kernel":"a"}"#).is_err());
    }
}
