//! Recognises a file's format.

use std::path::Path;

use image::ImageFormat;
use texwarp_core::{Error, ErrorKind, Result};

use crate::errors::{damaged, unsupported};
use crate::file::Source;
use crate::{astc, dds, ktx, npy, pvr, tga};

/// Enough for every signature.
const SIGNATURE_BYTES: u64 = 48;

/// Of every format that is read and written, in lower case.
pub const EXTENSIONS: &[&str] = &[
    "png", "jpg", "jpeg", "webp", "tif", "tiff", "bmp", "tga", "gif", "pnm", "ppm", "pgm", "pbm",
    "pam", "pfm", "exr", "hdr", "dds", "ktx2", "npy",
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
    Astc,
    Dds,
    Ktx1,
    Ktx2,
    Npy,
    Pvr,
}

impl Container {
    const ALL: [Self; 6] = [
        Self::Astc,
        Self::Dds,
        Self::Ktx1,
        Self::Ktx2,
        Self::Npy,
        Self::Pvr,
    ];

    fn extension(self) -> &'static str {
        match self {
            Self::Astc => "astc",
            Self::Dds => "dds",
            Self::Ktx1 => "ktx",
            Self::Ktx2 => "ktx2",
            Self::Npy => "npy",
            Self::Pvr => "pvr",
        }
    }

    fn starts(self, start: &[u8]) -> bool {
        start.starts_with(match self {
            Self::Astc => astc::MAGIC,
            Self::Dds => dds::MAGIC,
            Self::Ktx1 => ktx::version1::MAGIC,
            Self::Ktx2 => &ktx2::MAGIC,
            Self::Npy => npy::MAGIC,
            Self::Pvr => return pvr::starts(start),
        })
    }

    pub fn named_by(path: &Path) -> Option<Self> {
        let extension = path.extension()?;
        let matches = |container: &Self| extension.eq_ignore_ascii_case(container.extension());
        Self::ALL.into_iter().find(matches)
    }

    pub fn found_in(source: Source) -> Result<Option<Self>> {
        let start = source.start(SIGNATURE_BYTES)?;
        let matches = |container: &Self| container.starts(&start);
        match (
            Self::ALL.into_iter().find(matches),
            Self::named_by(source.name),
        ) {
            (None, Some(named))
                if Format::of(&start).is_none()
                    && Foreign::of(&start).is_none()
                    && !is_tga(source) =>
            {
                Err(damaged(format_args!(
                    "it does not start as a .{} file does",
                    named.extension()
                )))
            }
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
    Pfm,
    Known(ImageFormat),
}

pub const BY_IMAGEMAGICK: &str = "convert it with ImageMagick: `convert IN OUT.png`";
pub const BY_IMAGECODECS: &str = "convert it with `python3 -c \"import imagecodecs as c; c.imwrite('OUT.tif', c.imread('IN'))\"`";

/// A format that is not read.
pub struct Foreign {
    name: &'static str,
    extensions: &'static [&'static str],
    signatures: &'static [&'static [u8]],
    remedy: &'static str,
}

pub const CAMERA_RAW: Foreign = Foreign {
    name: "camera raw",
    extensions: &[
        "3fr", "arw", "cr2", "cr3", "crw", "dng", "nef", "nrw", "orf", "pef", "raf", "rw2", "srw",
        "x3f",
    ],
    signatures: &[
        b"II*\0\x10\0\0\0CR",
        b"\0\0\0\x18ftypcrx ",
        b"II\x1a\0\0\0HEAP",
        b"IIRO",
        b"IIU\0",
        b"FUJIFILMCCD",
        b"FOVb",
    ],
    remedy: "develop it to a TIFF or a JPEG",
};

const FOREIGN: &[Foreign] = &[
    CAMERA_RAW,
    Foreign {
        name: "JPEG 2000",
        extensions: &["j2k", "jp2", "jpf", "jpx"],
        signatures: &[b"\0\0\0\x0cjP  ", b"\xff\x4f\xff\x51"],
        remedy: BY_IMAGECODECS,
    },
    Foreign {
        name: "JPEG XR",
        extensions: &["jxr"],
        signatures: &[b"II\xbc\x01"],
        remedy: BY_IMAGECODECS,
    },
    Foreign {
        name: "QOI",
        extensions: &["qoi"],
        signatures: &[b"qoif"],
        remedy: BY_IMAGECODECS,
    },
    Foreign {
        name: "an editor's file of layers",
        extensions: &["psb", "psd", "xcf"],
        signatures: &[b"8BPS\0", b"gimp xcf "],
        remedy: "export it as a PNG or a TIFF",
    },
    Foreign {
        name: "DPX",
        extensions: &["dpx"],
        signatures: &[b"SDPX\0", b"XPDS\0"],
        remedy: BY_IMAGEMAGICK,
    },
    Foreign {
        name: "SGI",
        extensions: &["sgi"],
        signatures: &[b"\x01\xda\0", b"\x01\xda\x01"],
        remedy: BY_IMAGEMAGICK,
    },
    Foreign {
        name: "ICO",
        extensions: &["ico"],
        signatures: &[],
        remedy: BY_IMAGEMAGICK,
    },
    Foreign {
        name: "PCX",
        extensions: &["pcx"],
        signatures: &[],
        remedy: BY_IMAGEMAGICK,
    },
];

