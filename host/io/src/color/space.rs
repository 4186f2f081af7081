//! A colour space, as the way from its numbers to sRGB.

use exr::math::Vec2;
use exr::meta::attribute::Chromaticities;
use glam::{DMat3, DVec3};
use moxcms::{ColorProfile, DataColorSpace, Layout, TransformOptions};
use texwarp_core::{Error, ErrorKind, Result};

use super::curve::Curve;
use super::profile::Metadata;

/// The x and y of red, green, blue and white.
type Gamut = [f64; 8];

const SRGB: Gamut = [0.64, 0.33, 0.3, 0.6, 0.15, 0.06, 0.3127, 0.329];

/// The white of ICC's connection space, in XYZ.
pub const D50: DVec3 = DVec3::new(0.9642, 1.0, 0.8249);

pub struct Space {
    /// For each colour, if the file gives any.
    pub curves: Option<Vec<Curve>>,
    /// From its linear light to sRGB's.
    pub matrix: DMat3,
    /// Black is 16 and white 235, of 255.
    pub is_narrow: bool,
    /// A profile whose tables overrule all else.
    pub tables: Option<ColorProfile>,
}

pub fn chromaticities(gamut: Gamut) -> Chromaticities {
    let [red, green, blue, white] =
        [0, 2, 4, 6].map(|at| Vec2(gamut[at] as f32, gamut[at + 1] as f32));
    Chromaticities {
        red,
        green,
        blue,
        white,
    }
}

fn gamut_of(
    Chromaticities {
        red,
        green,
        blue,
        white,
    }: Chromaticities,
) -> Gamut {
    [
        red.0, red.1, green.0, green.1, blue.0, blue.1, white.0, white.1,
    ]
    .map(f64::from)
}

/// Many writers give sRGB's, which says no more than an untagged file does.
pub fn is_srgb_gamut(own: &Chromaticities) -> bool {
    (gamut_of(*own).iter().zip(SRGB)).all(|(own, usual)| (own - usual).abs() < 0.001)
}

/// By the code points of ITU-T H.273.
fn gamut_of_cicp(primaries: u8) -> Option<Gamut> {
    Some(match primaries {
        1 | 2 => SRGB,
        4 => [0.67, 0.33, 0.21, 0.71, 0.14, 0.08, 0.31, 0.316],
        5 => [0.64, 0.33, 0.29, 0.6, 0.15, 0.06, 0.3127, 0.329],
        6 | 7 => [0.63, 0.34, 0.31, 0.595, 0.155, 0.07, 0.3127, 0.329],
        9 => [0.708, 0.292, 0.17, 0.797, 0.131, 0.046, 0.3127, 0.329],
        11 => [0.68, 0.32, 0.265, 0.69, 0.15, 0.06, 0.314, 0.351],
        12 => [0.68, 0.32, 0.265, 0.69, 0.15, 0.06, 0.3127, 0.329],
        22 => [0.63, 0.34, 0.295, 0.605, 0.155, 0.077, 0.3127, 0.329],
        _ => return None,
    })
}

/// From linear RGB to XYZ, with its white adapted to D50 by Bradford's transform.
fn to_xyz(gamut: Gamut) -> DMat3 {
    let [red, green, blue, white] = [0, 2, 4, 6].map(|at| {
        let (x, y) = (gamut[at], gamut[at + 1]);
        DVec3::new(x, y, 1.0 - x - y)
    });
    let (primaries, white) = (DMat3::from_cols(red, green, blue), white / white.y);
    let cones = DMat3::from_cols_array(&[
        0.8951, -0.7502, 0.0389, 0.2664, 1.7135, -0.0685, -0.1614, 0.0367, 1.0296,
    ]);
    let adapted = cones.inverse() * DMat3::from_diagonal((cones * D50) / (cones * white)) * cones;
    adapted * primaries * DMat3::from_diagonal(primaries.inverse() * white)
}

/// From XYZ under D50 to sRGB's linear light.
pub fn srgb_of_xyz() -> DMat3 {
    to_xyz(SRGB).inverse()
}

