//! The segments of a JPEG before its first scan, which say how it is coded and what it means.

use std::io::{BufRead, BufReader, Read, Seek};

use image::metadata::Orientation;
use texwarp_core::Result;

use crate::color::profile::{self, Metadata};
use crate::errors::{cannot, unsupported};
use crate::exif::{Block, JPEG_EXIF, JPEG_XMP};
use crate::fate::{Fate, Losses};
use crate::file::File;
use crate::{photoshop, xmp};

const APP0: u8 = 0xe0;
const COMMENT: u8 = 0xfe;
const START_OF_SCAN: u8 = 0xda;
const JFIF: &[u8] = b"JFIF\0";
const ICC: &[u8] = b"ICC_PROFILE\0";
const MULTI_PICTURE: &[u8] = b"MPF\0";

/// By the number of each application segment and the text that it begins with.
const FATES: &[(u8, &[u8], Fate)] = &[
    (0, JFIF, Fate::Settled),
    // A thumbnail, and the order of a video's fields.
    (0, b"JFXX\0", Fate::Settled),
    (0, b"AVI1", Fate::Settled),
    (1, JPEG_EXIF, Fate::Settled),
    (1, JPEG_XMP, Fate::Settled),
    (1, b"FLIR\0", Fate::Dropped("thermal picture")),
    (2, ICC, Fate::Settled),
    (2, MULTI_PICTURE, Fate::Settled),
    (2, b"urn:iso:std:iso:ts:21496", Fate::Dropped("gain map")),
    (3, b"_JPSJPS_", Fate::Dropped("layout as a stereo pair")),
    (
        11,
        b"JP",
        Fate::Dropped("JPEG XT or content credentials box"),
    ),
    (13, photoshop::JPEG_SIGNATURE, Fate::Settled),
    (14, b"Adobe", Fate::Settled),
];

/// Each with its marker.
pub struct Segments(Vec<(u8, Vec<u8>)>);

impl Segments {
    /// Damage is left for the decoder to find. It rewinds the file.
    pub fn read(file: &mut BufReader<File>) -> Result<Self> {
        let segments = std::iter::from_fn(|| next_segment(file)).collect();
        file.rewind()
            .map_err(cannot("read it"))
            .map(|()| Self(segments))
    }

    /// The marker of the frame's header, and that header.
    fn frame(&self) -> Option<&(u8, Vec<u8>)> {
        let is_frame = |marker| matches!(marker, 0xc0..=0xc3 | 0xc5..=0xc7 | 0xc9..=0xcb | 0xcd..=0xcf | 0xde | 0xf7);
        self.0.iter().find(|segment| is_frame(segment.0))
    }

    /// Whether its decoder need not keep the coefficients from scan to scan.
    pub fn is_sequential(&self) -> bool {
        matches!(self.frame(), Some((0xc0 | 0xc1, _)))
    }

    /// Refuses the processes of the standard that no decoder here has.
    pub fn check_process(&self) -> Result<()> {
        const DJPEG: &str = "convert it with libjpeg-turbo 3: `djpeg -outfile OUT.pnm IN`";
        const JPEG_LS: &str = "convert it with `python3 -c \"import imagecodecs as c; c.imwrite('OUT.tif', c.imread('IN', 'jpegls'))\"`";
        const OTHER: &str =
            "save it again as an ordinary JPEG or a PNG, from the program that made it";
        let (what, remedy) = match self.frame().map(|(marker, header)| (*marker, &header[..])) {
            Some((0xc3, _)) => ("a lossless JPEG", DJPEG),
            Some((0xf7, _)) => ("JPEG-LS", JPEG_LS),
            Some((0xcb, _)) => ("a lossless JPEG with arithmetic coding", OTHER),
            Some((0xc5..=0xc7 | 0xcd..=0xcf | 0xde, _)) => ("a hierarchical JPEG", OTHER),
            Some((_, [12, ..])) => ("a JPEG of 12 bits", DJPEG),
            Some((_, [_, _, _, _, _, 2 | 5..=10, ..])) => {
                ("a JPEG of other than 1, 3 or 4 components", OTHER)
            }
            Some((0xc9 | 0xca, _)) if cfg!(not(feature = "libjpeg")) => (
                "a JPEG with arithmetic coding",
                "build texwarp with its feature `libjpeg`",
            ),
            _ => return Ok(()),
        };
        Err(unsupported(what, remedy))
    }

