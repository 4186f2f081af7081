//! Radiance's RGBE pictures.

use std::io::{BufRead, BufReader};

use image::codecs::hdr::HdrDecoder;
use texwarp_core::Result;

use crate::codec::Opened;
use crate::color::{chromaticities, is_srgb_gamut};
use crate::errors::{cannot, unsupported};
use crate::fate::{Fate, Losses};
use crate::file::File;
use crate::image_codecs::describe;

pub fn open(mut file: BufReader<File>) -> Result<Opened> {
    let start = String::from_utf8_lossy(file.fill_buf().map_err(cannot("read it"))?).into_owned();
    let (header, sides) = start.split_once("\n\n").unwrap_or_default();
    let remedy = "save it again as EXR or PFM, from the program that made it";
    if let [first @ ("-Y" | "+Y" | "-X" | "+X"), _, second, ..] =
        Vec::from_iter(sides.split_whitespace().take(3))[..]
        && (first, second) != ("-Y", "+X")
    {
        return Err(unsupported(
            "an HDR file whose rows do not run from the top left",
            remedy,
        ));
    }
    let (mut losses, mut aspect, mut gamut) = (Losses::default(), 1.0, None);
    for (key, value) in header
        .lines()
        .filter(|line| !line.starts_with('#'))
        .filter_map(|line| line.split_once('='))
    {
        let numbers: Vec<f64> = value.split_whitespace().flat_map(str::parse).collect();
        let changes = numbers.iter().any(|&factor| factor != 1.0);
        match key.trim() {
            "FORMAT" if value.contains("xyze") => {
                return Err(unsupported("an HDR file of XYZ", remedy));
            }
            "FORMAT" => {}
            "EXPOSURE" | "COLORCORR" | "GAMMA" => {
                losses.drops_if(changes, "exposure, gamma or colour correction")
            }
            // It is the height over the width.
            "PIXASPECT" => aspect /= numbers.iter().product::<f64>(),
            // Photoshop writes zeros there.
            "PRIMARIES" => {
                gamut = <[f64; 8]>::try_from(numbers)
                    .ok()
                    .filter(|gamut| gamut[7] > 0.0)
            }
            "VIEW" => losses.drops("view"),
            _ => losses.record(Fate::Unread, "header text"),
        }
    }
    // The strict decoder knows only one of the format's two signatures.
    let mut opened = Opened {
        losses,
        ..describe(HdrDecoder::new_nonstrict(file))?
    };
    opened.metadata.tags.set_aspect(aspect);
    opened.metadata.tags.chromaticities =
        gamut.map(chromaticities).filter(|own| !is_srgb_gamut(own));
    Ok(opened)
}
