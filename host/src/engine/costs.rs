//! The model by which `auto` chooses between the CPU and the GPU. docs/cuda.md states it.

use std::fmt;
use std::str::FromStr;

use texwarp_core::require;

use crate::ops::Work;
use crate::{Error, Result};

/// What a GPU costs, which [`Backend::Auto`](crate::Backend::Auto) weighs against the CPU's time.
///
/// The defaults are estimates. `texwarp bench` measures a device, and prints the text that this type
/// parses. A key that is left out keeps its default.
///
/// ```
/// use texwarp::Engine;
///
/// let costs = "startup=0.2,batch=0.0001,bus=11e9,speedup=250".parse()?;
/// let engine = Engine::builder().gpu_costs(costs).build()?;
/// # Ok::<(), texwarp::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GpuCosts {
    /// Seconds to start the driver, open the device and compile a job's kernels.
    pub(crate) startup: f64,
    /// Seconds for the calls and the waits of one batch.
    pub(crate) batch: f64,
    /// Bytes a second from an image to the device or back, packing included.
    pub(crate) bus: f64,
    /// How many times as fast as one core the kernels are.
    pub(crate) speedup: f64,
}

impl Default for GpuCosts {
    fn default() -> Self {
        Self {
            // Half a second for the driver, and one for kernels that it has not cached.
            startup: 1.5,
            batch: 0.0002,
            bus: 6e9,
            speedup: 100.0,
        }
    }
}

impl GpuCosts {
    pub(crate) const VARIABLE: &str = "TEXWARP_GPU_COSTS";

    pub(crate) fn of_environment() -> Result<Self> {
        let text = std::env::var_os(Self::VARIABLE).unwrap_or_default();
        (text.to_string_lossy().parse()).map_err(|error: Error| error.within(Self::VARIABLE))
    }

    /// The seconds that a GPU which is running saves over `threads` cores. It may be negative.
    pub(crate) fn saving(&self, work: Work, threads: usize) -> f64 {
        let on_one_core = work.nanoseconds * 1e-9;
        on_one_core / threads as f64 - on_one_core / self.speedup - work.bus_bytes as f64 / self.bus
    }
}

impl fmt::Display for GpuCosts {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(
            formatter,
            "startup={:.3},batch={:.6},bus={:.2e},speedup={:.2e}",
            self.startup, self.batch, self.bus, self.speedup
        )
    }
}

impl FromStr for GpuCosts {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut costs = Self::default();
        for pair in text.split(',').filter(|pair| !pair.trim().is_empty()) {
            let (key, value) = pair.split_once('=').unwrap_or((pair, ""));
            let key = texwarp_core::names::position(
                "cost",
                &["startup", "batch", "bus", "speedup"],
                key,
            )?;
            let (place, is_rate) = match key {
                0 => (&mut costs.startup, false),
                1 => (&mut costs.batch, false),
                2 => (&mut costs.bus, true),
                _ => (&mut costs.speedup, true),
            };
            *place = value.trim().parse().unwrap_or(f64::NAN);
            require!(
                *place > 0.0 || (*place == 0.0 && !is_rate),
                "{pair:?} needs a number {}",
                if is_rate { "above 0" } else { "from 0 up" }
            );
        }
        Ok(costs)
    }
}
