//! The one grammar that flags, the rows of job lists and Python's keywords are read by. It is
//! also the command line's help.

mod operations;
mod sampler;
mod texturing;
pub(crate) mod values;

use std::path::Path;

use operations::{BlurArgs, MipsArgs, RemapArgs, ResizeArgs, SampleArgs, WarpArgs};
use texturing::{PanoramaArgs, RenderArgs};
use values::named;

pub use crate::ops::AnyOperation;
use crate::{Alpha, ArrayView, Color, Error, ImageView, Result, RipMap, Sat, Transform};
use texwarp_core::named_enum;
use texwarp_io::file::Compression;

/// The flags of one operation, apart from the others.
pub struct OperationGrammar {
    /// With a capital.
    pub name: &'static str,
    pub add_flags: fn(clap::Command) -> clap::Command,
    pub read: fn(&mut clap::ArgMatches) -> Result<OperationArgs, clap::Error>,
}

/// Declares the operations both as subcommands that take an `Extra` as well, and on their own.
macro_rules! operations {
    ($($(#[$note:meta])* $name:ident($options:ty),)*) => {
        #[derive(clap::Subcommand)]
        pub enum Subcommands<Extra: clap::Args> {$(
            $(#[$note])*
            $name {
                #[command(flatten)]
                options: Box<$options>,
                #[command(flatten)]
                extra: Extra,
            },
        )*}

        pub enum OperationArgs {$($name(Box<$options>),)*}

        pub const GRAMMARS: &[OperationGrammar] = &[$(OperationGrammar {
            name: stringify!($name),
            add_flags: <$options as clap::Args>::augment_args,
            read: |matches| clap::FromArgMatches::from_arg_matches_mut(matches).map(OperationArgs::$name),
        },)*];

        impl<Extra: clap::Args> Subcommands<Extra> {
            pub fn split(self) -> (OperationArgs, Extra) {
                match self {$(Self::$name { options, extra } => (OperationArgs::$name(options), extra),)*}
            }
        }
    };
}

operations! {
    /// Apply an affine or perspective transform
    Warp(WarpArgs),
    /// Change the size, with antialiasing
    Resize(ResizeArgs),
    /// Warp by a map of source positions
    Remap(RemapArgs),
    /// Filter a texture at a list of points
    Sample(SampleArgs),
    /// Make a mip pyramid or a RIP map
    Mips(MipsArgs),
    /// Make a summed-area table, as a .npy file
    Sat(SatArgs),
    /// Average over a box, at a cost that does not depend on its size
    Blur(BlurArgs),
    /// Draw a .toml scene or an .obj mesh
    Render(RenderArgs),
    /// Turn an equirectangular panorama into a cube map, or back
    Panorama(PanoramaArgs),
}

#[derive(clap::Args)]
pub struct SatArgs {}

impl SatArgs {
    pub fn operation(&self) -> Sat {
        Sat::new()
    }
}

/// What a caller holds in memory, in place of the file or the transform that a flag would give.
#[derive(Clone, Copy)]
pub enum Operand<'a> {
    /// Of `warp`.
    Transform(Transform),
    /// The positions of `remap`, or the radii of `blur`.
    Map(ImageView<'a>),
    /// The rows of `sample`, and how many columns they have.
    Points(&'a [f32], usize),
    /// Of `resize`.
    Crop([f64; 4]),
    /// Either kind of map, or points, which the caller keeps alive until the work is done.
    OnDevice(ArrayView<'static>),
}

impl OperationArgs {
    pub fn operation<'a>(&self, operand: Option<Operand<'a>>) -> Result<AnyOperation<'a>> {
        Ok(match self {
            Self::Warp(args) => AnyOperation::Warp(args.operation(operand)?),
            Self::Resize(args) => AnyOperation::Resize(args.operation(operand)),
            Self::Remap(args) => AnyOperation::Remap(args.operation(operand)?),
            Self::Blur(args) => AnyOperation::Blur(args.operation(operand)?),
            Self::Sample(args) => AnyOperation::Sample(args.operation(operand)?),
            Self::Mips(args) if args.rip => AnyOperation::RipMap(RipMap::new()),
            Self::Mips(args) => AnyOperation::Mips(args.operation()),
            Self::Sat(args) => AnyOperation::Sat(args.operation()),
            Self::Panorama(_) | Self::Render(_) => {
                return Err(Error::invalid("this operation takes no arrays"));
            }
        })
    }

    /// Whether the input is data, whatever its colour is said to be. BC4 and BC5 have no sRGB.
    pub fn reads_data(&self) -> bool {
        matches!(self, Self::Mips(args) if args.normal_map || args.compress.is_some_and(|format| format.channels() < 4))
    }

    /// The stored number that stands for a missing one, and so must not be converted.
    pub fn nodata(&self) -> Option<f64> {
        match self {
            Self::Warp(args) => args.missing.nodata,
            Self::Resize(args) => args.missing.nodata,
            Self::Remap(args) => args.missing.nodata,
            Self::Blur(args) => args.missing.nodata,
            Self::Mips(args) => args.missing.nodata,
            _ => None,
        }
    }

    pub fn edges(&self) -> Option<&sampler::EdgeArgs> {
        match self {
            Self::Resize(args) => Some(&args.edges),
            Self::Blur(args) => Some(&args.edges),
            Self::Mips(args) => Some(&args.edges),
            _ => self.sampler().map(|sampler| &sampler.edges),
        }
    }

    /// Whether each result is a copy of one texel, whatever its colours mean.
    pub fn copies(&self) -> bool {
        match self {
            Self::Warp(args) => args.sampler.sampler().copies(),
            Self::Remap(args) => args.sampler.sampler().copies(),
            Self::Resize(args) => args.filter == crate::ResizeFilter::Nearest,
            _ => false,
        }
    }

    /// For an operation that looks its input up through a sampler.
    pub fn sampler(&self) -> Option<&sampler::SamplerArgs> {
        match self {
            Self::Warp(warp) => Some(&warp.sampler),
            Self::Remap(remap) => Some(&remap.sampler),
            Self::Sample(sample) if sample.kind.is_none() => Some(&sample.sampler),
            _ => None,
        }
    }

    /// The map or the points that it reads beside its input.
    pub fn operand(&self) -> Option<&Path> {
        match self {
            Self::Remap(remap) => Some(&remap.map),
            Self::Sample(sample) => Some(&sample.points),
            Self::Blur(blur) => blur.radius_map.as_deref(),
            _ => None,
        }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Files")]
pub struct FileArgs {
    /// auto: as the file says, and else integers are sRGB and floats linear; data: filter the stored numbers
    #[arg(long, default_value_t, value_parser = named!(Color))]
    pub color: Color,
    /// straight: premultiplied while filtering; separate: a channel like any other
    /// [default: as the file says; else straight, but separate for two floats]
    #[arg(long, value_parser = named!(Alpha))]
    pub alpha: Option<Alpha>,
    /// The output's format, and its extension in a folder [default: by the output's extension, or the input's]
    #[arg(long, value_name = "EXTENSION", value_parser = values::format)]
    pub format: Option<&'static str>,
    /// Of JPEG, and makes WebP lossy [default: 90 for JPEG]
    #[arg(long, value_name = "1..100", value_parser = clap::value_parser!(u8).range(1..=100))]
    pub quality: Option<u8>,
    /// How hard PNG, TIFF and EXR are compressed, which loses nothing
    #[arg(long, default_value_t, value_parser = named!(Compression))]
    pub(crate) compression: Compression,
    /// What becomes of EXIF, XMP and a PNG's text [default: strip, with a notice]
    #[arg(long, value_parser = named!(Descriptions))]
    pub(crate) metadata: Option<Descriptions>,
}

named_enum! {
    /// What becomes of the tags that describe a picture.
    Descriptions as "metadata" {
        /// They are carried over.
        Keep = "keep",
        /// They are left out.
        Strip = "strip",
    }
}

/// What clap says is wrong, on one line and without its advice.
pub fn first_paragraph(error: clap::Error) -> Error {
    let text = error.to_string();
    let paragraph = text
        .trim_start_matches("error: ")
        .split("\n\n")
        .next()
        .unwrap_or_default();
    Error::invalid(paragraph.split_whitespace().collect::<Vec<_>>().join(" "))
}
