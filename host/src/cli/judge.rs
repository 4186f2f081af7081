//! `--judge`.

use std::path::{Path, PathBuf};

use texwarp_core::{ComponentType, NumberType, Pixels, Shape};
use texwarp_io::npy;

use super::compare::{holds_floats, save, say_notices};
use super::options::RunArgs;
use super::terminal::{Stop, print, say};
use crate::jobs::args::unused;
use crate::jobs::{Job, names, safety};
use crate::judge::{ErrorMap, Outcome};
use crate::{Backend, Error, Result, Tolerance, Verdict};

#[derive(clap::Args)]
#[command(next_help_heading = "Judging")]
pub struct JudgeArgs {
    /// In place of -o: hold another program's result against the golden model, and name the likely cause if it fails
    #[arg(long, value_name = "THEIRS", conflicts_with_all = ["output", "verify", "shard", "skip_existing", "report", "memory"])]
    pub judge: Option<PathBuf>,
    /// f32; texture-unit, for weights with 8 fraction bits; or a number of codes beyond f32 [default: f32]
    #[arg(long, requires = "judge", conflicts_with = "output")]
    tolerance: Option<Tolerance>,
    /// Write a map: signed errors to .npy, .exr, .tif or .pfm, and else a picture of the pixels that fail
    #[arg(
        long,
        value_name = "FILE",
        requires = "judge",
        conflicts_with = "output"
    )]
    errors: Option<PathBuf>,
    /// Print each verdict as a line of JSON
    #[arg(long, requires = "judge", conflicts_with = "output")]
    json: bool,
}

pub fn run(jobs: &[Job], args: &JudgeArgs, run: &RunArgs) -> Result<(), Stop> {
    let name = |job: &Job| PathBuf::from(job.input().file_name().unwrap_or_default());
    let map_of = |job| (args.errors.as_ref()).map(|out| names::output(&name(job), out, None));
    let maps: Vec<_> = jobs.iter().map(map_of).collect();
    let reads = jobs
        .iter()
        .flat_map(Job::files_to_judge)
        .collect::<Vec<_>>();
    let reads = Vec::from_iter(reads.iter().map(PathBuf::as_path));
    safety::check(
        &[],
        &reads,
        &Vec::from_iter(maps.iter().flatten().map(PathBuf::as_path)),
    )?;
    if run.engine.names_gpu() && !run.quiet {
        let notice = unused::notice("backend or --device", "the golden model judges on the CPU");
        say(format_args!("note: {notice}"));
    }
    let cpu = run.engine.builder().backend(Backend::Cpu).build()?;

    let mut failed = 0;
    for (job, map) in jobs.iter().zip(maps) {
        match judge(job, &cpu, map.as_deref(), args, run.quiet, jobs.len() > 1) {
            Ok(passed) => failed += usize::from(!passed),
            Err(error) if jobs.len() == 1 => return Err(error.into()),
            Err(error) => {
                say(format_args!("error: {error}"));
                failed += 1;
            }
        }
    }
    match (failed, jobs) {
        (0, _) => Ok(()),
        (_, [only]) => Err(Stop::failed(format_args!(
            "{} has not passed",
            only.output().display()
        ))),
        _ => Err(Stop::failed(format_args!(
            "{failed} of {} results have not passed",
            jobs.len()
        ))),
    }
}

/// Prints one job's verdict, and gives whether it is a pass.
fn judge(
    job: &Job,
    cpu: &crate::Engine,
    map: Option<&Path>,
    args: &JudgeArgs,
    is_quiet: bool,
    is_one_of_many: bool,
) -> Result<bool> {
    let (verdict, notices) = job.judge(cpu, args.tolerance.unwrap_or_default())?;
    if !is_quiet {
        say_notices(job.input(), notices);
    }
    if args.json {
        let mut value = verdict.to_value();
        value["input"] = job.input().to_string_lossy().into();
        value["theirs"] = job.output().to_string_lossy().into();
        print(format_args!("{value}"));
    } else if is_one_of_many && !(is_quiet && verdict.passed()) {
        print(format_args!("{:?}\n{verdict}\n", job.output()));
    } else if !(is_quiet && verdict.passed()) {
        print(format_args!("{verdict}"));
    }
    map.map(|path| write_map(&verdict, job, path)).transpose()?;
    Ok(verdict.passed())
}

/// Levels and the images of a stack lie below each other, but that a .npy file keeps a stack's axis.
fn write_map(verdict: &Verdict, job: &Job, path: &Path) -> Result<()> {
    let maps = &verdict.maps;
    let width = maps.iter().map(|map| map.size[0]).max().unwrap_or(0);
    let size = [width, maps.iter().map(|map| map.size[1]).sum()];
    let (channels, is_even) = (
        maps[0].channels,
        maps.iter().all(|map| map.size == maps[0].size),
    );
    if is_even && texwarp_io::file::Writing::extension_of(path) == Some("npy") {
        let [across, down] = maps[0].size.map(|side| side as usize);
        let sides = [
            (maps.len() > 1).then_some(maps.len()),
            (!job.makes_samples()).then_some(down),
            Some(across),
            (channels > 1 || job.makes_samples()).then_some(channels),
        ];
        let numbers = Vec::from_iter(maps.iter().map(|map| bytemuck::cast_slice(&map.errors)));
        let sides = Vec::from_iter(sides.into_iter().flatten());
        return npy::write(path, &sides, NumberType::F32, &numbers)
            .map_err(|error| error.in_file(path));
    }
    let mut rows = maps
        .iter()
        .flat_map(|map| (0..map.size[1] as usize).map(move |y| (map, y)));
    let mut next = || rows.next().expect("the picture is as high as all maps");
    let named = |error: Error| error.in_file(path);
    let picture = if holds_floats(path) {
        let shape = Shape::of_array(size, channels, NumberType::F32).verbatim();
        Pixels::from_rows(shape.resized(size).map_err(named)?, |_, row| {
            let (map, y) = next();
            let length = map.size[0] as usize * channels;
            let errors: &[u8] = bytemuck::cast_slice(&map.errors[y * length..][..length]);
            row[..errors.len()].copy_from_slice(errors);
        })
    } else {
        Pixels::from_rows(
            Shape::new(size, 3, ComponentType::U8).map_err(named)?,
            |_, row| {
                let (map, y) = next();
                for (x, pixel) in row
                    .chunks_exact_mut(3)
                    .take(map.size[0] as usize)
                    .enumerate()
                {
                    pixel.copy_from_slice(&color(
                        map,
                        y * map.size[0] as usize + x,
                        verdict.all.largest_error,
                    ));
                }
            },
        )
    };
    save(&picture?, path)
}

/// Black passes, and grey is not judged. Orange is too high and blue too low, the brighter the further.
fn color(map: &ErrorMap, pixel: usize, largest_error: f64) -> [u8; 3] {
    const DIMMEST: f64 = 0.3;
    let errors = map.errors[pixel * map.channels..][..map.channels].iter();
    let error = errors
        .map(|error| f64::from(error.abs().min(f32::INFINITY)))
        .fold(0.0, f64::max);
    let brightness = DIMMEST + (1.0 - DIMMEST) * (error / largest_error).min(1.0).sqrt();
    match map.outcomes[pixel] {
        Outcome::Right => [0; 3],
        Outcome::Unjudged => [128; 3],
        Outcome::High => [255.0, 140.0, 0.0].map(|full| (full * brightness) as u8),
        Outcome::Low => [40.0, 150.0, 255.0].map(|full| (full * brightness) as u8),
    }
}
