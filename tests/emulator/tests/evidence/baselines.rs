//! Plain CUDA C++ versions of the pyramid and the summed-area table, whose counters stand beside
//! those of our kernels. `--nocapture` shows them as Markdown.

use crate::device::{Buffer, Device, Plain};
use crate::element::noise;
use crate::nvcc;
use cuda::config::Config;

const SECTOR_BYTES: usize = 32;
const CHANNELS: usize = 4;
const REPORTED_SIZES: [[usize; 2]; 2] = [[1024, 1024], [1023, 777]];
/// Axes that reach one texel early, and rows that need the scan's carry.
const EDGE_SIZES: [[usize; 2]; 2] = [[2501, 3], [2, 37]];

const PYRAMID_BLOCK: [u32; 3] = [32, 8, 1];
/// `ROW_THREADS` of baseline_summed_area.cu.
const ROW_THREADS: u32 = 256;
const COLUMN_THREADS: u32 = 128;

const HEADER: &str = "\
| baseline | size | launches | warp instructions | bytes asked for | bytes moved | moved / floor \
| asked / moved | distinct / floor |
| --- | --- | --- | --- | --- | --- | --- | --- | --- |";

#[test]
#[ignore = "needs nvcc and CUB; .ci/run runs it"]
fn the_baselines_are_right_and_counted() {
    let mut rows = Vec::new();
    for baseline in [PYRAMID, SUMMED_AREA] {
        let ptx = nvcc::compile(baseline.program, "compute_86");
        for size in EDGE_SIZES {
            baseline.run(&ptx, size);
        }
        rows.extend(REPORTED_SIZES.map(|size| baseline.row(&baseline.run(&ptx, size), size)));
    }
    println!("\n{HEADER}\n{}", rows.join("\n"));
}

struct Baseline {
    name: &'static str,
    program: &'static str,
    /// For each input texel: reading it once, and writing the results once.
    floor_bytes: f64,
    launch_and_check: fn(&Device, [usize; 2]),
}

const PYRAMID: Baseline = Baseline {
    name: "pyramid, a launch for each level",
    program: "baseline_pyramid",
    floor_bytes: 4.0 / 3.0 * CHANNELS as f64,
    launch_and_check: check_pyramid,
};

const SUMMED_AREA: Baseline = Baseline {
    name: "summed-area table, rows then columns",
    program: "baseline_summed_area",
    floor_bytes: (size_of::<u8>() + size_of::<u32>()) as f64,
    launch_and_check: check_summed_area,
};

impl Baseline {
    /// Returns the device, which holds the counters of this run alone.
    fn run(&self, ptx: &str, size: [usize; 2]) -> Device {
        let config = Config {
            checks: true,
            counters: true,
            ..Config::default()
        };
        let device = Device::load(ptx, config).unwrap();
        (self.launch_and_check)(&device, size);
        device
    }

    /// "Moved" is the traffic with no cache, and "distinct" with a perfect one within each launch.
    fn row(&self, device: &Device, [width, height]: [usize; 2]) -> String {
        let launches = device.counters();
        let total = |name: &str| launches.iter().map(|counts| counts[name]).sum::<u64>() as f64;
        let sector_bytes = |loads, stores| SECTOR_BYTES as f64 * (total(loads) + total(stores));
        let asked = total("load_bytes") + total("store_bytes");
        let moved = sector_bytes("load_sectors", "store_sectors");
        let distinct = sector_bytes("distinct_load_sectors", "distinct_store_sectors");
        let floor = self.floor_bytes * (width * height) as f64;
        assert!(floor <= distinct && distinct <= moved && asked <= moved);
        format!(
            "| {} | {width}x{height} | {} | {} | {asked} | {moved} | {:.2} | {:.1}% | {:.2} |",
            self.name,
            launches.len(),
            total("warp_instructions"),
            moved / floor,
            100.0 * asked / moved,
            distinct / floor,
        )
    }
}

/// The elements from one row to the next, when each row starts on a sector.
fn pitch<T>(width: usize) -> usize {
    width.next_multiple_of(SECTOR_BYTES / size_of::<T>())
}

fn allocate_pitched<T: Plain>(device: &Device, [width, height]: [usize; 2]) -> Buffer<T> {
    device.allocate(pitch::<T>(width) * height).unwrap()
}

