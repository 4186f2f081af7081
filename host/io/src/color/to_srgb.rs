//! Results to sRGB, and colours that a user names in sRGB to a file's own space.

use glam::DVec3;
use texwarp_core::{
    Alpha, BorderUnits, Color, Edges, Notice, Outside, Pixels, Result, Shape, interrupt,
};
use texwarp_kernels::filter::srgb;

use super::curve::Curve;
use super::profile::Metadata;
use super::space::Space;

const NARROW_BLACK: f64 = 16.0 / 255.0;
const NARROW_SPAN: f64 = 219.0 / 255.0;

/// What the numbers of an image are taken for where its file gives no curve.
fn usual_curves(shape: &Shape) -> Vec<Curve> {
    let is_linear = shape.number.is_float() && shape.color == Color::Auto;
    vec![if is_linear { Curve::LINE } else { Curve::SRGB }; shape.color_channels()]
}

impl Metadata {
    /// Whether it says more of the colours than that they are sRGB.
    pub fn has_color_space(&self) -> bool {
        let tags = &self.tags;
        self.icc.is_some()
            || self.gamma.is_some()
            || tags.cicp.is_some()
            || tags.chromaticities.or(tags.primaries).is_some()
    }

    /// Whether an image that keeps its stored numbers shows as it should, if it is taken for sRGB or as a line.
    pub fn is_srgb_or_linear(&self, shape: &Shape) -> bool {
        Space::of(self, shape.color_channels()).is_ok_and(|space| {
            let follow = |model| {
                space
                    .curves
                    .iter()
                    .flatten()
                    .all(|curve| curve.is_like(model))
            };
            space.has_only_curves() && (follow(&Curve::SRGB) || follow(&Curve::LINE))
        })
    }

    /// An sRGB colour as an image of this shape would store it, or else as its linear light.
    pub fn color_of_srgb(&self, given: [f64; 3], shape: &Shape, as_light: bool) -> [f64; 3] {
        // A space that is not understood is filtered as sRGB too.
        let Ok(space) = Space::of(self, shape.color_channels()) else {
            return given;
        };
        if let Some(profile) = &space.tables {
            let mut stored = given.map(|own| own as f32);
            let convert = Space::by_tables(profile, false);
            drop(convert.and_then(|convert| convert(&stored.clone(), &mut stored)));
            return stored.map(|own| {
                if as_light {
                    Curve::SRGB.light(own.into())
                } else {
                    own.into()
                }
            });
        }
        let light = space.matrix.inverse() * DVec3::from(given).map(|own| Curve::SRGB.light(own));
        let curves = space.curves.unwrap_or_else(|| usual_curves(shape));
        std::array::from_fn(
            |c| match (&curves[c.min(curves.len() - 1)], space.is_narrow) {
                _ if as_light => light[c],
                (curve, false) => curve.stored(light[c]),
                (curve, true) => NARROW_BLACK + NARROW_SPAN * curve.stored(light[c]),
            },
        )
    }

    /// Gives a border the numbers that its colour has in the source as that is filtered.
    pub fn adapt_border(&self, edges: &mut Edges, source: &Shape) -> Result<()> {
        let is_picture = source.is_image() && self.tags.palette.is_none();
        if edges.has_default_border() || !self.has_color_space() || !is_picture {
            return Ok(());
        }
        let stored = source.with_number(self.linearised.map_or(source.number, Into::into));
        if edges.units == BorderUnits::Srgb {
            let [red, green, blue, alpha] = edges.border;
            let [red, green, blue] = self.color_of_srgb([red, green, blue], &stored, false);
            let weight = if stored.has_alpha() && stored.alpha == Alpha::Premultiplied {
                alpha
            } else {
                1.0
            };
            edges.set_border([weight * red, weight * green, weight * blue, alpha]);
        }
        if self.linearised.is_some() {
            let codes = edges.resolve(&stored, texwarp_core::Wrap::Border)?.border;
            let mut numbers = codes.map(|code| code / stored.number.white());
            for (number, curve) in numbers.iter_mut().zip(self.way_back(&stored)) {
                *number = curve.light(*number);
            }
            edges.set_border(Outside::color_of(&numbers[..stored.channels]));
        }
        Ok(())
    }

