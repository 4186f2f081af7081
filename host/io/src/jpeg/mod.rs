//! JPEG decoding: through libjpeg-turbo, or without that feature through a decoder in Rust.

#[cfg(feature = "libjpeg")]
mod libjpeg;
#[cfg(not(feature = "libjpeg"))]
mod zune;

use std::fs::File;
use std::io::BufReader;

#[cfg(feature = "libjpeg")]
use libjpeg::Jpeg;
use texwarp_core::{ComponentType, Result};
#[cfg(not(feature = "libjpeg"))]
use zune::Jpeg;

use crate::cmyk::Inks;
use crate::codec::{Codec, Opened};
use crate::profile::Metadata;

pub fn open(file: BufReader<File>, halvings: u32) -> Result<Opened> {
    let jpeg = Jpeg::open(file, halvings)?;
    let (shape, mut icc, mut notices) = (jpeg.shape()?, jpeg.icc(), Vec::new());
    let inks = (jpeg.is_cmyk()).then(|| Inks::new(icc.take(), ComponentType::U8, &mut notices));
    let mut metadata = Metadata::new(icc, None, None);
    Ok(Opened {
        shape,
        shown: shape.channels,
        orientation: jpeg.describe(&mut metadata.tags),
        metadata,
        has_more: false,
        held_bytes: jpeg.coefficient_bytes(),
        whole_size: Some(jpeg.whole_size()),
        fewest_file_bytes: jpeg.fewest_file_bytes(),
        notices,
        codec: Codec::whole(move |bytes, notices| jpeg.read(inks.as_ref(), bytes, notices)),
    })
}
