//! The options of each operation, as plain structs that flags, the rows of job lists and Python's
//! keywords all fill. Each option is declared once, with [`spec::options`].

pub(crate) mod operand;
mod operations;
mod sampler;
pub(crate) mod spec;
mod texturing;
pub(crate) mod unused;
pub(crate) mod values;

use std::path::Path;

use operations::{BlurArgs, MipsArgs, RemapArgs, SatArgs, WarpArgs};
pub(crate) use operations::{ResizeArgs, SampleArgs};
use spec::{Parsed, Spec, Value, options};
use texturing::{PanoramaArgs, RenderArgs};
use values::{FORMAT, QUALITY, SUBSAMPLING, choice};

pub use crate::ops::AnyOperation;
use crate::{Alpha, ArrayView, Color, Error, Filter, ResizeFilter, Result, RipMap, Sat};
use texwarp_core::named_enum;
use texwarp_io::file::{Compression, Subsampling};

/// An operation, as a subcommand, the command of a job list's row, or a Python function.
pub struct Command {
    pub name: &'static str,
    #[cfg(feature = "cli")]
    pub about: &'static str,
    /// Its own options. It takes those of [`FileArgs`] too.
    pub specs: fn() -> Vec<Spec>,
    pub defaults: fn() -> OperationArgs,
}

/// Only what makes a picture from a picture has the majority filter.
fn with_own_filters(command: &str, mut specs: Vec<Spec>) -> Vec<Spec> {
    if !matches!(command, "resize" | "warp" | "remap") {
        (specs.iter_mut())
            .for_each(|spec| spec.choices.retain(|&name| name != Filter::Majority.name()));
    }
    specs
}

macro_rules! commands {
    ($($variant:ident($options:ty) = $name:literal, $about:literal;)*) => {
        #[derive(Clone)]
        pub enum OperationArgs {$($variant(Box<$options>),)*}

        pub const COMMANDS: &[Command] = &[$(Command {
            name: $name,
            #[cfg(feature = "cli")]
            about: $about,
            specs: || with_own_filters($name, <$options>::specs()),
            defaults: || OperationArgs::$variant(Box::default()),
        },)*];

        impl OperationArgs {
            /// Gives `None` if it has no such option.
            pub fn set(&mut self, name: &str, value: &Value) -> Option<Parsed<()>> {
                match self {$(Self::$variant(args) => args.set(name, value),)*}
            }

            pub fn is_given(&self, name: &str) -> bool {
                match self {$(Self::$variant(args) => args.is_given(name),)*}
            }
        }
    };
}

commands! {
    Warp(WarpArgs) = "warp", "Apply an affine or perspective transform";
    Resize(ResizeArgs) = "resize", "Change the size, with antialiasing";
    Remap(RemapArgs) = "remap", "Warp by a map of source positions";
    Sample(SampleArgs) = "sample", "Filter a texture at a list of points";
    Mips(MipsArgs) = "mips", "Make a mip pyramid or a RIP map";
    Sat(SatArgs) = "sat", "Make a summed-area table, as a .npy file";
    Blur(BlurArgs) = "blur", "Average over a box, at a cost that stays bounded for any size";
    Render(RenderArgs) = "render", "Draw a .toml scene or an .obj mesh";
    Panorama(PanoramaArgs) = "panorama", "Turn an equirectangular panorama into a cube map, or back";
}

