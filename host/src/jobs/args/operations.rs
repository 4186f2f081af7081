//! The options of each operation.

use std::path::PathBuf;

use clap::ArgGroup;

use super::Operand;
use super::sampler::{EdgeArgs, MissingArgs, SamplerArgs, with_edges};
use super::values::{self, named};
use crate::{
    BlockFormat, Blur, Centers, Comparison, Error, Image, MipFilter, Mips, NumberType, PixelLevels,
    Remap, Resize, ResizeFilter, Result, Sample, TextureKind, Transform, Warp,
};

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
    /// A source position on the side of the matrix's horizon that is to be shown
    #[arg(long, value_name = "X,Y", conflicts_with_all = ["quad", "rotate"], allow_hyphen_values = true, value_parser = values::point)]
    visible: Option<glam::DVec2>,
    /// Where the first pixel's centre lies: at 0.5, or at 0 as in OpenCV
    #[arg(long, default_value_t, value_parser = named!(Centers))]
    centers: Centers,
    /// The output's size [default: the input's; the quad's edges; all of a rotated input]
    #[arg(long, value_name = "WxH", value_parser = values::size)]
    size: Option<[u32; 2]>,
    #[command(flatten)]
    pub missing: MissingArgs,
    #[command(flatten)]
    pub sampler: SamplerArgs,
}

impl WarpArgs {
    pub fn operation(&self, operand: Option<Operand>) -> Result<Warp> {
        let transform = match operand {
            Some(Operand::Transform(transform)) => Some(transform),
            _ => self.matrix.or(self.quad).or(self.rotate),
        };
        let transform =
            transform.ok_or_else(|| Error::invalid("give --matrix, --quad or --rotate"))?;
        let transform = if self.inverse {
            transform.inverse()
        } else {
            transform
        };
        let transform = self
            .visible
            .map_or(transform, |at| transform.visible(at.x, at.y));
        let warp = Warp::new(transform.centers(self.centers)).sampler(self.sampler.sampler());
        let warp = self.missing.apply(warp, Warp::nodata);
        Ok(match self.size {
            Some([width, height]) => warp.size(width, height),
            None => warp,
        })
    }
}

#[derive(clap::Args)]
#[command(group(ArgGroup::new("target").required(true)))]
pub struct ResizeArgs {
    /// Exactly this size
    #[arg(long, group = "target", value_name = "WxH", value_parser = values::size)]
    size: Option<[u32; 2]>,
    /// The largest size within this one that keeps the proportions; Wx and xH leave a side open
    #[arg(long, group = "target", value_name = "WxH", value_parser = values::bounds)]
    fit: Option<[u32; 2]>,
    /// Exactly this size, cropped to keep the proportions
    #[arg(long, group = "target", value_name = "WxH", value_parser = values::size)]
    fill: Option<[u32; 2]>,
    /// Exactly this size: fitted, and centred on the background
    #[arg(long, group = "target", value_name = "WxH", value_parser = values::size)]
    pub pad: Option<[u32; 2]>,
    /// A factor, such as 0.5
    #[arg(long, group = "target", value_name = "S", allow_hyphen_values = true, value_parser = values::positive)]
    scale: Option<f64>,
    /// Make no side longer than it is
    #[arg(long)]
    shrink_only: bool,
    /// Resize only this part, in pixels that may have fractions
    #[arg(long, value_name = "LEFT,TOP,RIGHT,BOTTOM", allow_hyphen_values = true, value_parser = values::crop)]
    crop: Option<[f64; 4]>,
    /// All but nearest widen as the image shrinks
    #[arg(long, default_value_t, value_parser = named!(ResizeFilter))]
    pub filter: ResizeFilter,
    /// Decode every pixel of a JPEG, even where it could shrink as it is decoded
    #[arg(long)]
    pub full_decode: bool,
    #[command(flatten)]
    pub missing: MissingArgs,
    #[command(flatten)]
    pub edges: EdgeArgs,
}

impl ResizeArgs {
    pub fn operation(&self, operand: Option<Operand>) -> Resize {
        let resize = match (self.size, self.fit, self.fill, self.pad) {
            (Some([width, height]), ..) => Resize::new(width, height),
            (_, Some([width, height]), ..) => Resize::fit(width, height),
            (.., Some([width, height]), _) => Resize::fill(width, height),
            (.., Some([width, height])) => Resize::pad(width, height),
            _ => Resize::scale(self.scale.unwrap_or(1.0)),
        };
        let resize = match (operand, self.crop) {
            (Some(Operand::Crop([left, top, right, bottom])), _)
            | (_, Some([left, top, right, bottom])) => resize.crop(left, top, right, bottom),
            _ => resize,
        };
        let resize = self.missing.apply(resize, Resize::nodata);
        with_edges!(
            resize.filter(self.filter).shrink_only(self.shrink_only),
            self.edges
        )
    }
}

#[derive(clap::Args)]
pub struct RemapArgs {
    /// An H x W x 2 array of source positions, in pixels
    #[arg(long, value_name = "MAP.npy")]
    pub map: PathBuf,
    /// Where the first pixel's centre lies: at 0.5, or at 0 as in OpenCV
    #[arg(long, default_value_t, value_parser = named!(Centers))]
    centers: Centers,
    #[command(flatten)]
    pub missing: MissingArgs,
    #[command(flatten)]
    pub sampler: SamplerArgs,
}

