//! Every setting of the emulator, and the limits of the device that it presents.

use crate::Status;
use std::path::PathBuf;
use std::str::FromStr;

const PREFIX: &str = "TEXWARP_EMULATOR_";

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

/// The settings of a system.
#[derive(Clone, Debug)]
pub struct Config {
    /// Decides the order of streams, blocks, warps and diverged lanes, and what garbage holds.
    pub seed: u64,
    /// How many blocks of a launch are in flight at once.
    pub resident_blocks: usize,
    pub lane_policy: LanePolicy,
    pub devices: u32,
    /// The CUDA that the driver says it serves, as `cuDriverGetVersion` gives it.
    pub version: i32,
    /// Each device's memory in bytes.
    pub memory: usize,
    /// Whether to keep to the code for any CPU, even where AVX2 and FMA exist.
    pub portable: bool,
    /// Whether to look for races and for reads of uninitialised memory.
    pub checks: bool,
    /// Whether to count what each launch does.
    pub counters: bool,
    /// Where to append the counts. Naming a file turns them on.
    pub counters_file: Option<PathBuf>,
    /// Which driver call, counted from 1, does nothing and returns `fail_with`.
    pub fail_call: Option<u64>,
    pub fail_with: Status,
    /// Whether all work in the system's contexts fails likewise after that call.
    pub fail_sticky: bool,
    /// The kernel that faults whenever it runs.
    pub fail_kernel: Option<String>,
    /// Which wait, counted from 1, does nothing and reports success.
    pub skip_wait: Option<u64>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            seed: 0,
            resident_blocks: 3,
            lane_policy: LanePolicy::Reconverging,
            memory: 4 << 30,
            devices: 1,
            version: 13000,
            portable: false,
            checks: true,
            counters: false,
            counters_file: None,
            fail_call: None,
            fail_with: Status::Unknown,
            fail_sticky: false,
            fail_kernel: None,
            skip_wait: None,
        }
    }
}

impl Config {
    /// Reads the `TEXWARP_EMULATOR_*` variables. A value that makes no sense is an error.
    pub fn from_environment() -> Result<Self, String> {
        let mut config = Self::default();
        for (name, value) in std::env::vars_os() {
            if let Some(name) = name.to_str().filter(|name| name.starts_with(PREFIX)) {
                config.set(
                    name,
                    value
                        .to_str()
                        .ok_or_else(|| format!("{name} is not UTF-8"))?,
                )?;
            }
        }
        Ok(config)
    }

    /// Takes the value of one variable.
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), String> {
        fn parse<T: FromStr>(value: &str, place: &mut T) -> bool {
            value.parse().map(|parsed| *place = parsed).is_ok()
        }
        let valid = match name.strip_prefix(PREFIX).unwrap_or_default() {
            "SEED" => parse(value, &mut self.seed),
            "RESIDENT_BLOCKS" => {
                parse(value, &mut self.resident_blocks) && self.resident_blocks > 0
            }
            "LANES" => parse(value, &mut self.lane_policy),
            "DEVICES" => parse(value, &mut self.devices) && self.devices <= limits::DEVICES,
            "VERSION" => parse(value, &mut self.version),
            "MEMORY" => parse(value, &mut self.memory),
            "PORTABLE" => parse(value, &mut self.portable),
            "CHECKS" => parse(value, &mut self.checks),
            "COUNTERS" => parse(value, &mut self.counters),
            "COUNTERS_FILE" => parse(value, self.counters_file.insert(PathBuf::new())),
            "FAIL_CALL" => parse(value, self.fail_call.insert(0)) && self.fail_call != Some(0),
            "FAIL_WITH" => {
                // C's enum is an `int`, so a negative value stands for the same bits.
                let code = value.parse().or(value.parse().map(i32::cast_unsigned));
                code.map(|code| self.fail_with = Status(code)).is_ok()
                    && self.fail_with != Status::Success
            }
            "FAIL_STICKY" => parse(value, &mut self.fail_sticky),
            "FAIL_KERNEL" => parse(value, self.fail_kernel.insert(String::new())),
            "SKIP_WAIT" => parse(value, self.skip_wait.insert(0)) && self.skip_wait != Some(0),
            _ => return Err(format!("{name} is not a setting")),
        };
        if valid {
            Ok(())
        } else {
            Err(format!("{name} cannot be {value:?}"))
        }
    }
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
    /// Of a mipmapped 2D array.
    pub const TEXTURE_SIDE: u32 = 32768;
    /// The emulator's own limit.
    pub const DEVICES: u32 = 16;
}