impl OperationArgs {
    /// `operand` stands in for the file of a map or of points, or for a matrix.
    pub fn operation(&self, operand: Option<ArrayView<'static>>) -> Result<AnyOperation<'static>> {
        let mut operation = match self {
            Self::Warp(args) => AnyOperation::Warp(args.operation(operand)?),
            Self::Resize(args) => AnyOperation::Resize(args.operation()),
            Self::Remap(args) => AnyOperation::Remap(args.operation(operand)?),
            Self::Blur(args) => AnyOperation::Blur(args.operation(operand)?),
            Self::Sample(args) => AnyOperation::Sample(args.operation(operand)?),
            Self::Mips(args) if args.rip => AnyOperation::RipMap(RipMap::new()),
            Self::Mips(args) => AnyOperation::Mips(args.operation()),
            Self::Sat(_) => AnyOperation::Sat(Sat::new()),
            Self::Panorama(_) | Self::Render(_) => {
                return Err(Error::invalid("this operation takes no arrays"));
            }
        };
        if let Some((given, edges)) = self.edges().zip(operation.edges()) {
            given.apply(edges);
        }
        Ok(operation)
    }

    /// Whether the input is data, whatever its colour is said to be. BC4, BC5 and EAC have no sRGB.
    pub fn reads_data(&self) -> bool {
        matches!(self, Self::Mips(args) if args.normal_map || args.compress.is_some_and(|format| format.channels() < 4))
    }

    /// The blocks that its result is stored in.
    pub fn block_format(&self) -> Option<crate::BlockFormat> {
        match self {
            Self::Mips(args) => args.compress,
            _ => None,
        }
    }

    /// Whether its results are sums, samples or other data, and no colours.
    pub fn makes_numbers(&self) -> bool {
        matches!(self, Self::Sat(_) | Self::Sample(_)) || self.reads_data()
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
            Self::Sample(args) => Some(&args.sampler.edges),
            _ => self.sampler().map(|sampler| &sampler.edges),
        }
    }

    /// Whether `--background` stands for a border that a result may show.
    pub fn shows_background(&self) -> bool {
        self.edges().is_some_and(|edges| edges.takes_background()) && self.hides_border().is_none()
    }

    /// Whether each result is a copy of one texel, whatever its colours mean.
    pub fn copies(&self) -> bool {
        match self {
            Self::Warp(args) => args.sampler.sampler().copies(),
            Self::Remap(args) => args.sampler.sampler().copies(),
            Self::Resize(args) => {
                matches!(args.filter, ResizeFilter::Nearest | ResizeFilter::Majority)
            }
            _ => false,
        }
    }

    /// Whether it gives another library's bytes, from the stored codes.
    pub fn matches_library(&self) -> bool {
        matches!(self, Self::Resize(args) if args.r#match.is_some())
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

options! {
    pub struct FileArgs under "Files" {
        /// auto: as the file says, and else integers are sRGB and floats linear; data: filter the stored numbers
        pub color: Color = Color::default() => choice!(Color);
        /// straight: premultiplied while filtering; separate: a channel like any other
        /// [default: as the file says; else straight, but separate for two floats]
        pub alpha: Option<Alpha> => choice!(Alpha);
        /// The output's format, and its extension in a folder [default: by the output's extension, or the input's]
        pub format: Option<&'static str> => FORMAT;
        /// Of JPEG, and makes WebP lossy [default: 90 for JPEG]
        pub quality: Option<u8> => QUALITY;
        /// Of a JPEG's chroma: 4:4:4, 4:2:2 or 4:2:0 [default: 4:4:4 from quality 90, and else 4:2:0]
        pub(crate) subsampling: Option<Subsampling> => SUBSAMPLING;
        /// How hard PNG, TIFF and EXR are compressed, which loses nothing; all but none give KTX2 Zstandard
        /// [default: normal, but none for KTX2]
        pub(crate) compression: Option<Compression> => choice!(Compression);
        /// srgb converts the colours by the input's ICC profile, cICP or chromaticities
        pub(crate) profile: Profile = Profile::default() => choice!(Profile);
        /// What becomes of EXIF, XMP, IPTC and a PNG's text [default: strip, with a notice]
        pub(crate) metadata: Option<Descriptions> => choice!(Descriptions);
    }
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

named_enum! {
    /// The colour space of an output.
    #[derive(Default)]
    Profile as "profile" {
        /// The input's.
        #[default]
        Keep = "keep",
        /// sRGB.
        Srgb = "srgb",
    }
}
