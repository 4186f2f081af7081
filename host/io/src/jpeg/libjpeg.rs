//! JPEG decoding through libjpeg, which can shrink as it decodes and gives CMYK as it is stored.
//!
//! It reports an error by unwinding with a [`Fault`], which the callers catch.

use std::cell::Cell;
use std::ffi::c_int;
use std::io::BufReader;

use mozjpeg::{ColorSpace, Decompress};
use mozjpeg_sys as sys;
use texwarp_core::{ComponentType, Notice, Result, Shape};

use crate::color::cmyk::Inks;
use crate::errors::{Fault, cannot, damaged};
use crate::file::File;

pub struct Jpeg {
    decoder: Decompress<BufReader<File>>,
    halvings: u32,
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
        // SAFETY: the manager is plain numbers and optional pointers, which libjpeg then fills in.
        let mut errors = unsafe {
            let mut errors = std::mem::zeroed();
            sys::jpeg_std_error(&mut errors);
            errors
        };
        errors.emit_message = Some(on_message);
        errors.error_exit = Some(on_error);
        let decoder = Decompress::with_err(errors)
            .from_reader(file)
            .map_err(damaged)?;
        Ok(Self { decoder, halvings })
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
    pub fn held_bytes(&self, is_sequential: bool) -> usize {
        let samples = self
            .decoder
            .components()
            .iter()
            .map(|plane| 64 * plane.width_in_blocks as usize * plane.height_in_blocks as usize);
        if is_sequential {
            0
        } else {
            2 * samples.sum::<usize>()
        }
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