impl RemapArgs {
    pub fn operation<'a>(&self, operand: Option<Operand<'a>>) -> Result<Remap<'a>> {
        let remap = match operand {
            Some(Operand::Map(map)) => Remap::new(map)?,
            Some(Operand::OnDevice(map)) => Remap::on_device(map)?,
            _ => Remap::open(&self.map)?,
        };
        let remap = self.missing.apply(remap, Remap::nodata);
        Ok(remap.centers(self.centers).sampler(self.sampler.sampler()))
    }
}

#[derive(clap::Args)]
pub struct SampleArgs {
    /// Rows of coordinates, then q, the reference, and a level or derivatives: s,t or s,t,lod or s,t,dsdx,dtdx,dsdy,dtdy
    #[arg(long, value_name = "P.npy")]
    pub points: PathBuf,
    /// Divide the coordinates by q, which follows them
    #[arg(long)]
    projective: bool,
    /// Give the share of texels that pass this depth test against each point's reference
    #[arg(long, value_name = "TEST", value_parser = named!(Comparison))]
    compare: Option<Comparison>,
    /// Neighbouring points have similar footprints, so a GPU need not sort them
    #[arg(long)]
    coherent: bool,
    /// Take a plain image as this kind of texture, with its slices stacked from the top down
    #[arg(long, conflicts_with = "cache", value_parser = named!(TextureKind))]
    pub kind: Option<TextureKind>,
    /// How many slices are stacked [default: as many as make them square]
    #[arg(long, value_name = "N", requires = "kind", value_parser = clap::value_parser!(u32).range(1..))]
    slices: Option<u32>,
    #[command(flatten)]
    pub sampler: SamplerArgs,
}

impl SampleArgs {
    pub fn operation<'a>(&self, operand: Option<Operand<'a>>) -> Result<Sample<'a>> {
        let sample = match operand {
            Some(Operand::Points(values, columns)) => Sample::new(values, columns),
            Some(Operand::OnDevice(points)) => Sample::on_device(points)?,
            _ => Sample::open(&self.points)?,
        };
        let sample = sample
            .coherent(self.coherent)
            .sampler(self.sampler.sampler())
            .projective(self.projective);
        Ok(match self.compare {
            Some(comparison) => sample.compare(comparison),
            None => sample,
        })
    }

    /// The file as another kind of texture, if one was asked for.
    pub fn texture(&self, data: &PixelLevels) -> Result<Option<PixelLevels>> {
        let Some(kind) = self.kind.filter(|&kind| kind != data.kind) else {
            return Ok(None);
        };
        let base = data.levels[0].view().to_pixels()?;
        let slices = match kind {
            TextureKind::D1 | TextureKind::D2 => 1,
            TextureKind::Cube => 6,
            _ => (base.height() / base.width()).max(1),
        };
        PixelLevels::new(kind, self.slices.unwrap_or(slices), vec![base]).map(Some)
    }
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
    /// Store compressed blocks, in a .dds or .ktx2 file
    #[arg(long, value_name = "FORMAT", conflicts_with = "rip", value_parser = named!(BlockFormat))]
    pub compress: Option<BlockFormat>,
    /// Halve each axis on its own; {level} becomes ACROSS_DOWN
    #[arg(long, conflicts_with_all = ["filter", "alpha_coverage", "normal_map", "nodata"])]
    pub rip: bool,
    #[command(flatten)]
    pub missing: MissingArgs,
    #[command(flatten)]
    pub edges: EdgeArgs,
}

impl MipsArgs {
    pub fn operation(&self) -> Mips {
        let mips = with_edges!(
            Mips::new().filter(self.filter).normal_map(self.normal_map),
            self.edges
        );
        let mips = self.missing.apply(mips, Mips::nodata);
        match self.alpha_coverage {
            Some(cutoff) => mips.alpha_coverage(cutoff),
            None => mips,
        }
    }
}

#[derive(clap::Args)]
#[command(group(ArgGroup::new("radii").required(true).multiple(true)))]
pub struct BlurArgs {
    /// In pixels: the box's side is 2R + 1. With a map, the radius of white
    #[arg(long, group = "radii", value_name = "R", allow_hyphen_values = true, value_parser = values::radius)]
    radius: Option<f32>,
    /// An image whose first channel holds each pixel's radius
    #[arg(long, group = "radii", value_name = "IMAGE")]
    pub radius_map: Option<PathBuf>,
    #[command(flatten)]
    pub missing: MissingArgs,
    #[command(flatten)]
    pub edges: EdgeArgs,
}

impl BlurArgs {
    pub fn operation(&self, operand: Option<Operand>) -> Result<Blur> {
        let scale = |number: NumberType| {
            self.radius
                .map_or(1.0, |radius| radius / number.white() as f32)
        };
        let with_map = |map: Image| {
            let scale = scale(map.component_type().into());
            Blur::with_map(map, scale)
        };
        let blur = match (operand, &self.radius_map) {
            (Some(Operand::OnDevice(map)), _) => {
                Blur::with_device_map(map, scale(map.stack.first.number))?
            }
            (Some(Operand::Map(map)), _) => with_map(map.to_image()?),
            (_, Some(path)) => with_map(Image::open(path)?),
            _ => Blur::new(self.radius.unwrap_or(0.0)),
        };
        Ok(with_edges!(
            self.missing.apply(blur, Blur::nodata),
            self.edges
        ))
    }
}