    fn payloads(&self, number: u8, signature: &'static [u8]) -> impl Iterator<Item = &[u8]> {
        let own = self
            .0
            .iter()
            .filter(move |segment| segment.0 == APP0 + number);
        own.filter_map(|(_, data)| data.strip_prefix(signature))
    }

    pub fn describe(&self, losses: &mut Losses) -> (Metadata, Orientation) {
        for (marker, data) in self.0.iter().filter(|segment| segment.0 >= APP0) {
            let number = marker - APP0;
            let known = FATES
                .iter()
                .find(|row| row.0 == number && data.starts_with(row.1));
            match *marker {
                COMMENT => losses.record(Fate::Unread, "comment"),
                _ => losses.record(
                    known.map_or(Fate::Unread, |row| row.2),
                    format_args!("segment APP{number}"),
                ),
            }
        }
        let mut metadata = Metadata::new(self.icc(losses), None, None);
        let tags = &mut metadata.tags;
        if let Some(&[_, _, unit, a, b, c, d, ..]) = self.payloads(0, JFIF).next() {
            let density = [[a, b], [c, d]].map(|bytes| f64::from(u16::from_be_bytes(bytes)));
            tags.set_density(
                density,
                [None, Some(1.0), Some(2.54)]
                    .get(usize::from(unit))
                    .copied()
                    .flatten(),
            );
        }
        let resources: Vec<_> = self
            .payloads(13, photoshop::JPEG_SIGNATURE)
            .flatten()
            .copied()
            .collect();
        tags.iptc = photoshop::iptc_of(&resources, losses);
        let [exif, xmp] = [JPEG_EXIF, JPEG_XMP]
            .map(|signature| self.payloads(1, signature).next().map(Vec::from));
        losses.has_more(
            xmp.as_deref().is_some_and(xmp::announces_more) || self.lists_more() == Some(true),
        );
        let orientation = tags.describe(exif, xmp);
        let is_rgb = matches!(self.frame(), Some((_, header)) if header.get(5) == Some(&3));
        if is_rgb && metadata.icc.is_none() && metadata.tags.says_adobe_rgb() {
            metadata.icc = profile::adobe_rgb();
        }
        (metadata, orientation)
    }

    fn icc(&self, losses: &mut Losses) -> Option<Vec<u8>> {
        // Each piece starts with its number, and with how many there are.
        let mut pieces: Vec<_> = self
            .payloads(2, ICC)
            .filter_map(|piece| piece.split_first_chunk::<2>())
            .collect();
        pieces.sort_by_key(|(numbers, _)| numbers[0]);
        if usize::from(pieces.first()?.0[1]) != pieces.len() {
            losses.notices.push(profile::unfit());
            return None;
        }
        Some(
            pieces
                .iter()
                .flat_map(|(_, bytes)| *bytes)
                .copied()
                .collect(),
        )
    }

    /// Whether the index of CIPA's multi-picture format has any further picture that is no thumbnail.
    fn lists_more(&self) -> Option<bool> {
        const ENTRIES: u16 = 0xb002;
        const ENTRY_BYTES: usize = 16;
        const THUMBNAIL: usize = 1;
        let index = Block(self.payloads(2, MULTI_PICTURE).next()?.into());
        let entry = index.entry(index.first_directory()?, ENTRIES)?;
        let (length, start) = (index.number(entry + 4, 4)?, index.number(entry + 8, 4)?);
        let mut kinds = (start..start + length)
            .step_by(ENTRY_BYTES)
            .skip(1)
            .map_while(|at| index.number(at, 4));
        Some(kinds.any(|kind| kind >> 16 & 0xff != THUMBNAIL))
    }
}

/// As libjpeg does, it passes over stray bytes.
fn next_segment(file: &mut BufReader<File>) -> Option<(u8, Vec<u8>)> {
    let (mut marker, mut length) = ([0], [0; 2]);
    // These stand alone, or are no markers.
    while matches!(marker[0], 0 | 1 | 0xd0..=0xd8 | 0xff) {
        if marker[0] != 0xff {
            file.skip_until(0xff).ok()?;
        }
        file.read_exact(&mut marker).ok()?;
    }
    file.read_exact(&mut length)
        .ok()
        .filter(|()| marker[0] != START_OF_SCAN)?;
    let mut data = vec![0; u16::from_be_bytes(length).saturating_sub(2).into()];
    file.read_exact(&mut data).ok().map(|()| (marker[0], data))
}
