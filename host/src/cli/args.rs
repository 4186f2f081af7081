//! The command line's grammar, which is also its help.

use std::path::PathBuf;

use clap::{ArgGroup, Parser, Subcommand};
use texwarp::{
    Alpha, Backend, Blur, Centers, Color, Filter, Image, MipFilter, Mips, Resize, ResizeFilter,
    Sampler, Transform, Warp, Wrap,
};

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
    Warp(Box<WarpArgs>),
    /// Change the size, with antialiasing
    Resize(ResizeArgs),
    /// Make a mip pyramid or a RIP map
    Mips(MipsArgs),
    /// Make a summed-area table, as a .npy file
    Sat(Common),
    /// Average over a box, at a cost that does not depend on its size
    Blur(BlurArgs),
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
    #[command(flatten)]
    edges: EdgeArgs,
}

#[derive(clap::Args)]
struct EdgeArgs {
    /// What lies outside: border, clamp, repeat, mirror or mirror-once; A,B sets each axis
    /// [default: border for warp and remap, else clamp]
    #[arg(long, value_name = "MODE", value_parser = values::wrap)]
    wrap: Option<[Wrap; 2]>,
    /// A CSS colour, or GREY[,A] or R,G,B[,A] with white at 1
    #[arg(long, value_name = "COLOR", default_value = "transparent", allow_hyphen_values = true, value_parser = values::color)]
    border: [f32; 4],
}

/// Gives a builder the [`EdgeArgs`].
macro_rules! with_edges {
    ($builder:expr, $edges:expr) => {
        match ($builder.border($edges.border), $edges.wrap) {
            (builder, Some([x, y])) => builder.wrap_axes(x, y),
            (builder, None) => builder,
        }
    };
}

#[derive(clap::Args)]
#[command(group(ArgGroup::new("target").required(true)))]
pub struct ResizeArgs {
    /// Exactly this size
    #[arg(long, group = "target", value_name = "WxH", value_parser = values::size)]
    size: Option<[u32; 2]>,
    /// The largest size within this one that keeps the proportions
    #[arg(long, group = "target", value_name = "WxH", value_parser = values::size)]
    fit: Option<[u32; 2]>,
    /// Exactly this size, cropped to keep the proportions
    #[arg(long, group = "target", value_name = "WxH", value_parser = values::size)]
    fill: Option<[u32; 2]>,
    /// A factor, such as 0.5
    #[arg(long, group = "target", value_name = "S", allow_hyphen_values = true, value_parser = values::positive)]
    scale: Option<f64>,
    /// All but nearest widen as the image shrinks
    #[arg(long, default_value_t, value_parser = named!(ResizeFilter))]
    filter: ResizeFilter,
    #[command(flatten)]
    edges: EdgeArgs,
    #[command(flatten)]
    pub common: Common,
}

#[derive(clap::Args)]
pub struct MipsArgs {
    /// The filter from each level to the next
    #[arg(long, default_value_t, value_parser = named!(MipFilter))]
    filter: MipFilter,
    /// Keep the share of texels whose alpha reaches this cutoff, above 0 and at most 1
    #[arg(long, value_name = "CUTOFF", allow_hyphen_values = true, value_parser = values::cutoff)]
    alpha_coverage: Option<f32>,
    /// Keep the first three channels a unit vector
    #[arg(long)]
    pub normal_map: bool,
    /// Halve each axis on its own; {level} becomes ACROSS_DOWN
    #[arg(long, conflicts_with_all = ["filter", "alpha_coverage", "normal_map"])]
    pub rip: bool,
    #[command(flatten)]
    edges: EdgeArgs,
    #[command(flatten)]
    pub common: Common,
}

#[derive(clap::Args)]
#[command(group(ArgGroup::new("radii").required(true).multiple(true)))]
pub struct BlurArgs {
    /// In pixels: the box's side is 2R + 1. With a map, the radius of white
    #[arg(long, group = "radii", value_name = "R", allow_hyphen_values = true, value_parser = values::radius)]
    radius: Option<f32>,
    /// An image whose first channel holds each pixel's radius
    #[arg(long, group = "radii", value_name = "IMAGE")]
    radius_map: Option<PathBuf>,
    #[command(flatten)]
    edges: EdgeArgs,
    #[command(flatten)]
    pub common: Common,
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
    /// auto: as the file says, else integers are sRGB and floats linear; data: filter the stored numbers
    #[arg(long, default_value_t, value_parser = named!(Color))]
    pub color: Color,
    /// straight: premultiplied while filtering; separate: a channel like any other
    /// [default: as the file says, else straight]
    #[arg(long, value_parser = named!(Alpha))]
    pub alpha: Option<Alpha>,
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

impl Common {
    /// The flags overrule what a file says of itself.
    pub fn interpret(&self, image: Image) -> Image {
        let color = match self.color {
            Color::Auto => image.color(),
            chosen => chosen,
        };
        let alpha = self.alpha.unwrap_or(image.alpha());
        image.with_color(color).with_alpha(alpha)
    }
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
        let sampler = Sampler::new()
            .filter(self.filter)
            .max_anisotropy(self.max_anisotropy);
        with_edges!(sampler, self.edges)
    }
}

impl ResizeArgs {
    pub fn operation(&self) -> Resize {
        let resize = match (self.size, self.fit, self.fill) {
            (Some([width, height]), ..) => Resize::new(width, height),
            (_, Some([width, height]), _) => Resize::fit(width, height),
            (.., Some([width, height])) => Resize::fill(width, height),
            _ => Resize::scale(self.scale.unwrap_or(1.0)),
        };
        with_edges!(resize.filter(self.filter), self.edges)
    }
}

impl MipsArgs {
    pub fn operation(&self) -> Mips {
        let mips = with_edges!(
            Mips::new().filter(self.filter).normal_map(self.normal_map),
            self.edges
        );
        match self.alpha_coverage {
            Some(cutoff) => mips.alpha_coverage(cutoff),
            None => mips,
        }
    }
}

impl BlurArgs {
    pub fn operation(&self) -> Result<Blur, Stop> {
        let blur = match &self.radius_map {
            Some(path) => {
                let map = Image::open(path)?;
                let scale = self
                    .radius
                    .map_or(1.0, |radius| radius / map.component_type().white() as f32);
                Blur::with_map(map, scale)
            }
            None => Blur::new(self.radius.unwrap_or(0.0)),
        };
        Ok(with_edges!(blur, self.edges))
    }
}
