//! Writes levels as compressed blocks.

use std::path::Path;

use texwarp_core::{PixelLevels, PixelView};
use texwarp_io::file::Writing;
use texwarp_io::profile::Metadata;

use crate::{BlockFormat, CompressedData, Engine, Notice, Result};

/// Compresses the levels and writes them, and says what the blocks could not keep.
pub fn compressed(
    writing: &Writing,
    engine: &Engine,
    data: &PixelLevels,
    format: BlockFormat,
    metadata: &Metadata,
    path: &Path,
) -> Result<Vec<Notice>> {
    let restored = metadata
        .restore(&data.levels)?
        .map(|levels| PixelLevels::new(data.kind, data.slices, levels))
        .transpose()?;
    let data = restored.as_ref().unwrap_or(data);
    let blocks = CompressedData::of_levels(engine, data, format);
    writing.blocks(&blocks.map_err(|error| error.in_file(path))?.0, path)?;

    let mut notices = losses(data.levels[0].view(), format);
    notices.extend(metadata.lost_in("compressed"));
    notices.extend(
        metadata
            .tags
            .lost_in(writing.extension(path).unwrap_or_default()),
    );
    Ok(notices)
}

/// What blocks of this format cannot keep of an image.
pub fn losses(base: PixelView, format: BlockFormat) -> Vec<Notice> {
    let white = base.component_type().white();
    let is_partial = |pixel: [f64; 4]| ![0.0, white].contains(&pixel[base.channels() - 1]);
    let bits = if matches!(format, BlockFormat::EacR | BlockFormat::EacRg) {
        11
    } else {
        8
    };
    let losses = [
        (base.component_type().bytes() > 1).then(|| {
            format!(
                "{format} has {bits} bits from 0 to 1, so the {} numbers are rounded",
                base.component_type()
            )
        }),
        (base.channels() > format.channels()).then(|| {
            format!(
                "{format} keeps {} of the {} channels",
                format.channels(),
                base.channels()
            )
        }),
        (format == BlockFormat::Bc1 && base.shape.has_alpha() && base.pixels().any(is_partial))
            .then(|| "bc1 keeps alpha as on or off: bc3 keeps its steps".into()),
    ];
    losses.into_iter().flatten().map(Notice).collect()
}
