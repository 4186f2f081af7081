//! What a job makes of the tags of its input.

use std::borrow::Cow;

use super::Job;
use super::args::{AnyOperation, Descriptions};
use crate::{Notice, NumberType, Result};
use texwarp_io::profile::Metadata;
use texwarp_io::tags::Tags;

impl Job {
    /// Its operation, for an input with these tags. A nodata that no number can equal marks nothing.
    pub(super) fn operation(
        &self,
        tags: &Tags,
        number: NumberType,
    ) -> Result<Cow<'_, AnyOperation<'static>>> {
        let operation = self.settings.operation()?;
        let nodata = tags
            .nodata
            .filter(|&nodata| self.settings.args.nodata().is_none() && number.holds(nodata));
        Ok(nodata
            .map(|nodata| stand_in(nodata, number))
            .and_then(|nodata| operation.with_nodata(nodata))
            .map_or(Cow::Borrowed(operation), Cow::Owned))
    }

    /// The metadata of its output, from that of an input of this size, and what is left out.
    pub(super) fn carried(
        &self,
        input: &Metadata,
        size: [u32; 2],
    ) -> Result<(Metadata, Vec<Notice>)> {
        let (mut metadata, mut notices, choice) =
            (input.clone(), Vec::new(), self.settings.files.metadata);
        let (tags, operation) = (&mut metadata.tags, self.settings.operation().ok());
        if choice != Some(Descriptions::Keep) && tags.strip() && choice.is_none() {
            notices.push("EXIF, XMP and text are left out: --metadata keep carries them over");
        }
        if tags
            .nodata
            .take_if(|&mut nodata| {
                operation
                    .and_then(|operation| operation.with_nodata(nodata))
                    .is_none()
            })
            .is_some()
        {
            notices.push("this operation takes no nodata, so the input's counts as a number");
        }
        if tags.nodata.is_some() || matches!(self.format(), Some("tif" | "tiff")) {
            tags.nodata = self.settings.args.nodata().or(tags.nodata);
        }
        match operation {
            Some(AnyOperation::Resize(resize)) => {
                let [origin, step] = resize.grid(size)?;
                tags.regrid(origin, step);
            }
            Some(AnyOperation::Warp(_) | AnyOperation::Remap(_)) | None
                if tags.position.is_some() =>
            {
                tags.position = None;
                notices.push("the position on the Earth is dropped: resize, blur and mips keep it");
            }
            _ => {}
        }
        Ok((
            metadata,
            notices
                .into_iter()
                .map(|text| Notice(text.into()))
                .collect(),
        ))
    }
}

/// What a file's nodata is as it is filtered, which for `f64` is in 32 bits.
pub fn stand_in(nodata: f64, number: NumberType) -> f64 {
    match number {
        NumberType::F64 if nodata.is_finite() => {
            f64::from((nodata as f32).clamp(f32::MIN, f32::MAX))
        }
        _ => nodata,
    }
}

/// That of a level of this `size`, from that of its base.
pub fn of_level(metadata: &Metadata, base: [u32; 2], size: [u32; 2]) -> Metadata {
    let mut metadata = metadata.clone();
    metadata.tags.regrid(
        [0.0; 2],
        [0, 1].map(|i| f64::from(base[i]) / f64::from(size[i])),
    );
    metadata
}
