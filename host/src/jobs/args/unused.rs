//! The options that were given and cannot change the result, each with the reason.

use super::sampler::{EdgeArgs, SamplerArgs};
use super::{Descriptions, FileArgs, OperationArgs};
use crate::{Color, Filter, MipFilter, Notice, ResizeFilter, TextureKind, Wrap};

/// Collects the notices.
struct Unused<'a> {
    args: &'a OperationArgs,
    files: &'a FileArgs,
    notices: Vec<Notice>,
}

/// For the option with this name.
pub fn notice(name: &str, reason: &str) -> Notice {
    Notice(format!(
        "--{} is not used, since {reason}",
        name.replace('_', "-")
    ))
}

/// For a texture of this kind, and an output with this extension.
pub fn unused(
    args: &OperationArgs,
    files: &FileArgs,
    kind: TextureKind,
    format: &str,
) -> Vec<Notice> {
    let notices = Vec::new();
    let mut unused = Unused {
        args,
        files,
        notices,
    };
    unused.of_operation(kind);
    unused.of_format(format);
    unused.notices
}

/// As [`unused`], where the output is judged and not written.
#[cfg(feature = "cli")]
pub fn unused_in_judging(args: &OperationArgs, files: &FileArgs, kind: TextureKind) -> Vec<Notice> {
    let written = ["quality", "subsampling", "compression", "metadata"].into_iter();
    let written = written.filter(|name| files.is_given(name));
    let notices = written
        .map(|name| notice(name, "--judge writes no result"))
        .collect();
    let mut unused = Unused {
        args,
        files,
        notices,
    };
    unused.of_operation(kind);
    unused.notices
}

fn is_anisotropic(filter: Filter) -> bool {
    matches!(
        filter,
        Filter::Aniso | Filter::Ewa | Filter::CatmullRom | Filter::Lanczos3
    )
}

impl OperationArgs {
    /// Why no result shows the border colour, if none does.
    pub fn hides_border(&self) -> Option<&'static str> {
        let wrap = self.edges()?.wrap;
        let has_border = |axes: usize| wrap.map(|modes| modes[..axes].contains(&Wrap::Border));
        let shows = match self {
            Self::Resize(args) if args.may_pad() => true,
            _ if self.stays_inside() => return Some("this filter reads nothing outside the image"),
            // It also lies beyond a horizon, and wherever a position is not finite.
            Self::Warp(args) => has_border(2) != Some(false) || args.has_horizon(),
            Self::Remap(_) => true,
            Self::Sample(args) => has_border(3) == Some(true) || args.projective,
            _ => has_border(2) == Some(true),
        };
        (!shows).then_some("no axis has --wrap border")
    }

    fn stays_inside(&self) -> bool {
        match self {
            Self::Resize(args) => {
                self.matches_library()
                    || matches!(
                        args.filter,
                        ResizeFilter::Nearest
                            | ResizeFilter::Box
                            | ResizeFilter::Area
                            | ResizeFilter::Majority
                    )
            }
            Self::Mips(args) => args.filter == MipFilter::Box,
            _ => false,
        }
    }
}

