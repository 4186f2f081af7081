//! Recognises a file's format.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use image::ImageFormat;
use texwarp_core::{Error, ErrorKind, Result};

use crate::errors::{cannot, damaged, unsupported};
use crate::{dds, npy};

const KTX1_MAGIC: &[u8] = b"\xABKTX 11";
/// Enough for every signature, those of the `image` crate included.
const SIGNATURE_BYTES: u64 = 32;

/// Of every format that is read and written, in lower case.
pub const EXTENSIONS: &[&str] = &[
    "png", "jpg", "jpeg", "webp", "tif", "tiff", "bmp", "tga", "gif", "pnm", "ppm", "pgm", "pbm",
    "pam", "exr", "hdr", "dds", "ktx2", "npy",
];

pub fn extension_of(path: &Path) -> Option<&'static str> {
    let extension = path.extension()?;
    if ["jfif", "jpe"]
        .iter()
        .any(|name| extension.eq_ignore_ascii_case(name))
    {
        return Some("jpg");
    }
    EXTENSIONS
        .iter()
        .copied()
        .find(|name| extension.eq_ignore_ascii_case(name))
}

#[derive(Clone, Copy, PartialEq)]
pub enum Container {
    Dds,
    Ktx2,
    Npy,
}

impl Container {
    const ALL: [Self; 3] = [Self::Dds, Self::Ktx2, Self::Npy];

    fn extension(self) -> &'static str {
        match self {
            Self::Dds => "dds",
            Self::Ktx2 => "ktx2",
            Self::Npy => "npy",
        }
    }

    fn magic(self) -> &'static [u8] {
        match self {
            Self::Dds => dds::MAGIC,
            Self::Ktx2 => &ktx2::MAGIC,
            Self::Npy => npy::MAGIC,
        }
    }

    pub fn named_by(path: &Path) -> Option<Self> {
        let extension = path.extension()?;
        let matches = |container: &Self| extension.eq_ignore_ascii_case(container.extension());
        Self::ALL.into_iter().find(matches)
    }

    pub fn found_in(path: &Path) -> Result<Option<Self>> {
        let start = start_of(path, SIGNATURE_BYTES)?;
        if start.starts_with(KTX1_MAGIC) {
            return Err(unsupported("KTX 1", "convert the file with ktx2ktx2"));
        }
        let matches = |container: &Self| start.starts_with(container.magic());
        match (Self::ALL.into_iter().find(matches), Self::named_by(path)) {
            (None, Some(named)) if Format::of(&start).is_none() => Err(damaged(format_args!(
                "it does not start as a .{} file does",
                named.extension()
            ))),
            (found, _) => Ok(found),
        }
    }
}

/// That of a picture.
#[derive(Clone, Copy)]
pub enum Format {
    /// HEIC or AVIF.
    Heif,
    JpegXl,
    Known(ImageFormat),
}

/// Pictures that are not read: their extensions, their name, and the way out.
const FOREIGN: &[(&[&str], &str, &str)] = &[
    (
        &[
            "3fr", "arw", "cr2", "cr3", "crw", "dng", "nef", "nrw", "orf", "pef", "raf", "rw2",
            "srw", "x3f",
        ],
        "camera raw",
        "develop it to a TIFF or a JPEG",
    ),
    (
        &["j2k", "jp2", "jpf", "jpx"],
        "JPEG 2000",
        "convert it with `opj_decompress`",
    ),
    (
        &["psb", "psd", "xcf"],
        "an editor's file of layers",
        "export it as a PNG or a TIFF",
    ),
    (
        &["dpx", "ico", "jxr", "pcx", "pfm", "qoi", "sgi"],
        "this format",
        "convert it with ImageMagick",
    ),
];

/// Of pictures that are read and not written.
const READ_ONLY: [&str; 5] = ["avif", "heic", "heif", "hif", "jxl"];

fn has_extension(path: &Path, names: &[&str]) -> bool {
    path.extension()
        .is_some_and(|own| names.iter().any(|name| own.eq_ignore_ascii_case(name)))
}

impl Format {
    fn of(start: &[u8]) -> Option<Self> {
        const HEIF_BRANDS: [&[u8]; 8] = [
            b"heic", b"heix", b"heim", b"heis", b"mif1", b"msf1", b"avif", b"avis",
        ];
        let brands = start
            .get(4..)
            .and_then(|rest| rest.strip_prefix(b"ftyp"))
            .unwrap_or_default();
        match start {
            _ if brands.chunks(4).any(|brand| HEIF_BRANDS.contains(&brand)) => Some(Self::Heif),
            [0xff, 0x0a, ..] | [0, 0, 0, 12, b'J', b'X', b'L', b' ', ..] => Some(Self::JpegXl),
            [b'I', b'I', 43, 0, ..] | [b'M', b'M', 0, 43, ..] => {
                Some(Self::Known(ImageFormat::Tiff))
            }
            // Text may start with these letters too, so what follows them must fit.
            [b'B', b'M', rest @ ..] if !matches!(rest.get(12..16), Some([12..=124, 0, 0, 0])) => {
                None
            }
            [b'P', b'1'..=b'6', rest @ ..] if !matches!(rest.trim_ascii_start(), [b'#' | b'0'..=b'9', ..] if rest[0].is_ascii_whitespace()) => {
                None
            }
            [b'P', b'7', next, ..] if *next != b'\n' => None,
            _ => {
                let format = image::guess_format(start).ok()?;
                (format.reading_enabled()
                    || matches!(format, ImageFormat::Tiff | ImageFormat::OpenExr))
                .then_some(Self::Known(format))
            }
        }
    }
}

pub fn picture_format(path: &Path) -> Result<Format> {
    let format = Format::of(&start_of(path, SIGNATURE_BYTES)?);
    // Most camera raw is a TIFF, whose first page is a small preview.
    if let None | Some(Format::Known(ImageFormat::Tiff)) = format
        && let Some((_, name, remedy)) = FOREIGN
            .iter()
            .find(|(extensions, ..)| has_extension(path, extensions))
    {
        return Err(unsupported(name, remedy));
    }
    // TGA alone has no signature. For the others, the name gives the better message.
    let named = ImageFormat::from_path(path)
        .ok()
        .filter(|&named| named != ImageFormat::Avif);
    format
        .or(named.map(Format::Known))
        .ok_or_else(|| match has_extension(path, &READ_ONLY) {
            true => damaged("it does not start as such a file does"),
            false => Error::new(
                ErrorKind::Format,
                "not a supported image: its format is not recognised",
            ),
        })
}

/// Whether a file is named as pictures are, or starts as one does, whether or not it can be read.
pub fn is_picture(path: &Path) -> bool {
    let has_signature = |start: Vec<u8>| {
        Format::of(&start).is_some()
            || Container::ALL
                .iter()
                .any(|container| start.starts_with(container.magic()))
    };
    extension_of(path).is_some()
        || has_extension(path, &READ_ONLY)
        || FOREIGN
            .iter()
            .any(|(extensions, ..)| has_extension(path, extensions))
        || start_of(path, SIGNATURE_BYTES).is_ok_and(has_signature)
}

pub fn start_of(path: &Path, bytes: u64) -> Result<Vec<u8>> {
    let mut start = Vec::new();
    File::open(path)
        .and_then(|file| file.take(bytes).read_to_end(&mut start))
        .map_err(cannot("read it"))?;
    Ok(start)
}
