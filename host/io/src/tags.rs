//! What a file says beside its pixels and their colours.

use std::sync::Arc;

use exr::meta::attribute::Chromaticities;
use texwarp_core::{Alpha, Color, Notice, Pixels};

use crate::geo::Position;
use crate::palette::Palette;

const INCHES_PER_METRE: f64 = 1.0 / 0.0254;
/// The code points of sRGB, which say no more than an untagged file does.
pub const SRGB_CICP: [u8; 4] = [1, 13, 0, 1];

/// The extensions of the formats that hold EXIF and XMP.
pub const WITH_EXIF: &[&str] = &["png", "jpg", "jpeg", "tif", "tiff", "webp"];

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
    /// A pixel's width over its height, if that is not 1 and no resolution says it.
    pub aspect: Option<f64>,
    /// From its byte order mark on. Its orientation is upright.
    pub exif: Option<Vec<u8>>,
    pub xmp: Option<Vec<u8>>,
    pub iptc: Option<Vec<u8>>,
    /// The names of the parts of the file that no output takes.
    pub unread: Vec<String>,
    /// A PNG's keywords and texts.
    pub texts: Vec<[String; 2]>,
    /// Primaries, transfer function, matrix and range, by the code points of ITU-T H.273.
    pub cicp: Option<[u8; 4]>,
    /// Those of linear light, as an EXR has them.
    pub chromaticities: Option<Chromaticities>,
    /// Those of a PNG or a TIFF.
    pub primaries: Option<Chromaticities>,
    /// GDAL's XML, with each band's scale, offset, unit and name.
    pub band_metadata: Option<String>,
    /// For each level, a `bool` for each pixel, which is true where that is missing.
    pub masks: Arc<[Pixels]>,
    pub position: Option<Position>,
    pub nodata: Option<f64>,
    /// Those of an EXR's channels, in order.
    pub channel_names: Vec<String>,
    /// That of a picture which has been read as indices.
    pub palette: Option<Palette>,
    /// The file has one bit for each pixel.
    pub is_bilevel: bool,
    /// Its alpha stands for one transparent colour.
    pub has_color_key: bool,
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
        self.exif.take().is_some()
            | self.xmp.take().is_some()
            | self.iptc.take().is_some()
            | !texts.is_empty()
    }

    pub(super) fn set_aspect(&mut self, aspect: f64) {
        self.aspect = Some(aspect).filter(|&own| own.is_normal() && own > 0.0 && own != 1.0);
    }

    /// From pixels to a unit, across and down. One that has no `units_per_inch` gives only their shape.
    pub(super) fn set_density(&mut self, [across, down]: [f64; 2], units_per_inch: Option<f64>) {
        match units_per_inch {
            Some(units) => self.resolution = resolution(across * units, down * units),
            None => self.set_aspect(down / across),
        }
    }

    /// The way back, with whether the unit is an inch. With no unit, both are whole and fit 16 bits.
    pub(super) fn density(&self) -> Option<([f64; 2], bool)> {
        let of_aspect = |aspect: f64| {
            [1.0, aspect].map(|own| (own * 60000.0 / aspect.max(1.0)).round().max(1.0))
        };
        (self.aspect.map(|aspect| (of_aspect(aspect), false)))
            .or(self.resolution.map(|both| (both, true)))
    }

    /// For the picture with x and y exchanged.
    pub(super) fn swap_axes(&mut self) {
        self.resolution = self.resolution.map(|[x, y]| [y, x]);
        self.aspect = self.aspect.map(f64::recip);
    }

    /// For pixels that each cover `step` of the present ones, with the first's corner at `origin`.
    pub fn regrid(&mut self, origin: [f64; 2], step: [f64; 2]) {
        self.resolution = self.resolution.map(|[x, y]| [x / step[0], y / step[1]]);
        if let Some(aspect) = self.aspect {
            self.set_aspect(aspect * step[0] / step[1]);
        }
        if let Some(position) = &mut self.position {
            position.regrid(origin, step);
        }
    }

    /// What a file with this extension has no place for.
    pub fn lost_in(&self, extension: &str) -> Vec<Notice> {
        const WITH_RESOLUTION: &[&str] = &["png", "jpg", "jpeg", "tif", "tiff", "bmp"];
        const WITH_ASPECT: &[&str] = &["png", "jpg", "jpeg", "tif", "tiff", "exr"];
        const WITH_IPTC: &[&str] = &["png", "jpg", "jpeg", "tif", "tiff"];
        const TIFF: &[&str] = &["tif", "tiff"];
        let kinds = [
            (self.resolution.is_some(), "resolution", WITH_RESOLUTION),
            (self.aspect.is_some(), "pixel aspect ratio", WITH_ASPECT),
            (self.iptc.is_some(), "IPTC", WITH_IPTC),
            (self.exif.is_some(), "EXIF", WITH_EXIF),
            (self.xmp.is_some(), "XMP", WITH_EXIF),
            (!self.texts.is_empty(), "PNG text", &["png"]),
            (self.cicp.is_some(), "cICP colour space", &["png"]),
            (self.chromaticities.is_some(), "chromaticities", &["exr"]),
            (self.position.is_some(), "position on the Earth", TIFF),
            (
                self.primaries.is_some(),
                "primaries",
                &["png", "tif", "tiff"],
            ),
            (
                self.band_metadata.is_some(),
                "scales, units and names of the bands",
                TIFF,
            ),
            (!self.masks.is_empty(), "mask of missing pixels", TIFF),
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

/// The whole number that was meant, if there is one.
pub(super) fn per_inch(per_metre: u32) -> f64 {
    let exact = f64::from(per_metre) / INCHES_PER_METRE;
    if (exact.round() * INCHES_PER_METRE).round() == f64::from(per_metre) {
        exact.round()
    } else {
        exact
    }
}

pub(super) fn per_metre(per_inch: f64) -> u32 {
    ((per_inch * INCHES_PER_METRE).round() as u32).clamp(1, i32::MAX as u32)
}