impl Unused<'_> {
    fn add(&mut self, names: &[&str], is_so: bool, reason: &str) {
        let given = names
            .iter()
            .filter(|name| is_so && (self.args.is_given(name) || self.files.is_given(name)));
        self.notices.extend(given.map(|name| notice(name, reason)));
    }

    fn of_operation(&mut self, kind: TextureKind) {
        let (args, is_srgb) = (self.args, self.files.color == Color::Srgb);
        if let Some(edges) = args.edges() {
            self.of_edges(edges);
        }
        match args {
            OperationArgs::Warp(warp) => {
                self.of_sampler(&warp.sampler, false);
                self.add(
                    &["centers"],
                    warp.rotate.is_some(),
                    "--rotate turns about the centre",
                );
                self.add(
                    &["visible"],
                    !warp.has_horizon(),
                    "an affine matrix has no horizon",
                );
            }
            OperationArgs::Remap(remap) => self.of_sampler(&remap.sampler, false),
            OperationArgs::Sample(sample) => self.of_sampler(
                &sample.sampler,
                sample.kind.unwrap_or(kind) == TextureKind::D3,
            ),
            OperationArgs::Resize(_) => self.add(
                &["color"],
                is_srgb && args.matches_library(),
                "--match filters the codes as they are",
            ),
            OperationArgs::Mips(_) => {
                self.add(
                    &["color"],
                    is_srgb && args.reads_data(),
                    "normals, BC4, BC5 and EAC are data",
                );
                let blackens = args.block_format() == Some(crate::BlockFormat::Bc1);
                self.add(
                    &["bleed"],
                    blackens,
                    "bc1 makes every transparent texel black",
                );
            }
            OperationArgs::Sat(_) => {
                self.add(&["alpha"], true, "a table sums the stored numbers");
                self.add(&["color"], is_srgb, "a table sums the stored numbers");
            }
            OperationArgs::Render(render) => {
                let is_isotropic = render.filter.is_some_and(|filter| !is_anisotropic(filter));
                self.add(
                    &["max_anisotropy"],
                    is_isotropic,
                    "this filter has no anisotropy",
                );
                self.add(
                    &["profile", "metadata"],
                    true,
                    "a scene has no profile and no metadata",
                );
            }
            _ => {}
        }
        self.add(
            &["profile"],
            args.makes_numbers(),
            "the result is numbers, and no picture",
        );
    }

    fn of_edges(&mut self, edges: &EdgeArgs) {
        let args = self.args;
        self.add(
            &["wrap"],
            args.stays_inside(),
            "this filter reads nothing outside the image",
        );
        if let Some(reason) = args.hides_border() {
            self.add(&["border", "border_value"], true, reason);
        }
        let has_depth = edges.wrap.is_some_and(|[_, y, z]| y != z);
        if has_depth && !matches!(args, OperationArgs::Sample(_)) {
            self.notices
                .push(notice("wrap's third mode", "a picture has two axes"));
        }
    }

    /// In a volume, the anisotropic filters become `trilinear`.
    fn of_sampler(&mut self, sampler: &SamplerArgs, is_volume: bool) {
        let (filter, magnifies) = (sampler.filter, sampler.mag_filter.is_some());
        self.add(
            &["max_anisotropy"],
            !is_anisotropic(filter),
            "this filter has no anisotropy",
        );
        let reads_base = matches!(
            filter,
            Filter::Nearest | Filter::Bilinear | Filter::Bicubic | Filter::Majority
        );
        let levels = ["lod_bias", "min_lod", "max_lod", "lod_formula"];
        self.add(
            &levels,
            reads_base && !magnifies,
            "this filter has no level of detail",
        );
        let has_own_level =
            (is_anisotropic(filter) && !is_volume) || matches!(filter, Filter::Rip | Filter::Sat);
        self.add(
            &["lod_formula"],
            has_own_level && !magnifies,
            "this filter finds its level by a rule of its own",
        );
    }

    fn of_format(&mut self, format: &str) {
        let (name, is_jpeg) = (format.to_uppercase(), matches!(format, "jpg" | "jpeg"));
        self.add(
            &["quality"],
            !is_jpeg && format != "webp",
            &format!("{name} has no quality to set"),
        );
        self.add(
            &["subsampling"],
            !is_jpeg,
            &format!("{name} has no subsampling to choose"),
        );
        self.add(
            &["bleed"],
            format == "exr" || texwarp_io::file::Writing::drops_alpha(format),
            &format!("{name} keeps no colour under alpha 0"),
        );
        let is_compressed = matches!(format, "png" | "tif" | "tiff" | "exr" | "ktx2");
        self.add(
            &["compression"],
            !is_compressed,
            &format!("{name} has no compression to choose"),
        );
        let keeps = self.files.metadata == Some(Descriptions::Keep)
            && !matches!(self.args, OperationArgs::Render(_));
        let has_no_place = keeps && !texwarp_io::tags::WITH_EXIF.contains(&format);
        self.add(
            &["metadata"],
            has_no_place,
            &format!("{name} holds no EXIF, XMP, IPTC or text"),
        );
        if self.args.edges().is_some() && !texwarp_io::file::Writing::drops_alpha(format) {
            let reason = format!(
                "there is no border or padding for it to stand for, and {name} keeps alpha"
            );
            self.add(&["background"], !self.args.shows_background(), &reason);
        }
    }
}
