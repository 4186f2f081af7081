//! GIF.

use std::io::{BufRead, BufReader};

use image::codecs::gif::GifDecoder;
use texwarp_core::{Pixels, Result};

use crate::codec::{Codec, Opened};
use crate::errors::{cannot, damaged, unencodable};
use crate::file::{File, Reading, Source};
use crate::image_codecs::describe;
use crate::palette::Palette;

/// In the header. A pixel is this and 15 wide if it is 64 high, unless this is 0.
const ASPECT: usize = 12;

pub fn open(mut file: BufReader<File>, source: Source, reading: &Reading) -> Result<Opened> {
    let aspect = file
        .fill_buf()
        .map_err(cannot("read it"))?
        .get(ASPECT)
        .copied();
    let mut opened = describe(GifDecoder::new(file))?;
    if let Some(aspect @ 1..) = aspect {
        opened
            .metadata
            .tags
            .set_aspect((f64::from(aspect) + 15.0) / 64.0);
    }
    let (palette, has_more) = first_frame(source).unwrap_or_default();
    opened.losses.has_more(has_more);
    match palette {
        Some(palette) if reading.keeps_indices(&palette, &mut opened.losses) => {
            let file = source.open()?;
            opened.holds_indices(palette);
            opened.codec = Codec::whole(|bytes, _| {
                let mut gif = gif::Decoder::new(file).map_err(damaged)?;
                gif.next_frame_info().map_err(damaged)?;
                gif.read_into_buffer(bytes).map_err(damaged)
            });
        }
        _ => opened.losses.notices.extend(reading.lost_indices()),
    }
    Ok(opened)
}

/// Its palette, if it covers the whole picture, and whether another follows.
fn first_frame(source: Source) -> Option<(Option<Palette>, bool)> {
    let mut options = gif::DecodeOptions::new();
    options.skip_frame_decoding(true);
    let mut gif = options.read_info(source.open().ok()?).ok()?;
    let (whole, shared) = (
        [0, 0, gif.width(), gif.height()],
        gif.global_palette().map(Vec::from),
    );
    let frame = gif.read_next_frame().ok()??;
    let alphas = Palette::alphas_with(frame.transparent.map(usize::from));
    let colors = (frame.palette.clone().or(shared))
        .filter(|_| [frame.left, frame.top, frame.width, frame.height] == whole);
    let palette = colors.map(|colors| Palette::of_bytes(&colors, &alphas));
    Some((palette, matches!(gif.next_frame_info(), Ok(Some(_)))))
}

pub fn encode_indices(image: &Pixels, palette: &Palette) -> Result<Vec<u8>> {
    let [width, height] = image.shape.size.map(|side| side as u16);
    let clear = palette
        .alphas
        .iter()
        .position(|&alpha| alpha == 0)
        .map(|index| index as u8);
    let mut encoder = gif::Encoder::new(
        Vec::new(),
        width,
        height,
        palette.bytes_for(image).as_flattened(),
    )
    .map_err(unencodable)?;
    (encoder.write_frame(&gif::Frame::from_indexed_pixels(
        width,
        height,
        image.as_bytes(),
        clear,
    )))
    .map_err(unencodable)?;
    encoder.into_inner().map_err(unencodable)
}