    /// Converts the images that were made from its file, and from then on describes them.
    pub fn convert_to_srgb(
        &mut self,
        images: &mut [Pixels],
        notices: &mut Vec<Notice>,
    ) -> Result<()> {
        if !self.has_color_space() {
            return Ok(());
        }
        if let Some(mut palette) = self.tags.palette.take() {
            let mut colors = [Pixels::from_vec(
                palette.colors.len() as u32,
                1,
                3,
                palette.colors.into_flattened(),
            )?];
            // It is an index, and no colour.
            let nodata = self.tags.nodata.take();
            self.convert_to_srgb(&mut colors, notices)?;
            palette.colors = colors[0].components::<u16>()?.as_chunks().0.into();
            (self.tags.palette, self.tags.nodata) = (Some(palette), nodata);
            return Ok(());
        }
        let colors = self
            .tags
            .shown
            .map_or(images[0].channels(), |shown| shown.channels);
        let mut space = Space::of(self, if colors > 2 { 3 } else { 1 })?;
        if space.tables.is_some() || self.tags.cicp.is_some() {
            // These describe the stored numbers, and not the light that the curves gave.
            let restored = self.restore(images)?.into_iter().flatten();
            images
                .iter_mut()
                .zip(restored)
                .for_each(|(image, stored)| *image = stored);
            self.linearised = None;
        } else if self.linearised.is_some() {
            space.curves = None;
        }
        if let Some([Curve::Pq | Curve::Hlg, ..]) = space.curves.as_deref() {
            notices.push(Notice(
                "sRGB has no high dynamic range, so what is brighter than white is clipped".into(),
            ));
        }
        for image in images {
            let shown = self.tags.shown.map_or(image.shape, |shown| Shape {
                channels: shown.channels,
                alpha: shown.alpha,
                ..image.shape
            });
            if let Some(converted) = convert(&space, image, shown, self.tags.nodata)? {
                *image = converted;
            }
        }
        (self.icc, self.gamma, self.tags.cicp) = (None, None, None);
        (self.tags.chromaticities, self.tags.primaries) = (None, None);
        Ok(())
    }
}

/// `shown` has the first channels, which are the picture. Floats that are linear stay so, and are not
/// clipped. `None` if the image is sRGB already.
fn convert(
    space: &Space,
    image: &Pixels,
    shown: Shape,
    nodata: Option<f64>,
) -> Result<Option<Pixels>> {
    let (number, colors, white) = (shown.number, shown.color_channels(), shown.number.white());
    let curves = space.curves.clone().unwrap_or_else(|| usual_curves(&shown));
    let follow = |model: Curve| curves.iter().all(|curve| curve.is_like(&model));
    let stays_linear = number.is_float() && space.tables.is_none() && follow(Curve::LINE);
    if (stays_linear || follow(Curve::SRGB)) && space.has_only_curves() {
        return Ok(None);
    }
    let light = |c: usize, stored: f64| match space.is_narrow {
        _ if stays_linear => stored,
        true => curves[c].light(((stored - NARROW_BLACK) / NARROW_SPAN).max(0.0)),
        false => curves[c].light(stored),
    };
    let is_premultiplied = shown.has_alpha() && shown.alpha == Alpha::Premultiplied;
    let codes = if number.is_code() && !is_premultiplied {
        white as u32 + 1
    } else {
        0
    };
    let light_of_codes =
        |c| Vec::from_iter((0..codes).map(|code| light(c, f64::from(code) / white)));
    let light_of_codes: Vec<_> = (0..colors).map(light_of_codes).collect();
    let tables = (space
        .tables
        .as_ref()
        .map(|profile| Space::by_tables(profile, true)))
    .transpose()?;

    let (size, length, width) = (
        number.bytes(),
        image.shape.texel_bytes(),
        shown.size[0] as usize,
    );
    let weight = |texel: &[u8]| match is_premultiplied && !stays_linear {
        true => number.read(&texel[colors * size..]) / white,
        false => 1.0,
    };
    let straight = |texel: &[u8], c: usize| {
        let stored = number.read(&texel[c.min(colors - 1) * size..]);
        if weight(texel) > 0.0 {
            stored / weight(texel)
        } else {
            0.0
        }
    };
    let (mut given, mut made) = (vec![[0f32; 3]; width], vec![[0f32; 3]; width]);
    let is_encoded_float = number.is_float() && !stays_linear;
    let shape = Shape {
        color: if is_encoded_float {
            Color::Srgb
        } else {
            Color::Auto
        },
        ..image.shape
    };
    let converted = Pixels::filled(shape, |bytes| {
        bytes.copy_from_slice(image.as_bytes());
        for row in bytes.chunks_exact_mut(shape.row_bytes()) {
            interrupt::check();
            for ((texel, given), made) in row.chunks_exact(length).zip(&mut given).zip(&mut made) {
                let stored = [0, 1, 2].map(|c| straight(texel, c));
                if tables.is_some() {
                    *given = stored.map(|own| (own / white).clamp(0.0, 1.0) as f32);
                    continue;
                }
                let own = |c: usize| {
                    light_of_codes[c]
                        .get(stored[c] as usize)
                        .copied()
                        .unwrap_or_else(|| light(c, stored[c] / white))
                };
                let light = space.matrix * DVec3::from([0, 1, 2].map(|c| own(c.min(colors - 1))));
                *made = (light.as_vec3().to_array()).map(|own| {
                    if stays_linear {
                        own
                    } else {
                        srgb::from_linear(own.max(0.0))
                    }
                });
            }
            if let Some(convert) = &tables {
                convert(given.as_flattened(), made.as_flattened_mut())?;
            }
            for (texel, made) in row.chunks_exact_mut(length).zip(&made) {
                let is_missing =
                    (texel.chunks(size).take(colors)).all(|own| Some(number.read(own)) == nodata);
                let scale = white * weight(texel);
                for (own, made) in texel
                    .chunks_mut(size)
                    .zip(&made[..colors])
                    .filter(|_| !is_missing)
                {
                    number.write(f64::from(*made) * scale, own);
                }
            }
        }
        Ok(())
    });
    converted.map(Some)
}
