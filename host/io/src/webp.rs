//! WebP files: without loss by the `image` crate, or at a quality by libwebp.

use std::io::{BufReader, Read, Seek};

use image::codecs::webp::{WebPDecoder, WebPEncoder};
use image::{ExtendedColorType, ImageEncoder};
use texwarp_core::{Pixels, Result};

use crate::codec::Opened;
use crate::errors::{cannot, unencodable};
use crate::fate::{Fate, Losses};
use crate::file::File;
use crate::image_codecs::describe;
use crate::tags::Tags;

/// `RIFF`, a length and `WEBP`.
const HEADER_BYTES: usize = 12;
/// The chunk that announces all that is not the picture, with its name and its length.
const EXTENDED_BYTES: usize = 18;

fn fate(chunk: &[u8; 4]) -> Fate {
    match chunk {
        b"VP8 " | b"VP8L" | b"VP8X" | b"ALPH" | b"ANIM" | b"ANMF" | b"ICCP" | b"EXIF" | b"XMP " => {
            Fate::Settled
        }
        _ => Fate::Unread,
    }
}

pub fn open(mut file: BufReader<File>) -> Result<Opened> {
    let (mut losses, mut header, mut skipped) =
        (Losses::default(), [[0; 4]; 2], HEADER_BYTES as i64);
    while file.seek_relative(skipped).is_ok()
        && file.read_exact(header.as_flattened_mut()).is_ok()
        && header[0].is_ascii()
        && header[0][0] != 0
    {
        losses.record(
            fate(&header[0]),
            format_args!("chunk {}", header[0].escape_ascii()),
        );
        losses.has_more(&header[0] == b"ANIM");
        skipped = u64::from(u32::from_le_bytes(header[1])).next_multiple_of(2) as i64;
    }
    file.rewind().map_err(cannot("read it"))?;
    Ok(Opened {
        losses,
        fewest_file_bytes: 0,
        ..describe(WebPDecoder::new(file))?
    })
}

/// The image is RGB or RGBA of bytes.
pub fn encode(
    image: &Pixels,
    quality: Option<u8>,
    icc: Option<&[u8]>,
    tags: &Tags,
) -> Result<Vec<u8>> {
    let plain = match quality {
        #[cfg(feature = "lossy-webp")]
        Some(quality) => lossy(image, quality)?,
        _ => {
            let color = match image.shape.has_alpha() {
                true => ExtendedColorType::Rgba8,
                false => ExtendedColorType::Rgb8,
            };
            let mut file = Vec::new();
            let encoder = WebPEncoder::new_lossless(&mut file);
            encoder
                .write_image(image.as_bytes(), image.width(), image.height(), color)
                .map_err(unencodable)?;
            file
        }
    };
    let (exif, xmp) = (
        tags.current_exif(image.shape.size),
        tags.current_xmp(image.shape.size),
    );
    if icc.is_none() && exif.is_none() && xmp.is_none() {
        return Ok(plain);
    }
    let is_extended = plain[HEADER_BYTES..].starts_with(b"VP8X");
    let has_alpha = image.shape.has_alpha() && (is_extended || quality.is_none());
    let present = [
        (icc.is_some(), 0x20),
        (has_alpha, 0x10),
        (exif.is_some(), 8),
        (xmp.is_some(), 4),
    ];
    let flags = present
        .into_iter()
        .map(|(is_there, flag)| u8::from(is_there) * flag)
        .sum();
    let [width, height] = image.shape.size.map(|side| (side - 1).to_le_bytes());
    let body = [
        b"WEBP".into(),
        chunk(
            b"VP8X",
            Some(&[&[flags, 0, 0, 0], &width[..3], &height[..3]].concat()),
        ),
        chunk(b"ICCP", icc),
        plain[HEADER_BYTES + usize::from(is_extended) * EXTENDED_BYTES..].into(),
        chunk(b"EXIF", exif.as_deref()),
        chunk(b"XMP ", xmp.as_deref()),
    ];
    Ok(chunk(b"RIFF", Some(&body.concat())))
}

/// Nothing, if there is no data.
fn chunk(name: &[u8; 4], data: Option<&[u8]>) -> Vec<u8> {
    let whole = |data: &[u8]| {
        [
            name,
            &(data.len() as u32).to_le_bytes()[..],
            data,
            &[0][..data.len() % 2],
        ]
        .concat()
    };
    data.map(whole).unwrap_or_default()
}

#[cfg(feature = "lossy-webp")]
fn lossy(image: &Pixels, quality: u8) -> Result<Vec<u8>> {
    let encode = if image.shape.has_alpha() {
        libwebp_sys::WebPEncodeRGBA
    } else {
        libwebp_sys::WebPEncodeRGB
    };
    let [width, height] = image.shape.size.map(|side| side as i32);
    let mut output = std::ptr::null_mut();
    // SAFETY: the image has these rows. The output has the length that is returned, and is freed once.
    unsafe {
        let length = encode(
            image.as_bytes().as_ptr(),
            width,
            height,
            image.shape.row_bytes() as i32,
            quality.into(),
            &mut output,
        );
        let file = (length > 0).then(|| std::slice::from_raw_parts(output, length).to_vec());
        libwebp_sys::WebPFree(output.cast());
        file.ok_or_else(|| unencodable("it is too large for lossy WebP at this quality"))
    }
}
