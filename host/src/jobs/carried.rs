//! What a job makes of the tags of its input.

use texwarp_core::{Notice, NumberType, Result};
use texwarp_io::file::Description;
use texwarp_io::profile::Metadata;

use super::args::Descriptions;
use super::job::Job;
use crate::ops::AnyOperation;

impl Job {
    /// The metadata of its output, from an input of this size, and what is left out.
    pub(super) fn carried(
        &self,
        input: &Description,
        size: [u32; 2],
    ) -> Result<(Metadata, Vec<Notice>)> {
        let (mut metadata, mut notices) = (input.metadata.clone(), Vec::new());
        let mut note = |text: &str| notices.push(Notice(text.into()));
        let (tags, operation) = (&mut metadata.tags, self.settings.operation()?);
        let choice = self.settings.files.metadata;
        if choice != Some(Descriptions::Keep) && tags.strip() && choice.is_none() {
            note("EXIF, XMP, IPTC and text are left out: --metadata keep carries them over");
        }
        if choice != Some(Descriptions::Strip) && !tags.unread.is_empty() {
            note(&format!(
                "no output takes the input's {}",
                tags.unread.join(", ")
            ));
        }
        let is_refused =
            |nodata: &mut f64| operation.and_then(|own| own.with_nodata(*nodata)).is_none();
        if tags.nodata.take_if(is_refused).is_some() {
            note("this operation takes no nodata, so the input's counts as a number");
        }
        if tags.nodata.is_some() || matches!(self.format(), Some("tif" | "tiff")) {
            // The tag names the number as it is stored.
            let is_narrowed = input.number == NumberType::F64 && tags.shown.is_none();
            let stored = |given| {
                if is_narrowed {
                    NumberType::F32.round(given)
                } else {
                    given
                }
            };
            tags.nodata = self.settings.args.nodata().map(stored).or(tags.nodata);
        }
        match operation {
            Some(AnyOperation::Resize(resize)) => {
                let [origin, step] = resize.grid(size)?;
                tags.regrid(origin, step);
            }
            Some(AnyOperation::Warp(_) | AnyOperation::Remap(_) | AnyOperation::Sat(_)) | None
                if tags.position.is_some() =>
            {
                tags.position = None;
                note("the position on the Earth is dropped: resize, blur and mips keep it");
            }
            _ => {}
        }
        Ok((metadata, notices))
    }
}