impl Foreign {
    fn of(start: &[u8]) -> Option<&'static Self> {
        (FOREIGN.iter()).find(|format| {
            format
                .signatures
                .iter()
                .any(|signature| start.starts_with(signature))
        })
    }

    fn named_by(path: &Path) -> Option<&'static Self> {
        FOREIGN
            .iter()
            .find(|format| has_extension(path, format.extensions))
    }

    pub fn refusal(&self) -> Error {
        unsupported(self.name, self.remedy)
    }
}

/// Of pictures that are read and not written.
const READ_ONLY: [&str; 5] = ["avif", "heic", "heif", "hif", "jxl"];

fn has_extension(path: &Path, names: &[&str]) -> bool {
    path.extension()
        .is_some_and(|own| names.iter().any(|name| own.eq_ignore_ascii_case(name)))
}

fn is_tga(source: Source) -> bool {
    source.open().is_ok_and(|file| tga::footer(file).is_some())
}

impl Format {
    fn of(start: &[u8]) -> Option<Self> {
        use ImageFormat::{Bmp, Gif, Hdr, Jpeg, OpenExr, Png, Pnm, Tiff, WebP};
        const HEIF_BRANDS: [&[u8]; 8] = [
            b"heic", b"heix", b"heim", b"heis", b"mif1", b"msf1", b"avif", b"avis",
        ];
        const SIGNATURES: [(&[u8], ImageFormat); 12] = [
            (b"\x89PNG\r\n\x1a\n", Png),
            (b"\xff\xd8\xff", Jpeg),
            (b"II*\0", Tiff),
            (b"MM\0*", Tiff),
            (b"II+\0", Tiff),
            (b"MM\0+", Tiff),
            (b"GIF87a", Gif),
            (b"GIF89a", Gif),
            (b"v/1\x01", OpenExr),
            (b"#?RADIANCE", Hdr),
            (b"#?RGBE", Hdr),
            (b"P7\n", Pnm),
        ];
        let brands = start
            .get(4..)
            .and_then(|rest| rest.strip_prefix(b"ftyp"))
            .unwrap_or_default();
        // Text may start with a short signature too, so what follows that must fit.
        let has_sides = |rest: &[u8]| matches!(rest.trim_ascii_start(), [b'#' | b'0'..=b'9', ..] if rest[0].is_ascii_whitespace());
        Some(match start {
            _ if brands.chunks(4).any(|brand| HEIF_BRANDS.contains(&brand)) => Self::Heif,
            [0xff, 0x0a, ..] | [0, 0, 0, 12, b'J', b'X', b'L', b' ', ..] => Self::JpegXl,
            [
                b'R',
                b'I',
                b'F',
                b'F',
                _,
                _,
                _,
                _,
                b'W',
                b'E',
                b'B',
                b'P',
                ..,
            ] => Self::Known(WebP),
            [b'B', b'M', rest @ ..] if matches!(rest.get(12..16), Some([12..=124, 0, 0, 0])) => {
                Self::Known(Bmp)
            }
            [b'P', b'1'..=b'6', rest @ ..] if has_sides(rest) => Self::Known(Pnm),
            [b'P', b'F' | b'f', rest @ ..] if has_sides(rest) => Self::Pfm,
            _ => Self::Known(SIGNATURES.iter().find(|row| start.starts_with(row.0))?.1),
        })
    }
}

pub fn picture_format(source: Source) -> Result<Format> {
    let (start, path) = (source.start(SIGNATURE_BYTES)?, source.name);
    let format =
        Format::of(&start).or_else(|| is_tga(source).then_some(Format::Known(ImageFormat::Tga)));
    let foreign = Foreign::of(&start).or_else(|| match format {
        None => Foreign::named_by(path),
        // Most camera raw is a TIFF, whose first page is a small preview.
        Some(Format::Known(ImageFormat::Tiff)) => {
            has_extension(path, CAMERA_RAW.extensions).then_some(&CAMERA_RAW)
        }
        Some(_) => None,
    });
    match (format, foreign) {
        (_, Some(foreign)) => Err(foreign.refusal()),
        (Some(format), _) => Ok(format),
        // Bytes may have no name, and a TGA no signature.
        _ if has_extension(path, &["tga"])
            || (source.bytes.is_some() && tga::may_start(&start)) =>
        {
            Ok(Format::Known(ImageFormat::Tga))
        }
        _ if extension_of(path).is_some() || has_extension(path, &READ_ONLY) => Err(damaged(
            "it does not start as its name says, nor as any other picture does",
        )),
        _ => Err(Error::new(
            ErrorKind::Format,
            "not a supported image: its format is not recognised",
        )),
    }
}

/// Whether a file is named as pictures are, or starts as one does, whether or not it can be read.
pub fn is_picture(path: &Path) -> bool {
    let has_signature = |start: Vec<u8>| {
        Format::of(&start).is_some()
            || Foreign::of(&start).is_some()
            || Container::ALL
                .iter()
                .any(|container| container.starts(&start))
    };
    extension_of(path).is_some()
        || has_extension(path, &READ_ONLY)
        || Container::named_by(path).is_some()
        || Foreign::named_by(path).is_some()
        || Source::from(path)
            .start(SIGNATURE_BYTES)
            .is_ok_and(has_signature)
        || is_tga(path.into())
}
