//! The command line's grammar, which is also its help.

use std::path::PathBuf;

use clap::{ArgGroup, Parser, Subcommand};
use texwarp::{Alpha, Backend, Centers, Color, Filter, Sampler, Transform, Warp, Wrap};

use crate::Stop;
use crate::values::{self, named};

/// Batched, alias-free image resampling, on CUDA and on the CPU.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit status: 0 all done; 1 a job or a verification failed; 2 a wrong call."
)]
pub struct Args {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Apply an affine or perspective transform
    Warp(WarpArgs),
}

#[derive(clap::Args)]
#[command(group(ArgGroup::new("transform").required(true)))]
pub struct WarpArgs {
    /// 6 or 9 numbers, row by row, that map source to output
    #[arg(long, group = "transform", value_name = "A,B,...", allow_hyphen_values = true, value_parser = values::matrix)]
    matrix: Option<Transform>,
    /// The source corners, from the top left and clockwise, that become the output's
    #[arg(long, group = "transform", value_name = "X,Y,X,Y,X,Y,X,Y", allow_hyphen_values = true, value_parser = values::quad)]
    quad: Option<Transform>,
    /// Turn anticlockwise about the centre
    #[arg(long, group = "transform", value_name = "DEG", allow_hyphen_values = true, value_parser = values::rotation)]
    rotate: Option<Transform>,
    /// The matrix maps output to source
    #[arg(long, conflicts_with_all = ["quad", "rotate"])]
    inverse: bool,
    /// Where the first pixel's centre lies: at 0.5, or at 0 as in OpenCV
    #[arg(long, default_value_t, value_parser = named!(Centers))]
    centers: Centers,
    /// The output's size [default: the input's; the quad's edges; all of a rotated input]
    #[arg(long, value_name = "WxH", value_parser = values::size)]
    size: Option<[u32; 2]>,
    #[command(flatten)]
    sampler: SamplerArgs,
    #[command(flatten)]
    pub common: Common,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Sampling")]
struct SamplerArgs {
    /// How the source is filtered
    #[arg(long, default_value_t, value_parser = named!(Filter))]
    filter: Filter,
    /// The longest footprint that stays sharp, as a multiple of its width
    #[arg(long, value_name = "1..64", default_value_t = 16, value_parser = clap::value_parser!(u32).range(1..=64))]
    max_anisotropy: u32,
    /// What lies outside: border, clamp, repeat, mirror or mirror-once; A,B sets each axis
    #[arg(long, value_name = "MODE", default_value = "border", value_parser = values::wrap)]
    wrap: [Wrap; 2],
    /// A CSS colour, or GREY[,A] or R,G,B[,A] with white at 1
    #[arg(long, value_name = "COLOR", default_value = "transparent", allow_hyphen_values = true, value_parser = values::color)]
    border: [f32; 4],
}

#[derive(clap::Args)]
#[command(next_help_heading = "Files and back end")]
pub struct Common {
    /// Image files
    #[arg(value_name = "INPUT", required = true, help_heading = None)]
    pub inputs: Vec<PathBuf>,
    /// A file, a folder, or a pattern with {stem}
    #[arg(short, long, value_name = "OUT")]
    pub output: PathBuf,
    /// auto: integers are sRGB and floats linear; data: filter the stored numbers
    #[arg(long, default_value_t, value_parser = named!(Color))]
    pub color: Color,
    /// straight: premultiplied while filtering; separate: a channel like any other
    #[arg(long, default_value_t, value_parser = named!(Alpha))]
    pub alpha: Alpha,
    /// What computes; cuda never falls back
    #[arg(long, default_value_t, value_parser = named!(Backend))]
    pub backend: Backend,
    /// Check every result against the golden model
    #[arg(long)]
    pub verify: bool,
    /// CPU threads [default: RAYON_NUM_THREADS, or one a core]
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    pub threads: usize,
    /// Print errors only
    #[arg(short, long)]
    pub quiet: bool,
}

impl WarpArgs {
    pub fn operation(&self) -> Result<Warp, Stop> {
        let transform = self.matrix.or(self.quad).or(self.rotate);
        let transform =
            transform.ok_or_else(|| Stop::WrongCall("give --matrix, --quad or --rotate".into()))?;
        let transform = if self.inverse {
            transform.inverse()
        } else {
            transform
        };
        let warp = Warp::new(transform.centers(self.centers)).sampler(self.sampler.sampler());
        Ok(match self.size {
            Some([width, height]) => warp.size(width, height),
            None => warp,
        })
    }
}

impl SamplerArgs {
    fn sampler(&self) -> Sampler {
        let [x, y] = self.wrap;
        Sampler::new()
            .filter(self.filter)
            .max_anisotropy(self.max_anisotropy)
            .wrap_axes(x, y)
            .border(self.border)
    }
}
