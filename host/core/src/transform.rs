//! Affine and perspective transforms, as users state them.

use glam::{Affine2, DAffine2, DMat3, DVec2, DVec3, Mat3};
use texwarp_kernels::filter::matrices::{self, Conventions, Flaw};

use crate::{Error, Result, named_enum, require};

named_enum! {
    /// Where the centre of the first pixel lies.
    #[derive(Default)]
    Centers as "pixel convention" {
        /// At (0.5, 0.5).
        #[default]
        Half = "half",
        /// At (0, 0), as in OpenCV.
        Integer = "integer",
    }
}

/// An affine or perspective map from source positions to output positions.
///
/// A matrix and its negative give the same picture: the visible side of the horizon is the one
/// that holds the source's centre, unless the output shows source on the other side alone.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Transform {
    #[doc(hidden)]
    pub kind: TransformKind,
    #[doc(hidden)]
    pub inverse: bool,
    #[doc(hidden)]
    pub centers: Centers,
    #[doc(hidden)]
    pub visible: Option<DVec2>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TransformKind {
    Matrix(DMat3),
    Quad([DVec2; 4]),
    Rotation(f64),
}

impl Transform {
    fn new(kind: TransformKind) -> Self {
        Self {
            kind,
            inverse: false,
            centers: Centers::Half,
            visible: None,
        }
    }

    /// A matrix of 6 or 9 numbers, row by row. The output has the source's size by default.
    ///
    /// # Errors
    /// `InvalidInput` unless there are 6 or 9 finite numbers that have an inverse.
    pub fn from_rows(numbers: &[f64]) -> Result<Self> {
        let count = numbers.len();
        require!(
            count == 6 || count == 9,
            "a matrix has 6 or 9 numbers, not {count}"
        );
        let mut rows = DMat3::IDENTITY.to_cols_array();
        rows[..count].copy_from_slice(numbers);
        let matrix = DMat3::from_cols_array(&rows).transpose();
        balanced(matrix)?;
        Ok(matrix.into())
    }

    /// Takes four source positions, from the top left and clockwise, to the output's corners. By
    /// default the output is as wide and as high as the longer of each pair of edges.
    ///
    /// # Errors
    /// `InvalidInput` unless the corners are finite and make a convex quad.
    pub fn quad(corners: [[f64; 2]; 4]) -> Result<Self> {
        let corners = corners.map(DVec2::from);
        require!(
            corners.iter().all(|corner| corner.is_finite()),
            "a corner of the quad is not finite"
        );
        let edge = |i: usize| corners[(i + 1) % 4] - corners[i % 4];
        let turns = [0, 1, 2, 3].map(|i| edge(i).perp_dot(edge(i + 1)));
        require!(
            turns.iter().all(|&turn| turn > 0.0) || turns.iter().all(|&turn| turn < 0.0),
            "the quad is not convex: give its corners in order around it, no three on a line"
        );
        Ok(Self::new(TransformKind::Quad(corners)))
    }

    /// Turns the source anticlockwise about its centre, which goes to the output's. By default the
    /// output is just large enough to hold it.
    ///
    /// # Errors
    /// `InvalidInput` if the angle is not finite.
    pub fn rotation(degrees: f64) -> Result<Self> {
        require!(degrees.is_finite(), "the angle {degrees} is not finite");
        Ok(Self::new(TransformKind::Rotation(degrees)))
    }

    /// The opposite direction. Use it for a matrix that maps output to source.
    pub fn inverse(self) -> Self {
        Self {
            inverse: !self.inverse,
            ..self
        }
    }

    /// Sets the convention of a matrix or a quad.
    pub fn centers(self, centers: Centers) -> Self {
        Self { centers, ..self }
    }

    /// Shows the side of a matrix's horizon that holds this source position.
    pub fn visible(self, x: f64, y: f64) -> Self {
        Self {
            visible: Some(DVec2::new(x, y)),
            ..self
        }
    }

    #[doc(hidden)]
    pub fn natural_size(&self, source: [u32; 2]) -> [u32; 2] {
        let extent = match self.kind {
            TransformKind::Quad([a, b, c, d]) if !self.inverse => DVec2::new(
                a.distance(b).max(d.distance(c)),
                a.distance(d).max(b.distance(c)),
            )
            .round(),
            TransformKind::Rotation(degrees) => {
                let turn = unit_vector(degrees).abs();
                let source = extent_of(source);
                DVec2::new(source.dot(turn), source.dot(DVec2::new(turn.y, turn.x))).ceil()
            }
            _ => return source,
        };
        extent.max(DVec2::ONE).as_uvec2().to_array()
    }

