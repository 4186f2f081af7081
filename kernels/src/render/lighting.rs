//! OpenGL's lighting, with the specular colour kept apart.

use glam::{Vec3, Vec4};

use super::fragment::Fragment;
use super::material::{Light, Material, Shading};
use super::triangle::Vertex;
use super::{element, limited, unit};
use crate::filter::elementary::{exp2, log2};
use crate::lanes::Lanes;
use crate::launch::render::Frame;

/// The primary and the specular colour. `lit_share` is asked about each shadow.
///
/// # Safety
/// The frame's lights and vertices are readable.
#[inline(always)]
pub unsafe fn colors(
    frame: &Frame,
    material: &Material,
    fragment: &Fragment,
    normal: Vec3,
    lit_share: impl Fn(u32) -> f32,
) -> (Vec4, Vec3) {
    let (triangle, tint) = (
        fragment.triangle,
        fragment.interpolate(|vertex| vertex.color).value,
    );
    if material.shading == Shading::Unlit {
        return (
            limited(
                material.diffuse * tint + material.emission.extend(0.0),
                frame.ceiling,
            ),
            Vec3::ZERO,
        );
    }
    let weights = fragment.weights.value;
    let shares = triangle.shares[0] * weights.x
        + triangle.shares[1] * weights.y
        + triangle.shares[2] * weights.z;
    // SAFETY: a triangle's originals are indices of the frame's vertices.
    let original = crate::closure!(|corner: usize| unsafe {
        element::<Vertex>(frame.vertices, triangle.originals[corner.min(2)])
    });
    let (mut primary, mut specular) = (Vec4::ZERO, Vec3::ZERO);
    for corner in 0..crate::lanes::machine::opaque(if material.shading == Shading::Gouraud {
        3
    } else {
        1
    }) {
        let (position, normal, tint, share) = match material.shading {
            Shading::Gouraud => {
                let (vertex, share) = (
                    original(corner as usize),
                    if corner == 0 {
                        shares.x
                    } else if corner == 1 {
                        shares.y
                    } else {
                        shares.z
                    },
                );
                (
                    vertex.world,
                    vertex.normal * triangle.side,
                    vertex.color,
                    share,
                )
            }
            Shading::Flat => (
                (original(0).world + original(1).world + original(2).world) * (1.0 / 3.0),
                normal,
                tint,
                1.0,
            ),
            _ => (fragment.position().value, normal, tint, 1.0),
        };
        let to_eye = unit(frame.eye.truncate() - position * frame.eye.w);
        let (mut diffuse, mut shine) = (Vec3::ZERO, Vec3::ZERO);
        for number in 0..frame.light_count {
            // SAFETY: the frame has `light_count` lights.
            let light: &Light = unsafe { element(frame.lights, number) };
            let (to_light, arriving) = light.at(position);
            let facing = normal.dot(to_light);
            if facing > 0.0 {
                let arriving = arriving
                    * if light.shadow < material.shadows {
                        lit_share(light.shadow)
                    } else {
                        1.0
                    };
                let mirroring = normal
                    .dot(unit(to_light + to_eye))
                    .limit(f32::MIN_POSITIVE, 1.0);
                (diffuse, shine) = (
                    diffuse + arriving * facing,
                    shine + arriving * exp2(material.shininess * log2(mirroring)),
                );
            }
        }
        let color = (material.ambient + material.diffuse.truncate() * diffuse)
            .extend(material.diffuse.w)
            * tint
            + material.emission.extend(0.0);
        primary += limited(color, frame.ceiling) * share;
        specular +=
            limited((material.specular * shine).extend(0.0), frame.ceiling).truncate() * share;
    }
    (primary, specular)
}

impl Light {
    /// The direction towards it, and what arrives.
    #[inline(always)]
    fn at(&self, position: Vec3) -> (Vec3, Vec3) {
        let offset = self.position.truncate() - position * self.position.w;
        let direction = unit(offset);
        let distance = offset.dot(direction);
        let spot = ((-direction.dot(self.axis) - self.cone.x) / (self.cone.y - self.cone.x))
            .limit(0.0, 1.0);
        (
            direction,
            self.color
                * (spot * spot * (3.0 - 2.0 * spot)
                    / self
                        .attenuation
                        .dot(Vec3::new(1.0, distance, distance * distance))),
        )
    }
}