/// A profile that is made of tables alone has none.
pub fn curves_of(profile: &ColorProfile, colors: usize) -> Option<Vec<Curve>> {
    let curves = match (profile.color_space, colors) {
        (DataColorSpace::Gray, 1) => vec![&profile.gray_trc],
        (DataColorSpace::Rgb, 3) => vec![&profile.red_trc, &profile.green_trc, &profile.blue_trc],
        _ => return None,
    };
    (curves
        .into_iter()
        .map(|curve| Curve::of_icc(curve.as_ref()?)))
    .collect()
}

fn unconvertible(what: impl std::fmt::Display) -> Error {
    let message =
        format!("{what} cannot be converted to sRGB: leave out --profile, which keeps it");
    Error::new(ErrorKind::Format, message)
}

impl Space {
    /// That of an image with so many colours. As in PNG, cICP overrules a profile, and that the rest.
    pub fn of(metadata: &Metadata, colors: usize) -> Result<Self> {
        let profile = metadata.icc.as_deref().map(ColorProfile::new_from_slice);
        let profile = profile
            .transpose()
            .map_err(|_| unconvertible("a damaged colour profile"))?;
        // A profile's curves only approach those for a high dynamic range.
        let own_points = (profile.as_ref().and_then(|profile| profile.cicp))
            .map(|own| {
                [
                    own.color_primaries as u8,
                    own.transfer_characteristics as u8,
                    0,
                    1,
                ]
            })
            .filter(|points| matches!(points[1], 16 | 18));
        let tags = &metadata.tags;
        let (mut is_narrow, mut tables) = (false, None);
        let (curves, xyz) = if let Some([primaries, transfer, _, range]) = tags.cicp.or(own_points)
        {
            let (curve, gamut) = (Curve::of_cicp(transfer).zip(gamut_of_cicp(primaries)))
                .ok_or_else(|| unconvertible(format_args!("cICP {primaries}, {transfer}")))?;
            is_narrow = range == 0;
            (Some(vec![curve; colors]), to_xyz(gamut))
        } else if let Some(profile) = profile {
            let [red, green, blue] = [
                profile.red_colorant,
                profile.green_colorant,
                profile.blue_colorant,
            ]
            .map(|own| DVec3::new(own.x, own.y, own.z));
            let curves = curves_of(&profile, colors);
            let has_tables = profile.lut_a_to_b_perceptual.is_some()
                || profile.lut_a_to_b_colorimetric.is_some();
            tables = (curves.is_none() || (has_tables && colors == 3)).then_some(profile);
            (curves, DMat3::from_cols(red, green, blue))
        } else {
            let gamut = tags
                .chromaticities
                .or(tags.primaries)
                .map_or(SRGB, gamut_of);
            (metadata.curves(colors), to_xyz(gamut))
        };
        let matrix = match srgb_of_xyz() * xyz {
            _ if colors == 1 || tables.is_some() => DMat3::IDENTITY,
            // Profiles round their primaries too.
            matrix if matrix.abs_diff_eq(DMat3::IDENTITY, 0.002) => DMat3::IDENTITY,
            matrix if matrix.determinant().is_normal() => matrix,
            _ => {
                return Err(unconvertible(
                    "a colour space whose primaries lie in a line",
                ));
            }
        };
        Ok(Self {
            curves,
            matrix,
            is_narrow,
            tables,
        })
    }

    /// Whether it differs from sRGB by its curves at most.
    pub fn has_only_curves(&self) -> bool {
        self.matrix == DMat3::IDENTITY && self.tables.is_none() && !self.is_narrow
    }

    /// Takes stored RGB to sRGB through the profile's tables, or else the other way.
    pub fn by_tables(
        profile: &ColorProfile,
        to_srgb: bool,
    ) -> Result<impl Fn(&[f32], &mut [f32]) -> Result<()>> {
        let srgb = ColorProfile::new_srgb();
        let (from, to) = if to_srgb {
            (profile, &srgb)
        } else {
            (&srgb, profile)
        };
        let refused = |_| unconvertible("this colour profile");
        let transform =
            from.create_transform_f32(Layout::Rgb, to, Layout::Rgb, TransformOptions::default());
        let transform = transform.map_err(refused)?;
        Ok(
            move |given: &[f32], made: &mut [f32]| {
                transform.transform(given, made).map_err(refused)
            },
        )
    }
}
