//! An earlier run, and whether a kernel has become slower since.

use std::path::Path;

use serde::Deserialize;

use super::output::NEWEST_VERSION;
use super::timing::Row;
use crate::cli::workloads::Pixel;
use crate::{Error, Result};

/// Runs in one process agree better than processes do, so no run is taken to have less noise than this.
const LEAST_NOISE: f64 = 0.05;

/// What `bench --json` has printed. Only the fields of version 1 are sure to be there.
#[derive(Deserialize)]
pub struct Baseline {
    version: u32,
    pub backend: Option<String>,
    pub device: Option<String>,
    side: Option<u32>,
    #[serde(default)]
    pub cold: bool,
    kernels: Vec<Kernel>,
}

#[derive(Deserialize)]
struct Kernel {
    name: String,
    side: Option<u32>,
    pixel: Option<String>,
    milliseconds: Option<f64>,
    median_milliseconds: Option<f64>,
    spread: Option<f64>,
}

/// Of a kernel's best time.
#[derive(Clone, Copy)]
pub struct Change {
    pub baseline_milliseconds: f64,
    /// As shares of that.
    pub change: f64,
    pub noise: f64,
}

impl Change {
    pub fn is_slower(&self) -> bool {
        self.change > self.noise
    }
}

impl Baseline {
    pub fn open(path: &Path) -> Result<Self> {
        let bytes = std::fs::read(path)
            .map_err(|cause| Error::invalid(format_args!("cannot read it: {cause}")));
        bytes
            .and_then(|bytes| Self::parse(&bytes))
            .map_err(|error| error.in_file(path))
    }

    fn parse(bytes: &[u8]) -> Result<Self> {
        let foreign = |cause| {
            Error::invalid(format_args!(
                "it is not what `texwarp bench --json` prints: {cause}"
            ))
        };
        let mut value: serde_json::Value =
            serde_json::from_str(&texwarp_io::text::decode(bytes).0).map_err(foreign)?;
        // The file of `texwarp report` holds one.
        if let Some(within) = value.get_mut("bench") {
            value = within.take();
        }
        let baseline = Self::deserialize(value).map_err(foreign)?;
        let version = baseline.version;
        texwarp_core::require!(
            (1..=NEWEST_VERSION).contains(&version),
            "its version is {version}, and this texwarp reads up to {NEWEST_VERSION}"
        );
        Ok(baseline)
    }

    /// Its sides and its pixel types, each once.
    pub fn images(&self) -> (Vec<u32>, Vec<Pixel>) {
        let (mut sides, mut pixels) = (Vec::new(), Vec::new());
        for (side, pixel) in self
            .kernels
            .iter()
            .filter_map(|kernel| self.image_of(kernel))
        {
            sides.extend((!sides.contains(&side)).then_some(side));
            pixels.extend((!pixels.contains(&pixel)).then_some(pixel));
        }
        (sides, pixels)
    }

    fn image_of(&self, kernel: &Kernel) -> Option<(u32, Pixel)> {
        let pixel = kernel
            .pixel
            .as_ref()
            .map_or(Ok(Pixel::RGBA8), |name| name.parse());
        kernel.side.or(self.side).zip(pixel.ok())
    }

    fn is_of(&self, kernel: &Kernel, row: &Row) -> bool {
        kernel.name == row.name
            && self.image_of(kernel) == Some(row.side).zip(row.pixel.parse().ok())
    }

    /// If both runs have timed it. A file of 0.2.0 has no spread, and is taken to be as noisy as this run.
    pub fn change(&self, row: &Row) -> Option<Change> {
        let (old, new) = (
            self.kernels.iter().find(|kernel| self.is_of(kernel, row))?,
            row.times?,
        );
        let before = old.milliseconds.filter(|&time| time > 0.0)?;
        // Its best run may have had luck that no later one has.
        let luck = old
            .median_milliseconds
            .map_or(0.0, |median| (median / before - 1.0).max(0.0));
        let spreads = [old.spread.unwrap_or(new.spread), new.spread];
        Some(Change {
            baseline_milliseconds: before,
            change: new.best / before - 1.0,
            noise: luck
                + spreads
                    .map(|spread| spread.max(LEAST_NOISE))
                    .iter()
                    .sum::<f64>(),
        })
    }

    /// How many of its kernels with this in their names have no row.
    pub fn count_missing(&self, rows: &[Row], filter: &str) -> usize {
        let chosen = self
            .kernels
            .iter()
            .filter(|kernel| kernel.name.contains(filter));
        chosen
            .filter(|kernel| !rows.iter().any(|row| self.is_of(kernel, row)))
            .count()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cli::bench::timing::Times;

    fn row(side: u32, best: f64, spread: f64) -> Row {
        Row {
            name: "sat".into(),
            side,
            pixel: "rgba8".into(),
            bytes: 1,
            working_set_bytes: 1,
            times: Some(Times {
                best,
                median: best,
                spread,
                runs: 9,
            }),
            errors: None,
            is_not_the_hardwares: false,
        }
    }

    #[test]
    fn a_kernel_is_slower_only_beyond_the_noise_of_both_runs() {
        let is_slower = |old_spread: &str, best, spread| {
            let text = format!(
                r#"{{"version": 1, "side": 512, "kernels": [{{"name": "sat", "milliseconds": 10{old_spread}}}]}}"#
            );
            let baseline = Baseline::parse(text.as_bytes()).unwrap();
            assert!(baseline.change(&row(256, best, spread)).is_none());
            baseline
                .change(&row(512, best, spread))
                .unwrap()
                .is_slower()
        };
        assert!(
            !is_slower(r#", "spread": 0.2"#, 12.9, 0.1)
                && is_slower(r#", "spread": 0.2"#, 13.1, 0.1)
        );
        assert!(
            !is_slower(r#", "spread": 0"#, 10.9, 0.0) && is_slower(r#", "spread": 0"#, 11.1, 0.0)
        );
        assert!(!is_slower("", 13.9, 0.2) && is_slower("", 14.1, 0.2));
        let lucky = r#", "spread": 0, "median_milliseconds": 12"#;
        assert!(!is_slower(lucky, 12.9, 0.0) && is_slower(lucky, 13.1, 0.0));
        assert!(!is_slower("", 1.0, 0.0));
    }
}