/// Holds each level to the exact average of the level above it, as the device rounded that one.
fn check_pyramid(device: &Device, [mut width, mut height]: [usize; 2]) {
    // Half a step of rounding, and the error of nine products in f32.
    const TOLERANCE: f64 = 0.5 + 1e-3;
    let mut above = noise::<u32>(pitch::<u32>(width) * height);
    let mut source = device.upload(&above).unwrap();
    while width > 1 || height > 1 {
        let [columns, rows] = [width, height].map(|size| (size / 2).max(1));
        let (source_pitch, target_pitch) = (pitch::<u32>(width), pitch::<u32>(columns));
        let target = allocate_pitched::<u32>(device, [columns, rows]);
        let grid = [
            (columns as u32).div_ceil(PYRAMID_BLOCK[0]),
            (rows as u32).div_ceil(PYRAMID_BLOCK[1]),
            1,
        ];
        let arguments = [
            source.address,
            source_pitch as u64,
            width as u64,
            height as u64,
            target.address,
            target_pitch as u64,
        ];
        // SAFETY: the kernel takes the source with its pitch and size, then the target and pitch.
        unsafe { device.launch("halve", grid, PYRAMID_BLOCK, 0, &arguments) }.unwrap();

        let level = device.download(&target).unwrap();
        for (x, y) in (0..rows).flat_map(|y| (0..columns).map(move |x| (x, y))) {
            let found = level[y * target_pitch + x].to_le_bytes();
            let exact = box_average(&above, [width, height], [x, y]);
            assert!(
                (0..CHANNELS).all(|c| (f64::from(found[c]) - exact[c]).abs() <= TOLERANCE),
                "({x}, {y}) of {columns}x{rows} is {found:?}, not {exact:?}"
            );
        }
        (source, above, width, height) = (target, level, columns, rows);
    }
}

fn box_average(above: &[u32], [width, height]: [usize; 2], [x, y]: [usize; 2]) -> [f64; CHANNELS] {
    let mut average = [0.0; CHANNELS];
    for (row, down) in coverage(y, height) {
        for (column, across) in coverage(x, width) {
            let texel = above[row * pitch::<u32>(width) + column].to_le_bytes();
            for (sum, channel) in average.iter_mut().zip(texel) {
                *sum += down * across * f64::from(channel);
            }
        }
    }
    average
}

/// The source texels under an output texel, each with its share of that texel's extent. It works
/// from the overlaps, so that it does not repeat the kernel's formula for the weights.
fn coverage(output: usize, source_size: usize) -> impl Iterator<Item = (usize, f64)> {
    let extent = source_size as f64 / (source_size / 2).max(1) as f64;
    let (start, end) = (output as f64 * extent, (output + 1) as f64 * extent);
    (start as usize..source_size.min(end.ceil() as usize)).map(move |texel| {
        let overlap = end.min((texel + 1) as f64) - start.max(texel as f64);
        (texel, overlap / extent)
    })
}

fn check_summed_area(device: &Device, [width, height]: [usize; 2]) {
    let (image_pitch, table_pitch) = (pitch::<u8>(width), pitch::<u32>(width));
    let texels = noise::<u8>(image_pitch * height);
    let image = device.upload(&texels).unwrap();
    let table = allocate_pitched::<u32>(device, [width, height]);

    let (grid, block) = ([height as u32, 1, 1], [ROW_THREADS, 1, 1]);
    let arguments = [
        image.address,
        image_pitch as u64,
        table.address,
        table_pitch as u64,
        width as u64,
    ];
    // SAFETY: the kernel takes the image and the table, each with its pitch, then the width.
    unsafe { device.launch("scan_rows", grid, block, 0, &arguments) }.unwrap();

    let grid = [(width as u32).div_ceil(COLUMN_THREADS), 1, 1];
    let arguments = [
        table.address,
        table_pitch as u64,
        width as u64,
        height as u64,
    ];
    // SAFETY: the kernel takes the table with its pitch and size.
    unsafe { device.launch("sum_columns", grid, [COLUMN_THREADS, 1, 1], 0, &arguments) }.unwrap();

    let found = device.download(&table).unwrap();
    let mut expected_row = vec![0; width];
    for y in 0..height {
        let mut row_sum = 0;
        for (x, expected) in expected_row.iter_mut().enumerate() {
            row_sum += u32::from(texels[y * image_pitch + x]);
            *expected += row_sum;
            let entry = found[y * table_pitch + x];
            assert_eq!(entry, *expected, "({x}, {y}) of {width}x{height}");
        }
    }
}
