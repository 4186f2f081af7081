//! A TIFF's mask: a further directory of single bits, which are set where the picture is valid.

use std::io::{Seek, Write};
use std::sync::{Arc, Mutex};

use texwarp_core::{NumberType, Pixels, Result, Shape};
use tiff::TiffResult;
use tiff::encoder::{TiffEncoder, TiffKind};
use tiff::tags::Tag;

use super::directory::Directory;
use super::read::TiffRows;
use super::tags::Directories;
use super::write::deflate;
use super::{MASK, REDUCED};
use crate::codec::{MaskDecoder, RowDecoder};
use crate::compression::Compression;
use crate::fate::Losses;
use crate::file::{File, Reading};

/// Goes through the directories after the first, of which overviews and a mask are no further pages.
pub fn find(
    tiff: &mut Directories,
    file: &Arc<Mutex<File>>,
    size: [u32; 2],
    losses: &mut Losses,
) -> Option<Directory> {
    let mut mask = None;
    while tiff.more_images() {
        let kind = tiff
            .next_image()
            .and_then(|()| tiff.find_tag_unsigned::<u32>(Tag::NewSubfileType));
        match kind.ok().flatten().unwrap_or(0) {
            kind if kind & REDUCED != 0 => {}
            kind if kind & MASK != 0 && mask.is_none() => {
                mask = Directory::read(tiff, file, &Reading::default()).ok();
                mask.take_if(|own| (own.shape.size, own.shape.texel_bytes()) != (size, 1));
                losses.drops_if(mask.is_none(), "mask");
            }
            _ => {
                losses.has_more(true);
                break;
            }
        }
    }
    mask
}

pub fn decoder(mask: Directory) -> MaskDecoder {
    Box::new(move || {
        let (shape, across) = (
            Shape::of_array(mask.shape.size, 1, NumberType::Bool),
            mask.across(),
        );
        let mut rows = TiffRows::new(Arc::new(mask), 0..across, 0);
        Pixels::filled(shape, |flags| -> Result<()> {
            flags
                .chunks_exact_mut(shape.row_bytes())
                .try_for_each(|row| rows.read(row))?;
            flags
                .iter_mut()
                .for_each(|flag| *flag = u8::from(*flag == 0));
            Ok(())
        })
    })
}

/// Appends a directory for each level's mask, as GDAL does.
pub fn write<W: Write + Seek, K: TiffKind>(
    tiff: &mut TiffEncoder<W, K>,
    masks: &[Pixels],
) -> TiffResult<()> {
    const TRANSPARENCY_MASK: u16 = 4;
    const DEFLATE: u16 = 8;
    const STRIP_ROWS: u32 = 256;
    for (level, mask) in masks.iter().enumerate() {
        let (mut directory, [width, height]) = (tiff.image_directory()?, mask.shape.size);
        let byte = |flags: &[u8]| {
            (0..)
                .zip(flags)
                .fold(0, |byte, (i, &flag)| byte | u8::from(flag == 0) << (7 - i))
        };
        let (mut offsets, mut lengths) = (Vec::new(), Vec::new());
        for strip in mask.as_bytes().chunks(STRIP_ROWS as usize * width as usize) {
            let bits = Vec::from_iter(
                strip
                    .chunks(width as usize)
                    .flat_map(|row| row.chunks(8).map(byte)),
            );
            let strip = deflate(&bits, Compression::Normal)?;
            offsets.push(K::convert_offset(directory.write_data(&strip[..])?)?);
            lengths.push(K::convert_offset(strip.len() as u64)?);
        }
        for (tag, value) in [
            (
                Tag::NewSubfileType,
                if level == 0 { MASK } else { MASK | REDUCED },
            ),
            (Tag::ImageWidth, width),
            (Tag::ImageLength, height),
            (Tag::RowsPerStrip, STRIP_ROWS),
        ] {
            directory.write_tag(tag, value)?;
        }
        for (tag, value) in [
            (Tag::BitsPerSample, 1),
            (Tag::SamplesPerPixel, 1),
            (Tag::Compression, DEFLATE),
            (Tag::PhotometricInterpretation, TRANSPARENCY_MASK),
        ] {
            directory.write_tag(tag, value)?;
        }
        directory.write_tag(Tag::StripOffsets, K::convert_slice(&offsets))?;
        directory.write_tag(Tag::StripByteCounts, K::convert_slice(&lengths))?;
        directory.finish()?;
    }
    Ok(())
}
