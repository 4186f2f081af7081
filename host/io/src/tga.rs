//! TGA, whose header and extension area say whether its fourth byte is alpha.

use std::io::{BufReader, Read, Seek, SeekFrom};

use image::codecs::tga::TgaDecoder;
use texwarp_core::{Alpha, Notice, Result};

use crate::codec::{Codec, Opened};
use crate::errors::cannot;
use crate::fate::Fate;
use crate::file::{File, Reading};
use crate::image_codecs::describe;
use crate::narrow;
use crate::numbers::zeros;

const SIGNATURE: &[u8] = b"TRUEVISION-XFILE.\0";

/// In the extension area.
const ASPECT: usize = 474;
const GAMMA: usize = 478;
const COLOR_CORRECTION: usize = 482;
const ATTRIBUTES_TYPE: usize = 494;

fn read_at<const BYTES: usize>(mut file: impl Read + Seek, place: SeekFrom) -> Option<[u8; BYTES]> {
    let mut bytes = [0; BYTES];
    (file.seek(place).and_then(|_| file.read_exact(&mut bytes)))
        .ok()
        .map(|()| bytes)
}

/// The offsets of the extension area and of the developer's. Version 1 has no footer, and so no signature at all.
pub fn footer(file: impl Read + Seek) -> Option<[u32; 2]> {
    let footer: [u8; 26] =
        read_at(file, SeekFrom::End(-26)).filter(|footer| footer.ends_with(SIGNATURE))?;
    Some([0, 1].map(|index| u32::from_le_bytes(footer.as_chunks().0[index])))
}

/// Whether a header has a usual kind of picture, colour map and depth, and a size.
pub fn may_start(start: &[u8]) -> bool {
    matches!(start, [_, 0, 2 | 3 | 10 | 11, ..] | [_, 1, 1 | 9, ..])
        && matches!(start.get(12..17), Some(&[a, b, c, d, 8 | 15 | 16 | 24 | 32]) if a | b > 0 && c | d > 0)
}

pub fn open(mut file: BufReader<File>, reading: &Reading) -> Result<Opened> {
    let header: [u8; 18] = read_at(&mut file, SeekFrom::Start(0)).unwrap_or_default();
    let [extension, developer] = footer(&mut file).unwrap_or_default();
    let extension =
        (extension != 0).then(|| read_at::<495>(&mut file, SeekFrom::Start(extension.into())));
    let extension = extension.flatten();
    file.rewind().map_err(cannot("read it"))?;
    let mut opened = describe(TgaDecoder::new(file))?;
    let (alpha_bits, is_mapped, losses) = (header[17] % 16, header[2] % 8 == 1, &mut opened.losses);
    losses.drops_if(alpha_bits == 1, "one bit of alpha");
    losses
        .notices
        .extend(reading.lost_indices().filter(|_| is_mapped));
    if developer != 0 || header[0] != 0 {
        losses.record(Fate::Unread, "identification or developer area");
    }
    if let Some(area) = &extension {
        let word = |at: usize| f64::from(u16::from_le_bytes([area[at], area[at + 1]]));
        let gamma = word(GAMMA) / word(GAMMA + 2);
        losses.drops_if(gamma.is_normal() && (gamma - 2.2).abs() > 0.05, "gamma");
        losses.drops_if(
            area[COLOR_CORRECTION..][..4] != [0; 4],
            "colour correction table",
        );
        if area[2..367].iter().any(u8::is_ascii_graphic) {
            losses.record(Fate::Unread, "author and comments");
        }
        opened
            .metadata
            .tags
            .set_aspect(word(ASPECT) / word(ASPECT + 2));
    }
    let has_alpha = match extension.map(|area| area[ATTRIBUTES_TYPE]) {
        Some(3) => true,
        Some(4) => {
            opened.shape.alpha = Alpha::Premultiplied;
            true
        }
        Some(0..=2) => false,
        // A colour map's alpha is in no bits of the pixel.
        _ => alpha_bits > 0 || is_mapped,
    };
    if opened.shape.has_alpha() && !has_alpha && reading.alpha.is_none() {
        leave_out_alpha(&mut opened);
    }
    Ok(opened)
}

fn leave_out_alpha(opened: &mut Opened) {
    let (stored, mut codec) = (
        opened.shape,
        std::mem::replace(&mut opened.codec, Codec::Whole(None)),
    );
    let shape = stored.with_channels(stored.channels - 1);
    (opened.shape, opened.shown) = (shape, shape.channels);
    opened.codec = Codec::whole(move |bytes, notices| {
        let mut all = zeros(stored.bytes())?;
        codec.read(&mut all, stored.row_bytes(), notices)?;
        narrow::pixels(&stored, &all, &shape, bytes);
        let first = all[shape.channels];
        if all
            .chunks_exact(stored.channels)
            .any(|pixel| pixel[shape.channels] != first)
        {
            let text = "the input says that its last channel is no alpha, so that is dropped: --alpha straight keeps it";
            notices.push(Notice(text.into()));
        }
        Ok(())
    });
}
