//! JPEG decoding through libjpeg, which can shrink as it decodes and gives CMYK as it is stored.
//!
//! It reports an error by unwinding with a [`Fault`], which the callers catch.

use std::cell::Cell;
use std::ffi::c_int;
use std::fs::File;
use std::io::BufReader;

use image::metadata::Orientation;
use mozjpeg::{ColorSpace, Decompress, Marker};
use mozjpeg_sys as sys;
use texwarp_core::{ComponentType, Notice, Result, Shape};

use crate::cmyk::Inks;
use crate::errors::{Fault, cannot, damaged};
use crate::exif::{JPEG_EXIF, JPEG_XMP};
use crate::tags::{self, Tags};

const MARKERS: &[Marker] = &[JFIF, EXIF, ICC];
const JFIF: Marker = Marker::APP(0);
const EXIF: Marker = Marker::APP(1);
const ICC: Marker = Marker::APP(2);

pub struct Jpeg {
    decoder: Decompress<BufReader<File>>,
    halvings: u32,
    is_progressive: bool,
}

thread_local!(static IS_UNFINISHED: Cell<bool> = const { Cell::new(false) });

/// libjpeg only warns of lost data, and fills in grey.
unsafe extern "C-unwind" fn on_message(info: &mut sys::jpeg_common_struct, level: c_int) {
    // SAFETY: libjpeg calls this through the manager that `err` points to.
    let cause = match unsafe { (*info.err).msg_code } {
        _ if level >= 0 => return,
        // An end marker then stands in, and is hit if any of the picture is missing.
        sys::JWRN_JPEG_EOF => return IS_UNFINISHED.set(true),
        sys::JWRN_HIT_MARKER => "its picture ends early",
        sys::JWRN_HUFF_BAD_CODE | sys::JWRN_MUST_RESYNC => "its picture is garbled",
        _ => return,
    };
    std::panic::resume_unwind(Box::new(Fault(cause.into())));
}

unsafe extern "C-unwind" fn on_error(info: &mut sys::jpeg_common_struct) {
    // SAFETY: libjpeg calls this through the manager that `err` points to, whose table has a text
    // for each of its codes.
    let text = unsafe {
        std::ffi::CStr::from_ptr(
            *(*info.err)
                .jpeg_message_table
                .add((*info.err).msg_code as usize),
        )
    };
    // The table's texts are formats, whose numbers add nothing for a user.
    let text = text.to_string_lossy();
    let words: Vec<_> = text
        .split_whitespace()
        .filter(|word| !word.contains('%'))
        .collect();
    std::panic::resume_unwind(Box::new(Fault(words.join(" "))));
}

impl Jpeg {
    pub fn open(file: BufReader<File>, halvings: u32) -> Result<Self> {
        let (is_progressive, file) = is_progressive(file).map_err(cannot("read it"))?;
        // SAFETY: the manager is plain numbers and optional pointers, which libjpeg then fills in.
        let mut errors = unsafe {
            let mut errors = std::mem::zeroed();
            sys::jpeg_std_error(&mut errors);
            errors
        };
        errors.emit_message = Some(on_message);
        errors.error_exit = Some(on_error);
        let decoder = Decompress::with_markers(MARKERS)
            .with_err(errors)
            .from_reader(file)
            .map_err(damaged)?;
        Ok(Self {
            decoder,
            halvings,
            is_progressive,
        })
    }

    pub fn whole_size(&self) -> [u32; 2] {
        [self.decoder.width() as u32, self.decoder.height() as u32]
    }

    pub fn shape(&self) -> Result<Shape> {
        let channels = if self.decoder.color_space() == ColorSpace::JCS_GRAYSCALE {
            1
        } else {
            3
        };
        Shape::new(
            self.whole_size()
                .map(|side| side.div_ceil(1 << self.halvings)),
            channels,
            ComponentType::U8,
        )
    }

    /// Huffman coding spends at least a bit on each block, however plain the picture.
    pub fn fewest_file_bytes(&self) -> u64 {
        let planes = self.decoder.components().iter();
        let blocks = planes
            .map(|plane| u64::from(plane.width_in_blocks) * u64::from(plane.height_in_blocks));
        blocks.sum::<u64>() / 8
    }

