//! Every setting of the emulator, and the limits of the device that it presents.

use std::str::FromStr;

/// What the lanes of a warp do after a branch has split them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LanePolicy {
    /// They meet again at the branch's immediate post-dominator, as on hardware.
    Reconverging,
    /// They stay apart until an instruction synchronises them, which is all that PTX promises.
    Hostile,
}

impl FromStr for LanePolicy {
    type Err = ();

    fn from_str(name: &str) -> Result<Self, ()> {
        match name {
            "reconverging" => Ok(Self::Reconverging),
            "hostile" => Ok(Self::Hostile),
            _ => Err(()),
        }
    }
}

/// The settings that a context takes when it is created.
#[derive(Clone, Debug)]
pub struct Config {
    /// Decides the order of streams, blocks, warps and diverged lanes, and what garbage holds.
    pub seed: u64,
    /// How many blocks of a launch are in flight at once.
    pub resident_blocks: usize,
    pub lane_policy: LanePolicy,
    /// The device's memory in bytes.
    pub memory: usize,
    /// Whether to keep to the code for any CPU, even where AVX2 and FMA exist.
    pub portable: bool,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            seed: 0,
            resident_blocks: 3,
            lane_policy: LanePolicy::Reconverging,
            memory: 4 << 30,
            portable: false,
        }
    }
}

impl Config {
    /// Reads the `TEXWARP_EMULATOR_*` variables. A value that makes no sense is an error.
    pub fn from_environment() -> Result<Self, String> {
        let default = Self::default();
        let config = Self {
            seed: variable("SEED", default.seed)?,
            resident_blocks: variable("RESIDENT_BLOCKS", default.resident_blocks)?,
            lane_policy: variable("LANES", default.lane_policy)?,
            memory: variable("MEMORY", default.memory)?,
            portable: variable("PORTABLE", default.portable)?,
        };
        if config.resident_blocks == 0 {
            return Err("TEXWARP_EMULATOR_RESIDENT_BLOCKS must be at least 1".into());
        }
        Ok(config)
    }
}

fn variable<T: FromStr>(suffix: &str, default: T) -> Result<T, String> {
    let name = format!("TEXWARP_EMULATOR_{suffix}");
    let Some(value) = std::env::var_os(&name) else {
        return Ok(default);
    };
    let parsed = value.to_str().and_then(|text| text.parse().ok());
    parsed.ok_or_else(|| format!("{name} cannot be {value:?}"))
}

/// The limits of compute capability 8.6.
pub mod limits {
    pub const THREADS_PER_BLOCK: u32 = 1024;
    pub const BLOCK: [u32; 3] = [1024, 1024, 64];
    pub const GRID: [u32; 3] = [i32::MAX as u32, 65535, 65535];
    pub const SHARED_BYTES: u32 = 48 << 10;
    pub const SHARED_BYTES_OPT_IN: u32 = 99 << 10;
    pub const LOCAL_BYTES: u32 = 512 << 10;
    pub const PARAMETER_BYTES: u32 = 4096;
    pub const BARRIERS: usize = 16;
}
