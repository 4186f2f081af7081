//! The options of each operation.

use std::path::PathBuf;

use texwarp_core::{PixelLevels, TransformKind};

use super::operand::{image_of, points_of};
use super::sampler::{EdgeArgs, MissingArgs, SamplerArgs};
use super::spec::Need::{AnyOf, OneOf, Required};
use super::spec::options;
use super::values::*;
use crate::{
    ArrayView, BlockFormat, Blur, Centers, Comparison, CropRounding, Error, Image, Match,
    MipFilter, Mips, NumberType, Remap, Resize, ResizeFilter, Result, Sample, TextureKind,
    Transform, Warp,
};

options! {
    pub struct WarpArgs {
        /// 6 or 9 numbers, row by row, that map source to output
        matrix: Option<Transform> => MATRIX, need: OneOf;
        /// The source corners, from the top left and clockwise, that become the output's
        quad: Option<Transform> => QUAD, need: OneOf;
        /// Turn anticlockwise about the centre
        pub rotate: Option<Transform> => ROTATION, need: OneOf;
        /// The matrix maps output to source
        inverse: bool => SWITCH, conflicts: &["quad", "rotate"];
        /// A source position on the side of the matrix's horizon that is to be shown
        visible: Option<glam::DVec2> => POSITION, conflicts: &["quad", "rotate"];
        /// Where the first pixel's centre lies: at 0.5, or at 0 as in OpenCV
        centers: Centers = Centers::default() => choice!(Centers);
        /// The output's size [default: the input's; the quad's edges; all of a rotated input]
        size: Option<[u32; 2]> => SIZE;
    } with { missing: MissingArgs, sampler: SamplerArgs }
}

impl WarpArgs {
    pub fn has_horizon(&self) -> bool {
        let is_projective = |matrix: glam::DMat3| matrix.row(2).truncate() != glam::DVec2::ZERO;
        self.quad.is_some()
            || matches!(self.matrix.map(|own| own.kind), Some(TransformKind::Matrix(matrix)) if is_projective(matrix))
    }

    /// `operand` is a matrix on a GPU.
    pub fn operation(&self, operand: Option<ArrayView<'static>>) -> Result<Warp> {
        let stand_in = operand.map(|_| glam::DMat3::IDENTITY.into());
        let transform = self.matrix.or(self.quad).or(self.rotate).or(stand_in);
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
        let warp = operand
            .into_iter()
            .try_fold(warp, Warp::with_device_matrix)?;
        Ok(match self.size {
            Some([width, height]) => warp.size(width, height),
            None => warp,
        })
    }
}

options! {
    pub struct ResizeArgs {
        /// Exactly this size
        size: Option<[u32; 2]> => SIZE, need: OneOf;
        /// The largest size within this one that keeps the proportions; Wx and xH leave a side open
        fit: Option<[u32; 2]> => BOUNDS, need: OneOf;
        /// Exactly this size, cropped to keep the proportions
        fill: Option<[u32; 2]> => SIZE, need: OneOf;
        /// Exactly this size: fitted, and centred on the background
        pad: Option<[u32; 2]> => SIZE, need: OneOf;
        /// A factor, such as 0.5
        scale: Option<f64> => SCALE, need: OneOf;
        /// The shorter side's length; the other keeps the proportions, rounded down
        shortest: Option<u32> => SIDE, need: OneOf;
        /// Keep only the middle of the resized picture; a side that is too short is padded
        center_crop: Option<[u32; 2]> => SIZE, need: AnyOf, conflicts: &["pad"];
        /// Where a centre crop begins if it would split a pixel: even as in torchvision, down as in transformers
        crop_rounding: CropRounding = CropRounding::default() => choice!(CropRounding), placeholder: "RULE", requires: Some("center_crop");
        /// Make no side longer than it is
        shrink_only: bool => SWITCH;
        /// Resize only this part, in pixels that may have fractions
        crop: Option<[f64; 4]> => CROP;
        /// All but nearest widen as the image shrinks; majority is for labels
        pub filter: ResizeFilter = ResizeFilter::default() => choice!(ResizeFilter);
        /// Give this library's bytes, with bicubic as the default filter; pillow-11 is Pillow before 12.2
        pub r#match: Option<Match> => choice!(Match), placeholder: "LIBRARY", conflicts: &["wrap"];
        /// Decode every pixel of a JPEG, even where it could shrink as it is decoded
        pub full_decode: bool => SWITCH;
    } with { missing: MissingArgs, edges: EdgeArgs }
}

impl ResizeArgs {
    pub fn operation(&self) -> Resize {
        let resize = match (self.size, self.fit, self.fill, self.pad) {
            (Some([width, height]), ..) => Resize::new(width, height),
            (_, Some([width, height]), ..) => Resize::fit(width, height),
            (.., Some([width, height]), _) => Resize::fill(width, height),
            (.., Some([width, height])) => Resize::pad(width, height),
            _ => (self.shortest).map_or(Resize::scale(self.scale.unwrap_or(1.0)), Resize::shortest),
        };
        let resize = match self.center_crop {
            Some([width, height]) => resize
                .center_crop(width, height)
                .crop_rounding(self.crop_rounding),
            None => resize,
        };
        let resize = match self.crop {
            Some([left, top, right, bottom]) => resize.crop(left, top, right, bottom),
            None => resize,
        };
        let resize = self.missing.apply(resize, Resize::nodata);
        let resize = self.r#match.into_iter().fold(resize, Resize::matching);
        let filter = self.is_given("filter").then_some(self.filter);
        (filter.into_iter().fold(resize, Resize::filter)).shrink_only(self.shrink_only)
    }