    /// What a progressive file keeps until its last scan.
    pub fn coefficient_bytes(&self) -> usize {
        let samples = self
            .decoder
            .components()
            .iter()
            .map(|plane| 64 * plane.width_in_blocks as usize * plane.height_in_blocks as usize);
        if self.is_progressive {
            2 * samples.sum::<usize>()
        } else {
            0
        }
    }

    fn payloads(&self, kind: Marker, signature: &'static [u8]) -> impl Iterator<Item = &[u8]> {
        self.decoder
            .markers()
            .filter(move |marker| marker.marker == kind)
            .filter_map(|marker| marker.data.strip_prefix(signature))
    }

    pub fn describe(&self, tags: &mut Tags) -> Orientation {
        tags.resolution = self
            .payloads(JFIF, b"JFIF\0")
            .find_map(|header| match *header {
                [_, _, unit @ (1 | 2), a, b, c, d, ..] => {
                    let per_inch = |bytes| {
                        f64::from(u16::from_be_bytes(bytes)) * if unit == 2 { 2.54 } else { 1.0 }
                    };
                    tags::resolution(per_inch([a, b]), per_inch([c, d]))
                }
                _ => None,
            });
        let [exif, xmp] = [JPEG_EXIF, JPEG_XMP]
            .map(|signature| self.payloads(EXIF, signature).next().map(Vec::from));
        tags.describe(exif, xmp)
    }

    pub fn icc(&self) -> Option<Vec<u8>> {
        // Each piece starts with its number, and with how many there are.
        let mut pieces: Vec<_> = self
            .payloads(ICC, b"ICC_PROFILE\0")
            .filter_map(|piece| piece.split_first_chunk::<2>())
            .collect();
        pieces.sort_by_key(|(numbers, _)| numbers[0]);
        (usize::from(pieces.first()?.0[1]) == pieces.len()).then(|| {
            pieces
                .iter()
                .flat_map(|(_, bytes)| *bytes)
                .copied()
                .collect()
        })
    }

    pub fn is_cmyk(&self) -> bool {
        matches!(
            self.decoder.color_space(),
            ColorSpace::JCS_CMYK | ColorSpace::JCS_YCCK
        )
    }

    /// `from_cmyk` is given for a file that holds ink.
    pub fn read(
        mut self,
        from_cmyk: Option<&Inks>,
        bytes: &mut [u8],
        notices: &mut Vec<Notice>,
    ) -> Result<()> {
        IS_UNFINISHED.set(false);
        let shape = self.shape()?;
        self.decoder.scale(8 >> self.halvings);
        let space = match (&from_cmyk, shape.channels) {
            (Some(_), _) => ColorSpace::JCS_CMYK,
            (_, 1) => ColorSpace::JCS_GRAYSCALE,
            _ => ColorSpace::JCS_RGB,
        };
        let mut rows = self
            .decoder
            .to_colorspace(space)
            .map_err(cannot("read it"))?;
        let mut inks = vec![0u8; 4 * shape.size[0] as usize];
        for row in bytes.chunks_exact_mut(shape.row_bytes()) {
            let stored = from_cmyk.map_or(&mut *row, |_| &mut inks);
            rows.read_scanlines_into(stored)
                .map_err(cannot("read it"))?;
            if let Some(from_cmyk) = from_cmyk {
                // Photoshop stores inks inverted, and every other writer follows it.
                inks.iter_mut().for_each(|ink| *ink = !*ink);
                from_cmyk.to_srgb(&inks, row);
            }
        }
        if IS_UNFINISHED.get() {
            notices.push(Notice("the input lacks its end marker: if it is progressive, it may lack its last detail too".into()));
        }
        Ok(())
    }
}

/// Walks the segments up to the frame's header, since the bindings do not tell. It rewinds the file.
fn is_progressive(mut file: BufReader<File>) -> std::io::Result<(bool, BufReader<File>)> {
    use std::io::{Read, Seek};
    const BASELINE: u8 = 0xc0;
    const EXTENDED: u8 = 0xc1;
    let (mut segment, mut is_sequential) = ([0; 4], false);
    file.seek_relative(2)?;
    while !is_sequential
        && file.read_exact(&mut segment).is_ok()
        && segment[0] == 0xff
        && segment[1] != 0xda
    {
        is_sequential = matches!(segment[1], BASELINE | EXTENDED);
        file.seek_relative(i64::from(u16::from_be_bytes([segment[2], segment[3]]).max(2)) - 2)?;
    }
    file.rewind().map(|()| (!is_sequential, file))
}
