//! What a file says beside its pixels and their colours.

use super::geo::Position;
use texwarp_core::Notice;

pub(super) const INCHES_PER_METRE: f64 = 1.0 / 0.0254;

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
    pub fn lost_in(&self, extension: &str) -> impl Iterator<Item = Notice> + use<> {
        let kinds: [(_, _, &[&str]); 8] = [
            (
                self.resolution.is_some(),
                "resolution",
                &["png", "jpg", "jpeg", "tif", "tiff"],
            ),
            (
                self.exif.is_some(),
                "EXIF",
                &["png", "jpg", "jpeg", "tif", "tiff", "webp"],
            ),
            (
                self.xmp.is_some(),
                "XMP",
                &["png", "jpg", "jpeg", "tif", "tiff", "webp"],
            ),
            (!self.texts.is_empty(), "PNG text", &["png"]),
            (self.cicp.is_some(), "cICP colour space", &["png"]),
            (self.chromaticities.is_some(), "chromaticities", &["exr"]),
            (
                self.position.is_some(),
                "position on the Earth",
                &["tif", "tiff"],
            ),
            (self.nodata.is_some(), "nodata tag", &["tif", "tiff"]),
        ];
        let lost = kinds
            .into_iter()
            .filter(|(is_there, _, holders)| *is_there && !holders.contains(&extension));
        let name = extension.to_uppercase();
        let notices = lost.map(|(_, what, holders)| {
            Notice(format!(
                "{name} drops the {what}: {} would keep it",
                holders[0]
            ))
        });
        notices.collect::<Vec<_>>().into_iter()
    }
}

/// The two, if both are positive.
pub(super) fn resolution(across: f64, down: f64) -> Option<[f64; 2]> {
    Some([across, down]).filter(|both| both.iter().all(|&value| value > 0.0 && value.is_finite()))
}
