//! Accounts for a TIFF's tags, for its further directories, and for the files beside it.

use tiff::tags::Tag;

use super::tags::{Directories, floats, text};
use crate::fate::{Fate, Losses};
use crate::file::Source;

fn fate(tag: u16) -> Fate {
    match tag {
        // The layout, the compression and the colour model.
        254..=259
        | 262
        | 266
        | 273
        | 274
        | 277..=279
        | 284
        | 292
        | 293
        | 317
        | 320
        | 322..=325
        | 338
        | 339
        | 347
        | 530
        | 531 => Fate::Settled,
        // What is carried.
        269..=272
        | 282
        | 283
        | 296
        | 305
        | 306
        | 315
        | 318
        | 319
        | 700
        | 33432
        | 33723
        | 34665
        | 34675
        | 34853
        | 65100 => Fate::Settled,
        33550 | 33922 | 34264 | 34735..=34737 | 42112 | 42113 | 50844 => Fate::Settled,
        // Those that matter only with some values, which are looked at one by one.
        286 | 287 | 330 | 332 | 336 | 529 | 532 | 32997 | 34377 => Fate::Settled,
        // Statistics, dithering, free space, page numbers, a fax's line quality, and old twins of other tags.
        263..=265
        | 280
        | 281
        | 288..=290
        | 297
        | 326..=328
        | 334
        | 340
        | 341
        | 32995
        | 32996
        | 32998
        | 50839 => Fate::Settled,
        291 | 301 | 342 => Fate::Dropped("response curve"),
        343..=345 => Fate::Dropped("clipping path"),
        33445..=33452 => Fate::Dropped("calibration of its numbers"),
        37724 => Fate::Dropped("stack of layers"),
        50838 => Fate::Dropped("ImageJ overlay, lookup table or range"),
        _ => Fate::Unread,
    }
}

/// For the directory that `tiff` is at.
pub fn record(tiff: &mut Directories, source: Source, losses: &mut Losses) {
    let tags = Vec::from_iter(
        tiff.image_ifd()
            .directory()
            .iter()
            .map(|(tag, _)| tag.to_u16()),
    );
    tags.iter()
        .for_each(|&tag| losses.record(fate(tag), format_args!("tag {tag}")));
    let is_ycbcr = floats(tiff, 262) == [6.0];
    let mut differs = |tag, usual: &[f64]| {
        let values = floats(tiff, tag);
        values
            .iter()
            .zip(usual)
            .any(|(own, usual)| (own - usual).abs() > 0.002)
    };
    losses.drops_if(
        differs(286, &[0.0]) || differs(287, &[0.0]),
        "position on its page",
    );
    if differs(332, &[1.0]) || differs(336, &[0.0]) {
        losses.note(
            "the input's inks are taken as CMYK from none to full, which its tags say they are not",
        );
    }
    if is_ycbcr
        && (differs(529, &[0.299, 0.587, 0.114])
            || differs(532, &[0.0, 255.0, 128.0, 255.0, 128.0, 255.0]))
    {
        losses.note("the input's YCbCr is taken as JPEG's, which its tags say it is not");
    }
    let is_volume = differs(32997, &[1.0]);
    let description = text(tiff, 270).unwrap_or_default();
    losses.has_more(is_volume || counts_more(&description) || has_other_subdirectories(tiff));
    let is_calibrated = description.starts_with("ImageJ=")
        && ["\nunit=", "\ncf="]
            .iter()
            .any(|key| description.contains(key));
    losses.drops_if(
        is_calibrated || description.contains("PhysicalSizeX"),
        "ImageJ or OME calibration",
    );

    let (path, None) = (source.name, source.bytes) else {
        return;
    };
    let appended = ["aux.xml", "msk"].map(|ending| {
        let mut name = path.as_os_str().to_owned();
        name.push(format!(".{ending}"));
        name.into()
    });
    let sidecars = appended
        .into_iter()
        .chain(["tfw", "RPB"].map(|ending| path.with_extension(ending)));
    if let Some(sidecar) = sidecars.into_iter().find(|sidecar| sidecar.is_file()) {
        let ending = sidecar
            .extension()
            .unwrap_or_default()
            .display()
            .to_string();
        losses.note(format!("the .{ending} file beside the input is not read: `gdal_translate IN OUT.tif` takes it in"));
    }
}

/// Whether a description gives the layout of its file, and so would be false of any other.
pub fn describes_layout(description: &[u8]) -> bool {
    let is_ome =
        description.starts_with(b"<?xml") && description.windows(4).any(|word| word == b"<OME");
    is_ome
        || [&b"ImageJ="[..], b"{\"shape\":", b"shape=("]
            .iter()
            .any(|start| description.starts_with(start))
}

/// ImageJ and tifffile may store a stack under one directory.
fn counts_more(description: &str) -> bool {
    let images = description
        .lines()
        .find_map(|line| line.strip_prefix("images="));
    (description.starts_with("ImageJ=") && images.is_some_and(|count| count.trim() != "1"))
        || (description.starts_with("{\"shape\":") && description.contains("\"truncated\": true"))
}

fn has_other_subdirectories(tiff: &mut Directories) -> bool {
    let pointers = tiff
        .get_tag(Tag::SubIfd)
        .and_then(|value| value.into_ifd_vec());
    pointers.into_iter().flatten().any(|pointer| {
        tiff.read_directory(pointer).is_ok_and(|directory| {
            let kind = tiff
                .read_directory_tags(&directory)
                .find_tag_unsigned::<u32>(Tag::NewSubfileType);
            !matches!(kind, Ok(Some(kind)) if kind & super::REDUCED != 0)
        })
    })
}
