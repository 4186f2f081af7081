//! CUDA C++ versions of our kernels' own algorithms. tests/suite/traffic.rs holds ours to their counts.

use crate::device::Device;
use crate::element::noise;
use crate::nvcc;
use cuda::config::{Config, LanePolicy};

include!("../../../cuda/twin_counts.rs");

const SIDE: u32 = 1024;
const TEXELS: usize = (SIDE * SIDE) as usize;

fn load(program: &str) -> Device {
    let config = Config {
        checks: true,
        counters: true,
        lane_policy: LanePolicy::Reconverging,
        ..Config::default()
    };
    Device::load(&nvcc::compile(program, "compute_86"), config).unwrap()
}

fn words(address: u64) -> [u32; 2] {
    [address as u32, (address >> 32) as u32]
}

/// Runs a block for each of `tasks`, and holds its count to the recorded one.
fn launch(device: &Device, job: &[u32], tasks: &[Vec<u32>], more: &[u64], recorded: u64) {
    let (job, table) = (
        device.upload(job).unwrap(),
        device.upload(&tasks.concat()).unwrap(),
    );
    let arguments = [&[job.address, table.address], more].concat();
    // SAFETY: each twin takes its jobs, its tasks and then `more`.
    unsafe {
        device.launch(
            "twin",
            [tasks.len() as u32, 1, 1],
            [256, 1, 1],
            0,
            &arguments,
        )
    }
    .unwrap();
    let counted = device.counters()[0]["warp_instructions"];
    assert!(
        counted.abs_diff(recorded) < recorded / 50,
        "{counted} warp instructions, not {recorded}"
    );
}

fn grid(across: u32, down: u32) -> impl Iterator<Item = Vec<u32>> {
    (0..across * down).map(move |tile| vec![0, tile % across, tile / across, 0])
}

fn channel(texel: u32, channel: usize) -> f64 {
    texel.to_le_bytes()[channel].into()
}

#[test]
#[ignore = "needs nvcc; .ci/run runs it"]
fn the_pyramid() {
    let (device, base) = (load("twin_pyramid"), noise::<u32>(TEXELS));
    let mut levels = vec![device.upload(&base).unwrap()];
    levels.extend((1..7).map(|level| device.allocate(TEXELS >> (2 * level)).unwrap()));
    let surfaces = levels
        .iter()
        .zip(0..)
        .flat_map(|(level, number)| [words(level.address), [(4 * SIDE) >> number, 0]].concat());
    launch(
        &device,
        &surfaces.chain([SIDE, SIDE, 6, 0]).collect::<Vec<_>>(),
        &grid(16, 16).collect::<Vec<_>>(),
        &[],
        TWIN_PYRAMID,
    );
    for (number, level) in levels.iter().enumerate() {
        let (step, side) = (1 << number, SIDE as usize >> number);
        for (at, texel) in device.download(level).unwrap().into_iter().enumerate() {
            let sum: f64 = (0..step * step)
                .map(|i| {
                    channel(
                        base[(at / side * step + i / step) * SIDE as usize
                            + at % side * step
                            + i % step],
                        at % 4,
                    )
                })
                .sum();
            assert!((channel(texel, at % 4) - sum / (step * step) as f64).abs() <= 0.5);
        }
    }
}

#[test]
#[ignore = "needs nvcc; .ci/run runs it"]
fn the_table() {
    let (device, texels) = (load("twin_table"), noise::<u8>(TEXELS));
    let (image, table) = (
        device.upload(&texels).unwrap(),
        device.allocate::<u32>(TEXELS).unwrap(),
    );
    let [flags, published, tickets] =
        [2 * 128, 384 * 128, 1].map(|length| device.upload(&vec![0u32; length]).unwrap());
    let addresses = [
        image.address,
        table.address,
        flags.address,
        published.address,
    ]
    .map(words);
    launch(
        &device,
        &[addresses.as_flattened(), &[SIDE, 4 * SIDE, SIDE, SIDE]].concat(),
        &grid(8, 16).collect::<Vec<_>>(),
        &[tickets.address],
        TWIN_TABLE,
    );
    let mut expected = vec![0; SIDE as usize];
    for (found, row) in device
        .download(&table)
        .unwrap()
        .chunks(SIDE as usize)
        .zip(texels.chunks(SIDE as usize))
    {
        let mut running = 0;
        for (sum, &texel) in expected.iter_mut().zip(row) {
            running += u32::from(texel);
            *sum += running;
        }
        assert!(found == expected);
    }
}

#[test]
#[ignore = "needs nvcc; .ci/run runs it"]
fn the_bilinear_warp() {
    let (device, texels, side) = (load("twin_warp"), noise::<u32>(TEXELS), f64::from(SIDE));
    let (source, output) = (
        device.upload(&texels).unwrap(),
        device.allocate::<u32>(TEXELS).unwrap(),
    );
    let rows = twin_scene(side);
    let at = |x: u32, y: u32| {
        rows.map(|[a, b, c]| a * (f64::from(x) + 0.5) + b * (f64::from(y) + 0.5) + c)
    };
    let tile = |task: Vec<u32>| {
        let (x, y) = (32 * task[1], 32 * task[2]);
        let corner = at(x, y);
        let origin = [0, 1].map(|axis| (corner[axis] / corner[2]).floor());
        let row = |axis: usize, origin: f64| {
            [
                rows[axis][0] - origin * rows[2][0],
                rows[axis][1] - origin * rows[2][1],
                corner[axis] - origin * corner[2],
            ]
        };
        let numbers = [row(0, origin[0]), row(1, origin[1]), row(2, 0.0)]
            .map(|row| row.map(|number| (number as f32).to_bits()));
        [
            &[0, x, y, 0],
            &origin.map(|origin| origin.rem_euclid(side) as u32)[..],
            numbers.as_flattened(),
            &[0],
        ]
        .concat()
    };
    let job = [
        &words(source.address)[..],
        &words(output.address),
        &[4 * SIDE, 4 * SIDE, SIDE, SIDE, SIDE, SIDE],
    ]
    .concat();
    launch(
        &device,
        &job,
        &grid(32, 32).map(tile).collect::<Vec<_>>(),
        &[],
        TWIN_WARP,
    );
    for (pixel, found) in (0..).zip(device.download(&output).unwrap()) {
        let [u, v, w] = at(pixel % SIDE, pixel / SIDE);
        let (u, v, c) = (u / w - 0.5, v / w - 0.5, pixel as usize % 4);
        let tap = |x: f64, y: f64| {
            (1.0 - (u - x).abs())
                * (1.0 - (v - y).abs())
                * channel(
                    texels[(y.rem_euclid(side) * side + x.rem_euclid(side)) as usize],
                    c,
                )
        };
        let (x, y) = (u.floor(), v.floor());
        assert!(
            (channel(found, c)
                - tap(x, y)
                - tap(x + 1.0, y)
                - tap(x, y + 1.0)
                - tap(x + 1.0, y + 1.0))
            .abs()
                < 0.6
        );
    }
}
