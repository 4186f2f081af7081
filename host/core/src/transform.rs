//! Affine and perspective transforms, as users state them.

use glam::{Affine2, DAffine2, DMat3, DVec2, DVec3, Mat3};

use crate::{Result, named_enum, require};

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
        let shift = match self.centers {
            Centers::Half => DVec2::ZERO,
            Centers::Integer => DVec2::splat(0.5),
        };
        let translation = DMat3::from_translation;
        match self.kind {
            TransformKind::Matrix(matrix) => {
                let matrix = balanced(matrix)?;
                let matrix = if self.inverse {
                    matrix
                } else {
                    adjugate(matrix)
                };
                let matrix = translation(shift) * matrix * translation(-shift);
                if let Some(point @ DVec2 { x, y }) = self.visible {
                    let side = adjugate(matrix).row(2).dot((point + shift).extend(1.0));
                    require!(
                        side.is_finite() && side != 0.0,
                        "the visible point {x},{y} is on neither side of the horizon"
                    );
                    return Ok(facing(matrix, point + shift));
                }
                let usual = facing(matrix, source / 2.0);
                let shows = |matrix| shows_source(matrix, source, output, ends);
                Ok(if shows(usual) || !shows(-usual) {
                    usual
                } else {
                    -usual
                })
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

/// The same transform with its largest entry near 1, so that products stay in range, or an error
/// if it has no inverse.
fn balanced(matrix: DMat3) -> Result<DMat3> {
    require!(
        matrix.is_finite(),
        "the matrix is not finite: it holds NaN or infinity"
    );
    let largest = matrix
        .to_cols_array()
        .iter()
        .fold(f64::MIN_POSITIVE, |most, entry| most.max(entry.abs()));
    // A power of two rounds nothing.
    let matrix = matrix / f64::from_bits(largest.to_bits() & f64::INFINITY.to_bits());

    let [a, b, c] = [0, 1, 2].map(|column| matrix.col(column).abs());
    let terms = a.dot(DVec3::new(
        b.y * c.z + b.z * c.y,
        b.z * c.x + b.x * c.z,
        b.x * c.y + b.y * c.x,
    ));
    require!(
        matrix.determinant().abs() > 8.0 * f64::EPSILON * terms,
        "the matrix is singular: it flattens the image to a line or a point"
    );
    Ok(matrix)
}

/// The inverse times the determinant, which is the same transform and needs no division.
fn adjugate(matrix: DMat3) -> DMat3 {
    let [x, y, z] = [0, 1, 2].map(|column| matrix.col(column));
    DMat3::from_cols(y.cross(z), z.cross(x), x.cross(y)).transpose()
}

/// `matrix` or its negative: the one with positive w on the side that shows `center`.
fn facing(matrix: DMat3, center: DVec2) -> DMat3 {
    let horizon = adjugate(matrix).row(2);
    // A centre on the horizon itself is settled alike for both signs.
    let sides = [horizon.dot(center.extend(1.0)), horizon.y, horizon.x];
    let side = sides.into_iter().find(|&side| side != 0.0).unwrap_or(1.0);
    matrix * (side.signum() * matrix.determinant().signum())
}

/// Whether any area of the output is on the visible side, and within the source where that `ends`.
fn shows_source(to_source: DMat3, source: DVec2, output: DVec2, ends: [bool; 2]) -> bool {
    // Each of these is positive where a position is within one limit.
    let (w, mut limits) = (to_source.row(2), vec![to_source.row(2)]);
    for axis in (0..2).filter(|&axis| ends[axis]) {
        limits.extend([to_source.row(axis), source[axis] * w - to_source.row(axis)]);
    }
    let corners = [DVec2::ZERO, DVec2::X, DVec2::ONE, DVec2::Y];
    let mut outline: Vec<_> = corners.map(|corner| (corner * output).extend(1.0)).into();
    for limit in limits {
        let edges = outline.iter().zip(outline.iter().cycle().skip(1));
        let within = edges.flat_map(|(&from, &to)| {
            let [here, there] = [from, to].map(|corner| limit.dot(corner));
            let crosses = (here > 0.0) != (there > 0.0);
            [
                (here > 0.0).then_some(from),
                crosses.then(|| from.lerp(to, here / (here - there))),
            ]
        });
        outline = within.flatten().collect();
    }
    !outline.is_empty()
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
