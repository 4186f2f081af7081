//! What jobs with the same options share.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use texwarp_core::require;
use texwarp_io::file::{Reading, Writing};

use super::args::{AnyOperation, FileArgs, OperationArgs, Profile};
use super::names;
use crate::{Color, Error, Notice, Result};

pub(crate) struct Settings {
    pub args: OperationArgs,
    pub files: FileArgs,
    /// The options as a job list would give them, if one did.
    pub keys: Vec<(String, String)>,
    /// For each of its jobs.
    pub notices: Vec<Notice>,
    /// Made on first use, since it may hold a large map.
    operation: OnceLock<Result<AnyOperation<'static>>>,
}

impl Settings {
    pub fn new(
        args: OperationArgs,
        files: FileArgs,
        keys: Vec<(String, String)>,
        notices: Vec<Notice>,
    ) -> Arc<Self> {
        Arc::new(Self {
            args,
            files,
            keys,
            notices,
            operation: OnceLock::new(),
        })
    }

    /// A panorama and a scene are drawn by the samplers, and have none.
    pub fn operation(&self) -> Result<Option<&AnyOperation<'static>>> {
        if let OperationArgs::Panorama(_) | OperationArgs::Render(_) = self.args {
            return Ok(None);
        }
        let operation = self.operation.get_or_init(|| self.args.operation(None));
        operation.as_ref().map(Some).map_err(Error::clone)
    }

    pub fn reading(&self) -> Reading {
        let is_data = self.args.reads_data();
        Reading {
            color: if is_data {
                Color::Data
            } else {
                self.files.color
            },
            alpha: self.files.alpha,
            is_data: self.files.color == Color::Data,
            has_nodata: self.args.nodata().is_some(),
            levels: matches!(self.args, OperationArgs::Sample(_)),
            verbatim: is_data
                || self.args.matches_library()
                || self.args.nodata().is_some()
                || matches!(self.args, OperationArgs::Sat(_)),
            ..Reading::default()
        }
    }

    pub fn writing(&self) -> Writing {
        let background = self
            .args
            .edges()
            .and_then(|edges| edges.background)
            .unwrap_or_default();
        Writing {
            format: self.files.format,
            quality: self.files.quality,
            subsampling: self.files.subsampling,
            compression: self.files.compression,
            background: background.rgba,
            has_srgb_background: background.is_css,
        }
    }

    /// Whether its results are pictures that are to become sRGB.
    pub fn converts_to_srgb(&self) -> bool {
        self.files.profile == Profile::Srgb && !self.args.makes_numbers()
    }

    /// The extensions that an output may have, if not every one. The first is given in a folder.
    fn extensions(&self, out: &Path) -> Option<&'static [&'static str]> {
        if let Some(blocks) = self.args.block_format() {
            return Some(blocks.extensions());
        }
        match &self.args {
            OperationArgs::Sat(_) | OperationArgs::Sample(_) => Some(&["npy"]),
            OperationArgs::Mips(_) if names::has_levels(out) => None,
            OperationArgs::Mips(args) if args.rip => Some(&[]),
            OperationArgs::Mips(_) => Some(&["ktx2", "dds", "tif", "tiff"]),
            _ => None,
        }
    }

    /// The file for an input at this place among the inputs, if its format can hold the result.
    pub fn output(&self, input: &Path, out: &Path) -> Result<PathBuf> {
        let allowed = self.extensions(out);
        let usual = allowed.and_then(|allowed| allowed.first().copied());
        let output = names::output(input, out, self.files.format.or(usual));
        let (format, shown) = (self.writing().extension(&output), output.display());
        let fits =
            format.is_some_and(|format| allowed.is_none_or(|allowed| allowed.contains(&format)));
        match allowed {
            Some(["npy"]) => require!(fits, "{shown} cannot hold the result: give a .npy file"),
            Some([]) => require!(
                fits,
                "{shown} cannot hold several levels: give a pattern with {{level}}"
            ),
            Some(["ktx2"]) => require!(
                fits && !names::has_levels(&output),
                "{shown} cannot hold levels of ETC2 or EAC: give one .ktx2 file"
            ),
            Some([_, _]) => require!(
                fits && !names::has_levels(&output),
                "{shown} cannot hold compressed levels: give one .dds or .ktx2 file"
            ),
            Some(_) => require!(
                fits,
                "{shown} cannot hold several levels: give a .dds, .ktx2 or .tif file, or a pattern with {{level}}"
            ),
            None => require!(
                fits,
                "{shown}: its extension names no format: use one of {}",
                Writing::EXTENSIONS.join(", ")
            ),
        }
        Ok(output)
    }
}
