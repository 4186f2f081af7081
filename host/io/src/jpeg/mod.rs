//! JPEG. It is decoded through libjpeg-turbo, or without that feature through a decoder in Rust.

#[cfg(feature = "libjpeg")]
mod libjpeg;
mod segments;
mod write;
#[cfg(not(feature = "libjpeg"))]
mod zune;

use std::io::BufReader;

#[cfg(feature = "libjpeg")]
use libjpeg::Jpeg;
use segments::Segments;
use texwarp_core::{ComponentType, Result};
pub use write::{Subsampling, encode};
#[cfg(not(feature = "libjpeg"))]
use zune::Jpeg;

use crate::codec::{Codec, Opened};
use crate::color::cmyk::Inks;
use crate::fate::Losses;
use crate::file::{File, Reading};

pub fn open(mut file: BufReader<File>, reading: &Reading) -> Result<Opened> {
    let (segments, mut losses) = (Segments::read(&mut file)?, Losses::default());
    segments.check_process()?;
    let jpeg = Jpeg::open(file, reading.halvings)?;
    let (shape, (mut metadata, orientation)) = (jpeg.shape()?, segments.describe(&mut losses));
    let inks = (jpeg.is_cmyk()).then(|| {
        Inks::new(
            reading.ink_profile(&mut metadata.icc),
            ComponentType::U8,
            &mut losses.notices,
        )
    });
    Ok(Opened {
        shape,
        shown: shape.channels,
        orientation,
        metadata,
        mask: None,
        held_bytes: jpeg.held_bytes(segments.is_sequential()),
        whole_size: Some(jpeg.whole_size()),
        fewest_file_bytes: jpeg.fewest_file_bytes(),
        losses,
        codec: Codec::whole(move |bytes, notices| jpeg.read(inks.as_ref(), bytes, notices)),
    })
}
