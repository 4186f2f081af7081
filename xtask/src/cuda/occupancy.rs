//! How many of a multiprocessor's warps a kernel can keep resident.

/// The architecture that the emulator presents, and whose limits follow.
pub const ARCHITECTURE: &str = "sm_86";

const WARPS: u32 = 48;
const BLOCKS: u32 = 16;
/// Each of the four schedulers has its own registers, which warps get in units.
const SCHEDULERS: u32 = 4;
const REGISTERS_PER_SCHEDULER: u32 = 16384;
const REGISTER_UNIT: u32 = 256;
const SHARED_BYTES: u32 = 100 << 10;
const SHARED_UNIT: u32 = 128;
/// The driver's own share of each block's shared memory.
const RESERVED_SHARED_BYTES: u32 = 1024;

/// The fraction of the warp slots that blocks of this kind can fill.
pub fn occupancy(threads: u32, registers: u32, shared_bytes: u32) -> f64 {
    let warps = threads.div_ceil(32);
    let per_warp = (32 * registers.max(1)).next_multiple_of(REGISTER_UNIT);
    let by_registers = REGISTERS_PER_SCHEDULER / per_warp * SCHEDULERS / warps;
    let by_shared =
        SHARED_BYTES / (shared_bytes + RESERVED_SHARED_BYTES).next_multiple_of(SHARED_UNIT);
    let blocks = BLOCKS.min(WARPS / warps).min(by_registers).min(by_shared);
    f64::from(blocks * warps) / f64::from(WARPS)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_scarcest_resource_decides() {
        for (threads, registers, shared, warps) in [
            (256, 40, 0, 48),
            (256, 41, 0, 40),
            (256, 65, 0, 24),
            (256, 32, 25 << 10, 24),
            (32, 32, 0, 16),
            (1024, 32, 0, 32),
        ] {
            assert_eq!(
                occupancy(threads, registers, shared),
                f64::from(warps) / 48.0
            );
        }
    }
}
