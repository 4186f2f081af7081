//! Texture coordinates, and the normals that a relief gives.

use core::f32::consts::{PI, TAU};

use glam::{Vec2, Vec3, Vec4};

use super::fragment::Fragment;
use super::material::{Generator, Layer, Material, Relief};
use super::unit;
use super::varying::Varying;
use crate::lanes::Lanes;

/// In shadow texels: how far a point is lifted off its face, which clears the four texels that are
/// compared, and how far it is brought towards the light.
pub const SHADOW_LIFT: f32 = 1.5;
pub const SHADOW_BIAS: f32 = 0.5;

impl Layer {
    /// They are NaN behind a projector, which gives the border colour. A shadow's third is the
    /// distance to compare.
    #[inline(always)]
    pub(super) fn coordinates(
        &self,
        fragment: &Fragment,
        eye: Vec4,
        normal: Varying<Vec3>,
    ) -> Varying<Vec3> {
        let mut source = self.source(fragment, eye, normal);
        let is_shadow = self.generator == Generator::Shadow;
        let texel = self.texel.x * self.transformed(source).value.w;
        if is_shadow {
            source.value += fragment.triangle.normal * (SHADOW_LIFT * texel);
        }
        let homogeneous = self.transformed(source);
        let mut divided = homogeneous
            .map(Vec4::truncate)
            .times(homogeneous.map(|all| all.w).reciprocal());
        if is_shadow {
            divided.value.z = homogeneous.value.z - SHADOW_BIAS * texel;
        }
        if homogeneous.value.w > 0.0 {
            divided
        } else {
            Varying {
                value: Vec3::NAN,
                ..divided
            }
        }
    }

    #[inline(always)]
    fn transformed(&self, source: Varying<Vec3>) -> Varying<Vec4> {
        let matrix = &self.matrix;
        source
            .map(
                #[inline(always)]
                |at| matrix.x_axis * at.x + matrix.y_axis * at.y + matrix.z_axis * at.z,
            )
            .plus(matrix.w_axis)
    }

    #[inline(always)]
    fn source(&self, fragment: &Fragment, eye: Vec4, normal: Varying<Vec3>) -> Varying<Vec3> {
        let at = fragment.interpolate(
            #[inline(always)]
            |vertex| match self.generator {
                Generator::Uv => vertex.uv.extend(0.0),
                Generator::Planar | Generator::Cylindrical | Generator::Spherical => vertex.local,
                _ => vertex.world,
            },
        );
        match self.generator {
            Generator::Cylindrical | Generator::Spherical => {
                let (x, mut y, z) = (at.map(|at| at.x), at.map(|at| at.y), at.map(|at| at.z));
                if self.generator == Generator::Spherical {
                    let level = at.map(|at| at.with_y(0.0));
                    y = y
                        .angle_from(level.dot(level).sqrt())
                        .map(|angle| angle * (1.0 / PI))
                        .plus(0.5);
                }
                let turns = x.angle_from(z).map(|angle| angle * (1.0 / TAU)).plus(0.5);
                Varying {
                    value: Vec3::new(turns.value, y.value, 0.0),
                    by_x: Vec3::new(turns.by_x, y.by_x, 0.0),
                    by_y: Vec3::new(turns.by_y, y.by_y, 0.0),
                }
            }
            Generator::Normal => normal,
            Generator::Reflection => {
                let view = at.map(|at| at * eye.w).plus(-eye.truncate()).unit();
                view - normal.times(view.dot(normal)).map(|along| along * 2.0)
            }
            _ => at,
        }
    }

    /// Along s and t: a texel, or the footprint if that is larger.
    #[inline(always)]
    pub(super) fn step(&self, at: &Varying<Vec3>) -> Vec2 {
        let reach2 = at.by_x * at.by_x + at.by_y * at.by_y;
        Vec2::new(
            Lanes::max(Lanes::sqrt(reach2.x), self.texel.x),
            Lanes::max(Lanes::sqrt(reach2.y), self.texel.y),
        )
    }
}

/// `layer` is the relief's first, and `result` gives the colour of each.
#[inline(always)]
pub(super) fn with_relief(
    material: &Material,
    layer: &Layer,
    fragment: &Fragment,
    at: Varying<Vec3>,
    normal: Vec3,
    result: impl Fn(u32) -> Vec4,
) -> Vec3 {
    // The gradients of s and t on the surface, from the basis that is dual to a pixel's two steps.
    let position = fragment.position();
    let (across, down) = (position.by_y.cross(normal), normal.cross(position.by_x));
    let per_area = 1.0 / position.by_x.dot(across);
    let (along_s, along_t) = (
        (across * at.by_x.x + down * at.by_y.x) * per_area,
        (across * at.by_x.y + down * at.by_y.y) * per_area,
    );

    let strength = material.relief_strength * fragment.triangle.side;
    let bent = if material.relief == Relief::Bump {
        let slopes =
            Vec2::new(result(1).x - result(0).x, result(3).x - result(2).x) / layer.step(&at);
        normal - (along_s * slopes.x + along_t * slopes.y) * strength
    } else {
        let stored = result(0).truncate() * 2.0 - 1.0;
        let out = if layer.channels == 2 {
            Lanes::sqrt(Lanes::max(
                1.0 - stored.x * stored.x - stored.y * stored.y,
                0.0,
            ))
        } else {
            stored.z
        };
        // Green points up the picture, and t down it.
        normal * out + (unit(along_s) * stored.x - unit(along_t) * stored.y) * strength
    };
    if bent.is_finite() { unit(bent) } else { normal }
}