    /// Whether a result may show the border around its picture.
    pub fn may_pad(&self) -> bool {
        let least = (self.size.or(self.fill)).or(self.shortest.map(|side| [side; 2]));
        let least = least.filter(|_| !self.shrink_only).unwrap_or_default();
        let is_larger = |[width, height]: [u32; 2]| width > least[0] || height > least[1];
        self.pad.is_some() || self.center_crop.is_some_and(is_larger)
    }
}

options! {
    pub struct RemapArgs {
        /// An H x W x 2 array of source positions, in pixels
        pub map: PathBuf => MAP, need: Required;
        /// Where the first pixel's centre lies: at 0.5, or at 0 as in OpenCV
        centers: Centers = Centers::default() => choice!(Centers);
    } with { missing: MissingArgs, sampler: SamplerArgs }
}

impl RemapArgs {
    pub fn operation<'a>(&self, operand: Option<ArrayView<'a>>) -> Result<Remap<'a>> {
        let remap = match operand {
            Some(map) if map.stack.first.is_on_device => Remap::on_device(map)?,
            Some(map) => Remap::new(image_of(map)?)?,
            None => Remap::open(&self.map)?,
        };
        let remap = self.missing.apply(remap, Remap::nodata);
        Ok(remap.centers(self.centers).sampler(self.sampler.sampler()))
    }
}

options! {
    pub struct SampleArgs {
        /// Rows of coordinates, then q, the reference, and a level or derivatives: s,t or s,t,lod or s,t,dsdx,dtdx,dsdy,dtdy
        pub points: PathBuf => POINTS, need: Required;
        /// Divide the coordinates by q, which follows them
        pub projective: bool => SWITCH;
        /// Give the share of texels that pass this depth test against each point's reference
        compare: Option<Comparison> => choice!(Comparison), placeholder: "TEST";
        /// Neighbouring points have similar footprints, so a GPU need not sort them
        coherent: bool => SWITCH;
        /// Take a plain image as this kind of texture, with its slices stacked from the top down
        pub kind: Option<TextureKind> => choice!(TextureKind), conflicts: &["cache"];
        /// How many slices are stacked [default: as many as make them square]
        slices: Option<u32> => SLICES, requires: Some("kind");
    } with { sampler: SamplerArgs }
}

impl SampleArgs {
    pub fn operation<'a>(&self, operand: Option<ArrayView<'a>>) -> Result<Sample<'a>> {
        let sample = operand.map_or_else(|| Sample::open(&self.points), points_of)?;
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

options! {
    pub struct MipsArgs {
        /// The filter from each level to the next
        pub filter: MipFilter = MipFilter::default() => choice!(MipFilter);
        /// Keep the share of texels whose alpha reaches this cutoff, above 0 and at most 1
        alpha_coverage: Option<f32> => CUTOFF;
        /// Keep the first three channels a unit vector
        pub normal_map: bool => SWITCH;
        /// Fill the colour under transparent texels from the nearest visible ones, on every level
        pub bleed: bool => SWITCH;
        /// Store compressed blocks, in a .ktx2 file, or those of BC in a .dds file
        pub compress: Option<BlockFormat> => choice!(BlockFormat), placeholder: "FORMAT", conflicts: &["rip"];
        /// Halve each axis on its own; {level} becomes ACROSS_DOWN
        pub rip: bool => SWITCH, conflicts: &["filter", "alpha_coverage", "normal_map", "bleed", "nodata"];
    } with { missing: MissingArgs, edges: EdgeArgs }
}

impl MipsArgs {
    pub fn operation(&self) -> Mips {
        let mut mips = Mips::new()
            .filter(self.filter)
            .normal_map(self.normal_map)
            .bleed(self.bleed);
        mips.is_whole = true;
        let mips = self.missing.apply(mips, Mips::nodata);
        match self.alpha_coverage {
            Some(cutoff) => mips.alpha_coverage(cutoff),
            None => mips,
        }
    }
}

options! {
    pub struct BlurArgs {
        /// In pixels: the box's side is 2R + 1. With a map, the radius of white
        radius: Option<f32> => RADIUS, need: AnyOf;
        /// An image whose first channel holds each pixel's radius
        pub radius_map: Option<PathBuf> => MAP, placeholder: "IMAGE", need: AnyOf;
    } with { missing: MissingArgs, edges: EdgeArgs }
}

impl BlurArgs {
    pub fn operation(&self, operand: Option<ArrayView<'static>>) -> Result<Blur> {
        let scale = |number: NumberType| {
            self.radius
                .map_or(1.0, |radius| radius / number.white() as f32)
        };
        let with_map = |map: Image| {
            let scale = scale(map.component_type().into());
            Blur::with_map(map, scale)
        };
        let blur = match (operand, &self.radius_map) {
            (Some(map), _) if map.stack.first.is_on_device => {
                Blur::with_device_map(map, scale(map.stack.first.number))?
            }
            (Some(map), _) => with_map(image_of(map)?.to_image()?),
            (_, Some(path)) => with_map(Image::open(path)?),
            _ => Blur::new(self.radius.unwrap_or(0.0)),
        };
        Ok(self.missing.apply(blur, Blur::nodata))
    }
}

options! {
    pub struct SatArgs {}
}
