//! The command line's grammar, which is also its help.

use std::path::PathBuf;

use clap::{ArgGroup, Parser, Subcommand};
use texwarp::{
    Alpha, Backend, Blur, Centers, Color, Comparison, Filter, Image, LodFormula, Magnification,
    MipFilter, Mips, Remap, Resize, ResizeFilter, Sample, Sampler, TextureData, TextureKind,
    Transform, Warp, Wrap,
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
    /// Warp by a map of source positions
    Remap(RemapArgs),
    /// Filter a texture at a list of points
    Sample(SampleArgs),
    /// Print the PSNR and the largest error between two images
    Compare(CompareArgs),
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
    /// Another filter for where the source is enlarged
    #[arg(long, value_name = "FILTER", value_parser = named!(Magnification))]
    mag_filter: Option<Magnification>,
    /// Added to the level of detail: 1 doubles every footprint
    #[arg(
        long,
        value_name = "LEVELS",
        default_value_t = 0.0,
        allow_hyphen_values = true
    )]
    lod_bias: f32,
    /// The finest level of detail
    #[arg(long, value_name = "LEVEL", default_value_t = f32::NEG_INFINITY, hide_default_value = true, allow_hyphen_values = true)]
    min_lod: f32,
    /// The coarsest level of detail
    #[arg(long, value_name = "LEVEL", default_value_t = f32::INFINITY, hide_default_value = true, allow_hyphen_values = true)]
    max_lod: f32,
    /// no-sqrt takes the largest single derivative
    #[arg(long, value_name = "FORMULA", default_value_t, value_parser = named!(LodFormula))]
    lod_formula: LodFormula,
    #[command(flatten)]
    edges: EdgeArgs,
}

#[derive(clap::Args)]
struct EdgeArgs {
    /// What lies outside: border, clamp, repeat, mirror or mirror-once; A,B[,C] sets each axis
    /// [default: border for warp and remap, else clamp]
    #[arg(long, value_name = "MODE", value_parser = values::wrap)]
    wrap: Option<[Wrap; 3]>,
    /// A CSS colour, or GREY[,A] or R,G,B[,A] with white at 1
    #[arg(long, value_name = "COLOR", default_value = "transparent", allow_hyphen_values = true, value_parser = values::color)]
    border: [f32; 4],
}

/// Gives a builder the [`EdgeArgs`].
macro_rules! with_edges {
    ($builder:expr, $edges:expr) => {
        match ($builder.border($edges.border), $edges.wrap) {
            (builder, Some([x, y, _])) => builder.wrap_axes(x, y),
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
        let mut sampler = Sampler::new()
            .filter(self.filter)
            .max_anisotropy(self.max_anisotropy)
            .lod_bias(self.lod_bias)
            .lod_range(self.min_lod, self.max_lod)
            .lod_formula(self.lod_formula);
        if let Some(filter) = self.mag_filter {
            sampler = sampler.magnification(filter);
        }
        if let Some([.., depth]) = self.edges.wrap {
            sampler = sampler.wrap_depth(depth);
        }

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

#[derive(clap::Args)]
pub struct RemapArgs {
    /// An H x W x 2 array of source positions, in pixels
    #[arg(long, value_name = "MAP.npy")]
    map: PathBuf,
    /// Where the first pixel's centre lies: at 0.5, or at 0 as in OpenCV
    #[arg(long, default_value_t, value_parser = named!(Centers))]
    centers: Centers,
    #[command(flatten)]
    sampler: SamplerArgs,
    #[command(flatten)]
    pub common: Common,
}

impl RemapArgs {
    pub fn operation(&self) -> Result<Remap<'static>, Stop> {
        Ok(Remap::open(&self.map)?
            .centers(self.centers)
            .sampler(self.sampler.sampler()))
    }
}

#[derive(clap::Args)]
pub struct SampleArgs {
    /// Rows of coordinates, then q, the reference, and a level or derivatives: s,t or s,t,lod or s,t,dsdx,dtdx,dsdy,dtdy
    #[arg(long, value_name = "P.npy")]
    points: PathBuf,
    /// Divide the coordinates by q, which follows them
    #[arg(long)]
    projective: bool,
    /// Give the share of texels that pass this depth test against each point's reference
    #[arg(long, value_name = "TEST", value_parser = named!(Comparison))]
    compare: Option<Comparison>,
    /// Take a plain image as this kind of texture, with its slices stacked from the top down
    #[arg(long, value_parser = named!(TextureKind))]
    kind: Option<TextureKind>,
    /// How many slices are stacked [default: as many as make them square]
    #[arg(long, value_name = "N", requires = "kind", value_parser = clap::value_parser!(u32).range(1..))]
    slices: Option<u32>,
    #[command(flatten)]
    sampler: SamplerArgs,
    #[command(flatten)]
    pub common: Common,
}

impl SampleArgs {
    pub fn operation(&self) -> Result<Sample<'static>, Stop> {
        let sample = Sample::open(&self.points)?
            .sampler(self.sampler.sampler())
            .projective(self.projective);
        Ok(match self.compare {
            Some(comparison) => sample.compare(comparison),
            None => sample,
        })
    }

    pub fn texture(&self, data: TextureData) -> texwarp::Result<TextureData> {
        let Some(kind) = self.kind.filter(|&kind| kind != data.kind()) else {
            return Ok(data);
        };
        let base = data.levels()[0].clone();
        let slices = match kind {
            TextureKind::D1 | TextureKind::D2 => 1,
            TextureKind::Cube => 6,
            _ => (base.height() / base.width()).max(1),
        };
        TextureData::new(kind, self.slices.unwrap_or(slices), vec![base])
    }
}

#[derive(clap::Args)]
pub struct CompareArgs {
    /// An image
    pub a: PathBuf,
    /// Another of the same size
    pub b: PathBuf,
    /// Write a picture of the difference
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// Brighten that picture by this factor [default: until the largest error is white]
    #[arg(long, requires = "output", value_parser = values::positive)]
    pub gain: Option<f64>,
}
