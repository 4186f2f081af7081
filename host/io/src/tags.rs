//! What a file says beside its pixels and their colours.

use texwarp_core::{Alpha, Color, Notice};

use crate::geo::Position;

pub(super) const INCHES_PER_METRE: f64 = 1.0 / 0.0254;
/// The code points of sRGB, which say no more than an untagged file does.
pub const SRGB_CICP: [u8; 4] = [1, 13, 0, 1];

/// The picture within pixels that are more than an image: how many of the first channels it has, and
/// what they mean.
#[derive(Clone, Copy)]
pub struct Shown {
    pub channels: usize,
    pub color: Color,
    pub alpha: Alpha,
}

impl Shown {
    /// That of an array, whose file says nothing of its channels.
    pub const FIRST_BAND: Self = Self {
        channels: 1,
        color: Color::Data,
        alpha: Alpha::Separate,
    };
}

#[derive(Clone, Default)]
pub struct Tags {
    /// Pixels to an inch, across and down.
    pub resolution: Option<[f64; 2]>,
    /// From its byte order mark on. Its orientation is upright.
    pub exif: Option<Vec<u8>>,
    pub xmp: Option<Vec<u8>>,
    /// A PNG's keywords and texts.
    pub texts: Vec<[String; 2]>,
    /// Primaries, transfer function, matrix and range, by the code points of ITU-T H.273.
    pub cicp: Option<[u8; 4]>,
    pub chromaticities: Option<exr::meta::attribute::Chromaticities>,
    pub position: Option<Position>,
    pub nodata: Option<f64>,
    /// Those of an EXR's channels, in order.
    pub channel_names: Vec<String>,
    /// The colours of a PNG that has been read as indices, and the alphas of the first of them.
    pub palette: Option<[Vec<u8>; 2]>,
    /// The file has one bit for each pixel.
    pub is_bilevel: bool,
    /// Its channels are bands of grey, whatever their number.
    pub is_banded: bool,
    /// Its last channel is neither colour nor alpha.
    pub has_extra_band: bool,
    /// The caller said that the colours are premultiplied, where the file did not. They stay so.
    pub stays_premultiplied: bool,
    /// It is there if the pixels are more than an image, and have been kept as they are.
    pub shown: Option<Shown>,
}

impl Tags {
    /// Leaves out what describes the picture, and says whether there was any.
    pub fn strip(&mut self) -> bool {
        let texts = std::mem::take(&mut self.texts);
        self.exif.take().is_some() | self.xmp.take().is_some() | !texts.is_empty()
    }

    /// For pixels that each cover `step` of the present ones, with the first's corner at `origin`.
    pub fn regrid(&mut self, origin: [f64; 2], step: [f64; 2]) {
        self.resolution = self.resolution.map(|[x, y]| [x / step[0], y / step[1]]);
        if let Some(position) = &mut self.position {
            position.regrid(origin, step);
        }
    }

    /// What a file with this extension has no place for.
    pub fn lost_in(&self, extension: &str) -> Vec<Notice> {
        const WITH_RESOLUTION: &[&str] = &["png", "jpg", "jpeg", "tif", "tiff"];
        const WITH_EXIF: &[&str] = &["png", "jpg", "jpeg", "tif", "tiff", "webp"];
        const TIFF: &[&str] = &["tif", "tiff"];
        let kinds = [
            (self.resolution.is_some(), "resolution", WITH_RESOLUTION),
            (self.exif.is_some(), "EXIF", WITH_EXIF),
            (self.xmp.is_some(), "XMP", WITH_EXIF),
            (!self.texts.is_empty(), "PNG text", &["png"]),
            (self.cicp.is_some(), "cICP colour space", &["png"]),
            (self.chromaticities.is_some(), "chromaticities", &["exr"]),
            (self.position.is_some(), "position on the Earth", TIFF),
            (self.nodata.is_some(), "nodata tag", TIFF),
        ];
        let (name, mut notices) = (extension.to_uppercase(), Vec::new());
        for (is_there, what, holders) in kinds {
            if is_there && !holders.contains(&extension) {
                let text = format!("{name} drops the {what}: {} would keep it", holders[0]);
                notices.push(Notice(text));
            }
        }
        notices
    }
}

/// The two, if both are positive.
pub(super) fn resolution(across: f64, down: f64) -> Option<[f64; 2]> {
    Some([across, down]).filter(|both| both.iter().all(|&value| value > 0.0 && value.is_finite()))
}
