//! BMP, with what its header says beside the pixels.

use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};

use image::ExtendedColorType::{L8, La8, Rgb8, Rgba8};
use image::ImageResult;
use image::codecs::bmp::{BmpDecoder, BmpEncoder};
use texwarp_core::{Pixels, Result};

use crate::codec::Opened;
use crate::errors::cannot;
use crate::fate::Losses;
use crate::file::{File, Reading};
use crate::image_codecs::{describe, refused};
use crate::palette::Palette;
use crate::tags::{self, Tags};

/// From the start of the file. Each field is there if the header is long enough.
const HEADER: usize = 14;
const PIXELS_PER_METRE: usize = 38;
const COLOR_SPACE: usize = 70;
const ENDPOINTS: usize = 74;
const PROFILE: usize = 126;

pub fn open(mut file: BufReader<File>, reading: &Reading) -> Result<Opened> {
    let start = file.fill_buf().map_err(cannot("read it"))?;
    let length = start
        .get(HEADER)
        .map_or(0, |&length| HEADER + usize::from(length));
    let header = start.get(..length).unwrap_or_default().to_vec();
    let word = |at: usize| Some(u32::from_le_bytes(*header.get(at..)?.first_chunk()?));
    let (mut icc, mut losses) = (None, Losses::default());
    match word(COLOR_SPACE).map(u32::to_be_bytes).as_ref() {
        Some(b"MBED") => {
            let ([offset, length], mut bytes) = (
                [PROFILE, PROFILE + 4].map(|at| word(at).unwrap_or(0)),
                Vec::new(),
            );
            (file.seek(SeekFrom::Start(HEADER as u64 + u64::from(offset))))
                .and_then(|_| (&mut file).take(length.into()).read_to_end(&mut bytes))
                .and_then(|_| file.rewind())
                .map_err(cannot("read it"))?;
            icc = Some(bytes);
        }
        Some(b"LINK") => losses.drops("link to a colour profile"),
        // Writers who know of no colour space leave zeros there.
        Some([0, 0, 0, 0]) => losses.drops_if(
            word(ENDPOINTS).is_some_and(|red| red != 0),
            "calibrated colour space",
        ),
        _ => {}
    }
    let mut decoder = BmpDecoder::new(file).map_err(refused)?;
    let palette = decoder
        .get_palette()
        .map(|colors| Palette::of_bytes(colors.as_flattened(), &[]));
    // A BMP can store grey in no other way.
    let is_grey = |palette: &Palette| {
        (0..)
            .zip(&palette.colors)
            .all(|(index, color)| *color == [index * 257u32; 3].map(|own| own as u16))
    };
    let palette =
        palette.filter(|palette| !is_grey(palette) && reading.keeps_indices(palette, &mut losses));
    decoder.set_indexed_color(palette.is_some());
    let mut opened = Opened {
        losses,
        ..describe(Ok(decoder))?
    };
    opened.metadata.icc = icc;
    if let Some((across, down)) = word(PIXELS_PER_METRE).zip(word(PIXELS_PER_METRE + 4)) {
        opened.metadata.tags.resolution =
            tags::resolution(tags::per_inch(across), tags::per_inch(down));
    }
    palette
        .into_iter()
        .for_each(|palette| opened.holds_indices(palette));
    Ok(opened)
}

pub fn encode(image: &Pixels, tags: &Tags) -> ImageResult<Vec<u8>> {
    let (mut file, [width, height]) = (Vec::new(), image.shape.size);
    let (color, palette) = (
        [L8, La8, Rgb8, Rgba8][image.channels() - 1],
        tags.palette.as_ref(),
    );
    let colors = palette.map(|palette| palette.bytes_for(image));
    BmpEncoder::new(&mut file).encode_with_palette(
        image.as_bytes(),
        width,
        height,
        color,
        colors.as_deref(),
    )?;
    if let Some(resolution) = tags.resolution {
        let words = resolution.map(|value| tags::per_metre(value).to_le_bytes());
        file[PIXELS_PER_METRE..][..8].copy_from_slice(words.as_flattened());
    }
    Ok(file)
}
