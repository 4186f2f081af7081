//! The Netpbm formats, and PFM, which holds floats.

use std::io::{BufRead, BufReader, Read, Seek};

use image::codecs::pnm::{PnmDecoder, SampleEncoding};
use texwarp_core::encoding::swap_bytes;
use texwarp_core::{ComponentType, Pixels, Result, Shape};

use crate::codec::{Codec, Opened};
use crate::color::profile::Metadata;
use crate::errors::{cannot, damaged};
use crate::file::{File, Reading};
use crate::image_codecs::{describe, refused};

pub fn open(file: BufReader<File>, reading: &Reading) -> Result<Opened> {
    let (mut file, header) = PnmDecoder::new(file).map_err(refused)?.into_inner();
    let start = file.stream_position().map_err(cannot("read it"))?;
    let length = file.get_ref().length()?;
    file.rewind().map_err(cannot("read it"))?;
    let mut opened = describe(PnmDecoder::new(file))?;
    let (shape, white) = (opened.shape, f64::from(header.maximal_sample()));
    let stored = match header.as_bitmap() {
        Some(_) => (shape.size[0].div_ceil(8) as usize) * shape.size[1] as usize,
        None => shape.bytes(),
    };
    // Pictures may follow each other. Some writers end the one with a line break.
    let is_binary = header.subtype().sample_encoding() == SampleEncoding::Binary;
    opened
        .losses
        .has_more(is_binary && length > start + stored as u64 + 4);

    let full = shape.number.white();
    if (reading.is_data || reading.has_nodata) && white > 1.0 && white < full && !shape.has_alpha()
    {
        opened.keeps_few_bits(white);
        // The decoder stretches the numbers to the whole range, which loses none.
        let mut stretched = std::mem::replace(&mut opened.codec, Codec::Whole(None));
        opened.codec = Codec::whole(move |bytes, notices| {
            stretched.read(bytes, shape.row_bytes(), notices)?;
            for number in bytes.chunks_exact_mut(shape.number.bytes()) {
                shape
                    .number
                    .write(shape.number.read(number) * white / full, number);
            }
            Ok(())
        });
    }
    Ok(opened)
}

/// The `image` crate writes no 16-bit PGM or PPM.
pub fn encode(image: &Pixels, is_pam: bool) -> Vec<u8> {
    let ([width, height], channels) = (image.shape.size, image.channels());
    let white = image.shape.component().white();
    let header = if is_pam {
        let kind = ["GRAYSCALE", "GRAYSCALE_ALPHA", "RGB", "RGB_ALPHA"][channels - 1];
        format!(
            "P7\nWIDTH {width}\nHEIGHT {height}\nDEPTH {channels}\nMAXVAL {white}\nTUPLTYPE {kind}\nENDHDR\n"
        )
    } else {
        let magic = if channels == 1 { "P5" } else { "P6" };
        format!("{magic}\n{width} {height}\n{white}\n")
    };
    let mut file = [header.as_bytes(), image.as_bytes()].concat();
    if cfg!(target_endian = "little") {
        swap_bytes(&mut file[header.len()..], image.shape.component().bytes());
    }
    file
}

/// A PFM's header is its magic, its sides, and a scale that is negative for little-endian floats. Its rows run upwards.
pub fn open_floats(mut file: BufReader<File>) -> Result<Opened> {
    const LONGEST_HEADER: usize = 256;
    let start = file.fill_buf().map_err(cannot("read it"))?;
    let start = &start[..start.len().min(LONGEST_HEADER)];
    let (mut words, mut length) = (Vec::new(), 0);
    for word in start.split_inclusive(u8::is_ascii_whitespace) {
        if words.len() < 4 {
            length += word.len();
            words.extend(Some(word.trim_ascii()).filter(|word| !word.is_empty()));
        }
    }
    let number = |index: usize| str::from_utf8(words.get(index)?).ok()?.parse::<f64>().ok();
    let (Some(width), Some(height), Some(scale)) = (number(1), number(2), number(3)) else {
        return Err(damaged("its header has no valid size and scale"));
    };
    let channels = if words[0] == b"PF" { 3 } else { 1 };
    let shape = Shape::new([width as u32, height as u32], channels, ComponentType::F32)?;
    let has_return = start[..length].ends_with(b"\r") && start.get(length) == Some(&b'\n');
    let found = file.get_ref().length()? as usize - length;
    if found < shape.bytes() {
        return Err(damaged(format_args!(
            "its pixels take {} bytes, and there are {found}",
            shape.bytes()
        )));
    }
    // A header that was written as text on Windows ends in two bytes.
    file.consume(length + usize::from(has_return && found > shape.bytes()));
    let codec = Codec::whole(move |bytes, _| {
        (bytes
            .rchunks_exact_mut(shape.row_bytes())
            .try_for_each(|row| file.read_exact(row)))
        .map_err(cannot("read it"))?;
        if (scale < 0.0) != cfg!(target_endian = "little") {
            swap_bytes(bytes, 4);
        }
        Ok(())
    });
    let mut opened = Opened {
        held_bytes: 0,
        ..Opened::new(shape, codec, Metadata::default())
    };
    opened.losses.drops_if(
        scale.abs() != 1.0,
        "scale factor, which gives its numbers their unit,",
    );
    opened.losses.has_more(found > shape.bytes() + 4);
    Ok(opened)
}

/// The image has one or three channels of `f32`.
pub fn encode_floats(image: &Pixels) -> Vec<u8> {
    let (magic, [width, height]) = (
        if image.channels() == 1 { "Pf" } else { "PF" },
        image.shape.size,
    );
    let scale = if cfg!(target_endian = "little") {
        "-1.0"
    } else {
        "1.0"
    };
    let header = format!("{magic}\n{width} {height}\n{scale}\n");
    let rows = image.as_bytes().rchunks_exact(image.shape.row_bytes());
    Vec::from_iter([header.as_bytes()].into_iter().chain(rows)).concat()
}
