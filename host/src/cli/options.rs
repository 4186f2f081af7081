//! The options that apply to a whole run.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::jobs::args::unused;
use crate::{Backend, Engine, EngineBuilder, Notice, Result};

#[derive(Clone, clap::Args)]
pub struct EngineArgs {
    /// What computes: auto takes a GPU for the work that it should do faster; cuda never falls back without saying so
    #[arg(long, default_value_t, value_parser = backends())]
    backend: Backend,
    /// The GPUs to use, as `texwarp devices` numbers them, or all [default: 0]
    #[arg(long, value_name = "N,...", value_parser = devices)]
    device: Option<Devices>,
    /// CPU threads [default: RAYON_NUM_THREADS, or one a core]
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    threads: usize,
}

#[derive(Clone)]
enum Devices {
    All,
    These(Vec<u32>),
}

impl EngineArgs {
    /// For a choice of GPUs that the back end has no use for.
    pub fn unused(&self) -> Option<Notice> {
        let has_gpus = matches!(self.backend, Backend::Auto | Backend::Cuda);
        (self.device.is_some() && !has_gpus)
            .then(|| unused::notice("device", "this back end takes no GPU"))
    }

    /// With this back end in place of `auto`, if it is one.
    pub fn or_backend(&self, name: Option<&str>) -> Self {
        let named = name
            .and_then(|name| name.parse().ok())
            .filter(|_| self.backend == Backend::Auto);
        Self {
            backend: named.unwrap_or(self.backend),
            ..self.clone()
        }
    }

    /// The flags that give these options.
    pub fn words(&self) -> Vec<String> {
        let devices = self.device.as_ref().map(|devices| match devices {
            Devices::All => "all".into(),
            Devices::These(numbers) => Vec::from_iter(numbers.iter().map(u32::to_string)).join(","),
        });
        let flags = [
            (
                "--backend",
                (self.backend != Backend::Auto).then(|| self.backend.to_string()),
            ),
            ("--device", devices),
            (
                "--threads",
                (self.threads > 0).then(|| self.threads.to_string()),
            ),
        ];
        let given = flags
            .into_iter()
            .filter_map(|(flag, value)| Some([flag.into(), value?]));
        given.flatten().collect()
    }

    pub fn names_gpu(&self) -> bool {
        self.backend == Backend::Cuda || self.device.is_some()
    }

    pub fn builder(&self) -> EngineBuilder {
        let builder = Engine::builder()
            .backend(self.backend)
            .threads(self.threads);
        match &self.device {
            None => builder,
            Some(Devices::These(numbers)) => builder.devices(numbers.clone()),
            Some(Devices::All) => builder.all_devices(),
        }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "The run")]
pub struct RunArgs {
    #[command(flatten)]
    pub engine: EngineArgs,
    /// Check every result against the golden model, or with --verify=0.01 that share of them
    #[arg(long, value_name = "SHARE", num_args = 0..=1, require_equals = true, default_missing_value = "1", value_parser = share)]
    pub verify: Option<f64>,
    /// The most that images in flight may take, such as 512M or 2G [default: half of the machine's]
    #[arg(long, value_name = "BYTES", value_parser = crate::jobs::args::values::bytes)]
    pub memory: Option<usize>,
    /// Run only every Nth job, from job I on; I counts from 0
    #[arg(long, value_name = "I/N", value_parser = shard)]
    pub shard: Option<[usize; 2]>,
    /// Leave out the jobs whose outputs exist
    #[arg(long)]
    pub skip_existing: bool,
    /// Write a line of JSON for each job
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
    /// Print errors only
    #[arg(short, long)]
    pub quiet: bool,
}

fn backends() -> impl TypedValueParser<Value = Backend> {
    let names = Backend::ALL.iter().map(|backend| backend.name());
    PossibleValuesParser::new(names).try_map(|name| name.parse())
}

fn devices(text: &str) -> Result<Devices, &'static str> {
    if text.eq_ignore_ascii_case("all") {
        return Ok(Devices::All);
    }
    let numbers = text
        .split(',')
        .map(|number| number.trim().parse())
        .collect::<Result<_, _>>();
    numbers
        .map(Devices::These)
        .map_err(|_| "expected numbers such as 0,1, or all")
}

fn share(text: &str) -> Result<f64, &'static str> {
    let share = text.strip_suffix('%').map_or(text.parse().ok(), |percent| {
        percent.parse().ok().map(|percent: f64| percent / 100.0)
    });
    share
        .filter(|share| (0.0..=1.0).contains(share))
        .ok_or("expected a share from 0 to 1, or a percentage")
}

fn shard(text: &str) -> Result<[usize; 2], &'static str> {
    match text
        .split_once('/')
        .map(|(index, count)| [index, count].map(|number| number.trim().parse()))
    {
        Some([Ok(index), Ok(count)]) if index < count => Ok([index, count]),
        _ => Err("expected I/N with I from 0 to N - 1, such as 0/4"),
    }
}