    #[doc(hidden)]
    pub fn conventions(&self) -> Conventions {
        Conventions {
            shift: match self.centers {
                Centers::Half => 0.0,
                Centers::Integer => 0.5,
            },
            visible: self.visible.unwrap_or_default().to_array(),
            has_visible: self.visible.is_some(),
            is_inverse: self.inverse,
        }
    }

    /// The matrix from output to source positions, whose w is positive where the source is visible.
    /// Along an axis that `ends`, there is no source beyond the image.
    #[doc(hidden)]
    pub fn output_to_source(
        &self,
        source: [u32; 2],
        output: [u32; 2],
        ends: [bool; 2],
    ) -> Result<DMat3> {
        require!(
            self.visible.is_none() || matches!(self.kind, TransformKind::Matrix(_)),
            "only a matrix takes a visible point: a quad or a rotation has its own side"
        );
        let (source, output) = (extent_of(source), extent_of(output));
        let shift = DVec2::splat(self.conventions().shift);
        let translation = DMat3::from_translation;
        match self.kind {
            TransformKind::Matrix(matrix) => {
                let outline = &mut [DVec2::ZERO; matrices::OUTLINE_ROOM];
                (self
                    .conventions()
                    .to_source(matrix, [source, output], ends, outline))
                .map_err(|flaw| refusal(flaw, self.visible.unwrap_or_default()))
            }
            TransformKind::Quad(corners) => {
                let matrix = balanced(square_to_quad(corners.map(|corner| corner + shift)))?;
                Ok(if self.inverse {
                    DMat3::from_scale(source) * matrix.inverse()
                } else {
                    matrix * DMat3::from_scale(output.recip())
                })
            }
            TransformKind::Rotation(degrees) => {
                let turn = unit_vector(if self.inverse { -degrees } else { degrees });
                let rotation =
                    DMat3::from_cols(turn.extend(0.0), turn.perp().extend(0.0), DVec3::Z);
                Ok(translation(source / 2.0) * rotation * translation(-output / 2.0))
            }
        }
    }
}

impl From<DMat3> for Transform {
    fn from(matrix: DMat3) -> Self {
        Self::new(TransformKind::Matrix(matrix))
    }
}

impl From<DAffine2> for Transform {
    fn from(affine: DAffine2) -> Self {
        DMat3::from(affine).into()
    }
}

impl From<Mat3> for Transform {
    fn from(matrix: Mat3) -> Self {
        matrix.as_dmat3().into()
    }
}

impl From<Affine2> for Transform {
    fn from(affine: Affine2) -> Self {
        Mat3::from(affine).into()
    }
}

fn extent_of(size: [u32; 2]) -> DVec2 {
    DVec2::from(size.map(f64::from))
}

/// Exact at right angles.
fn unit_vector(degrees: f64) -> DVec2 {
    let degrees = degrees.rem_euclid(360.0);
    let quarters = (degrees / 90.0).round();
    let rest = DVec2::from_angle((degrees - 90.0 * quarters).to_radians());
    (0..quarters as u32).fold(rest, |vector, _| vector.perp())
}

fn balanced(matrix: DMat3) -> Result<DMat3> {
    matrices::balanced(matrix).map_err(|flaw| refusal(flaw, DVec2::ZERO))
}

fn refusal(flaw: Flaw, DVec2 { x, y }: DVec2) -> Error {
    match flaw {
        Flaw::NotFinite => Error::invalid("the matrix is not finite: it holds NaN or infinity"),
        Flaw::Singular => {
            Error::invalid("the matrix is singular: it flattens the image to a line or a point")
        }
        Flaw::VisibleOnHorizon => Error::invalid(format_args!(
            "the visible point {x},{y} is on neither side of the horizon"
        )),
    }
}

/// The perspective map of the unit square onto a convex quad, with w positive within it.
fn square_to_quad([a, b, c, d]: [DVec2; 4]) -> DMat3 {
    // Scale the images of (1, 0) and (0, 1) so that (1, 1) lands on the fourth corner.
    let (from_b, from_d, skew) = (b - c, d - c, a - b + c - d);
    let area = from_b.perp_dot(from_d);
    let (g, h) = (skew.perp_dot(from_d) / area, from_b.perp_dot(skew) / area);
    DMat3::from_cols(
        (b - a + g * b).extend(g),
        (d - a + h * d).extend(h),
        a.extend(1.0),
    )
}
