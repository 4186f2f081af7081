// The twins' warp instructions at 1024x1024, which their own tests confirm.
const TWIN_PYRAMID: u64 = 1031168;
const TWIN_TABLE: u64 = 1_010_395;
const TWIN_WARP: u64 = 4_764_668;

/// From output to source: a plane at its own scale in the bottom row, and shrunk 3 by 9 in the top one.
fn twin_scene(side: f64) -> [[f64; 3]; 3] {
    [[3.0, 0.0, -1.5 * side], [0.0, 9.0, 0.0], [0.0, 2.0 / side, 1.0]]
}
