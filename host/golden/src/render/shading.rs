//! The colour of one face at one sample. Derivatives are central differences here, and not analytic.

use std::f64::consts::{PI, TAU};

use glam::{DMat3, DVec2, DVec3, DVec4, Vec4Swizzles};
use texwarp_core::Alpha;
use texwarp_core::requests::scene::mesh::Vertex;
use texwarp_core::requests::scene::{DrawnLook, LayerLookups, RenderPass};
use texwarp_kernels::render::combiner::{CONSTANT, Combiner, Function, PREVIOUS, PRIMARY};
use texwarp_kernels::render::coordinates::{SHADOW_BIAS, SHADOW_LIFT};
use texwarp_kernels::render::material::{Generator, Opacity, Relief, Shading};

use super::visibility::Hit;
use crate::estimate::Estimate;
use crate::host_copy::HostCopy;
use crate::patterns;
use crate::texture::{Lookup, Texture};

/// In samples.
const DIFFERENCE_STEP: f64 = 1.0 / 4096.0;

/// What `f32` may do to a coordinate, as a share of it; and to an alpha or a level of detail.
const COORDINATE_ERROR: f64 = 1.0 / (1 << 20) as f64;
const TIE_ERROR: f64 = 1.0 / (1 << 11) as f64;

pub struct Shader<'a> {
    pass: &'a RenderPass<'a>,
    /// For each layer of each surface.
    textures: Vec<Vec<Texture<'a>>>,
}

struct Point<'a> {
    pass: &'a RenderPass<'a>,
    surface: &'a DrawnLook,
    textures: &'a [Texture<'a>],
    hit: &'a Hit<'a>,
    side: f64,
    face_normal: DVec3,
    /// What the relief adds to the normal.
    bend: DVec3,
    tie: f64,
}

impl<'a> Shader<'a> {
    pub fn new(pass: &'a RenderPass<'a>, host_copy: &'a [HostCopy]) -> Self {
        let texture =
            |layer: &LayerLookups| Texture::of_copy(&host_copy[layer.texture], layer.plan.sampler);
        let textures = |surface: &DrawnLook| surface.lookups.iter().map(texture).collect();
        Self {
            pass,
            textures: pass.surfaces.iter().map(textures).collect(),
        }
    }

    /// With straight alpha.
    pub fn color(&self, hit: &Hit, tie: f64) -> DVec4 {
        let (pass, face) = (self.pass, hit.projected.face);
        let side = if hit.projected.is_front { 1.0 } else { -1.0 };
        let mut point = Point {
            pass,
            surface: &pass.surfaces[face.look],
            textures: &self.textures[face.look],
            hit,
            side,
            face_normal: pass.world.face_normal(face).normalize_or_zero() * side,
            bend: DVec3::ZERO,
            tie,
        };
        let material = &point.surface.material;
        point.bend = point.normal_with_relief() - point.normal(hit.at);

        let first = material.relief as usize;
        let texels: Vec<_> = (first..first + material.stages as usize)
            .map(|layer| point.texel(layer))
            .collect();
        let (primary, specular) = point.lighting();
        let textured = point.surface.lookups[first..first + texels.len()]
            .iter()
            .fold(primary, |previous, lookups| {
                let stage = &lookups.layer.stage;
                let [colors, alpha] = stage.combiners.map(|combiner| {
                    combine(&combiner, |source| match source {
                        CONSTANT => stage.constant.as_dvec4(),
                        PRIMARY => primary,
                        PREVIOUS => previous,
                        stage => texels[usize::from(stage)],
                    })
                });
                point.limited(colors.extend(alpha.x))
            });
        let color = point.limited(textured + specular.extend(0.0));
        let alpha = match material.opacity {
            Opacity::Opaque => 1.0,
            Opacity::Tested => f64::from(color.w + tie * TIE_ERROR >= f64::from(material.cutoff)),
            Opacity::Blended => color.w,
        };
        let distance = (pass.view.to_screen * point.vertex(hit.at).position.extend(1.0)).z;
        if pass.is_shadow_map {
            DVec3::splat(distance)
        } else {
            color.xyz()
        }
        .extend(alpha)
    }
}

/// OpenGL 2.1, table 3.22.
fn combine(combiner: &Combiner, source: impl Fn(u8) -> DVec4) -> DVec3 {
    let [a, b, c] = combiner.arguments.map(|argument| {
        let color = source(argument.source);
        let operand = match argument.takes_alpha {
            true => color.www(),
            false => color.xyz(),
        };
        if argument.one_minus {
            1.0 - operand
        } else {
            operand
        }
    });
    f64::from(combiner.scale)
        * match combiner.function {
            Function::Replace => a,
            Function::Modulate => a * b,
            Function::Add => a + b,
            Function::AddSigned => a + b - 0.5,
            Function::Interpolate => b + (a - b) * c,
            Function::Subtract => a - b,
            Function::Dot3 => DVec3::splat((2.0 * a - 1.0).dot(2.0 * b - 1.0)),
        }
}

impl Point<'_> {
    fn limited(&self, color: DVec4) -> DVec4 {
        color
            .map(|number| number.max(0.0))
            .min(DVec4::splat(self.pass.ceiling.into()).with_w(1.0))
    }

    fn corners(&self) -> [&Vertex; 3] {
        self.pass.world.corners(self.hit.projected.face)
    }

    fn vertex(&self, at: DVec2) -> Vertex {
        Vertex::mix(self.corners(), self.hit.projected.weights(at))
    }

    fn normal(&self, at: DVec2) -> DVec3 {
        self.bend
            + if self.surface.material.shading == Shading::Flat {
                self.face_normal
            } else {
                self.vertex(at).normal.normalize_or_zero() * self.side
            }
    }

    /// A function's value, and its derivatives by x and y.
    fn with_slopes(&self, function: impl Fn(DVec2) -> DVec3) -> [DVec3; 3] {
        let slope = |step: DVec2| {
            (function(self.hit.at + step * DIFFERENCE_STEP)
                - function(self.hit.at - step * DIFFERENCE_STEP))
                / (2.0 * DIFFERENCE_STEP)
        };
        [function(self.hit.at), slope(DVec2::X), slope(DVec2::Y)]
    }

    fn coordinates(&self, layer: usize, at: DVec2) -> DVec3 {
        let (layer, vertex) = (&self.surface.lookups[layer].layer, self.vertex(at));
        let (matrix, local) = (layer.matrix.as_dmat4(), vertex.local);
        // The angle goes on from the sample's own, so that a difference does not cross the seam.
        let turns = || {
            let own = self.vertex(self.hit.at).local;
            let (from, to) = (DVec2::new(own.z, own.x), DVec2::new(local.z, local.x));
            (from.to_angle() + from.perp_dot(to).atan2(from.dot(to))) / TAU + 0.5
        };
        let texel = || f64::from(layer.texel.x) * (matrix * vertex.position.extend(1.0)).w;
        let source = match layer.generator {
            Generator::Uv => vertex.uv.extend(0.0),
            Generator::Planar => local,
            Generator::Cylindrical => DVec3::new(turns(), local.y, 0.0),
            Generator::Spherical => {
                DVec3::new(turns(), local.normalize_or_zero().y.asin() / PI + 0.5, 0.0)
            }
            Generator::World => vertex.position,
            Generator::Normal => self.normal(at),
            Generator::Reflection => {
                let view = -self.to_eye(vertex.position);
                view - 2.0 * view.dot(self.normal(at)) * self.normal(at)
            }
            Generator::Shadow => {
                vertex.position + self.face_normal * f64::from(SHADOW_LIFT) * texel()
            }
        };
        let homogeneous = matrix * source.extend(1.0);
        let divided = if homogeneous.w > 0.0 {
            homogeneous.xyz() / homogeneous.w
        } else {
            DVec3::NAN
        };
        if layer.generator == Generator::Shadow {
            divided.with_z(homogeneous.z - f64::from(SHADOW_BIAS) * texel())
        } else {
            divided
        }
    }

    fn to_eye(&self, position: DVec3) -> DVec3 {
        let eye = self.pass.view.eye;
        if eye.w > 0.0 {
            eye.xyz() - position
        } else {
            eye.xyz()
        }
        .normalize_or_zero()
    }

    /// How far apart a bump map's heights are taken.
    fn step(&self, layer: usize, [_, by_x, by_y]: [DVec3; 3]) -> DVec2 {
        DVec2::new(by_x.x.hypot(by_y.x), by_x.y.hypot(by_y.y))
            .max(self.surface.lookups[layer].layer.texel.as_dvec2())
    }

    fn texel(&self, number: usize) -> DVec4 {
        let (lookups, texture) = (&self.surface.lookups[number], &self.textures[number]);
        let all @ [at, by_x, by_y] = self.with_slopes(|at| self.coordinates(number, at));
        let shift = (lookups.layer.shift.as_dvec2() * self.step(number, all)).extend(0.0)
            + self.tie * COORDINATE_ERROR * at.abs().max(DVec3::ONE);
        let [coordinates, axes] =
            [lookups.layer.coordinates, lookups.layer.axes].map(|count| count as usize);
        let row = [(at + shift, coordinates), (by_x, axes), (by_y, axes)]
            .into_iter()
            .flat_map(|(vector, count)| vector.to_array().into_iter().take(count));
        let lookup = Lookup {
            tie: self.tie * TIE_ERROR,
            ..patterns::of_point(&lookups.plan, &lookups.plan.sampler, None, row)
        };

        let coding = texture.coding();
        let value = texture.sample::<Estimate>(&lookup).value / coding.white();
        let color = match (lookups.plan.channels, coding.0.alpha) {
            (1, _) => value.xxx().extend(1.0),
            (2, Alpha::Separate) => DVec4::new(value.x, value.y, 0.0, 1.0),
            (2, _) => value.xxxy(),
            (3, _) => value.with_w(1.0),
            _ => value,
        };
        if coding.0.alpha != Alpha::Separate && color.w > 0.0 {
            (color.xyz() / color.w).extend(color.w)
        } else {
            color
        }
    }

    fn normal_with_relief(&self) -> DVec3 {
        let (material, normal) = (&self.surface.material, self.normal(self.hit.at));
        if material.relief == Relief::Smooth {
            return normal;
        }
        let [_, across, down] = self.with_slopes(|at| self.vertex(at).position);
        let all @ [_, by_x, by_y] = self.with_slopes(|at| self.coordinates(0, at));
        let to_gradient = DMat3::from_cols(across, down, normal).transpose().inverse();
        let [along_s, along_t] =
            [0, 1].map(|axis| to_gradient * DVec3::new(by_x[axis], by_y[axis], 0.0));
        let strength = f64::from(material.relief_strength) * self.side;
        let bent = if material.relief == Relief::Bump {
            let [before_s, after_s, before_t, after_t] =
                [0, 1, 2, 3].map(|layer| self.texel(layer).x);
            let step = self.step(0, all);
            normal
                - strength
                    * (along_s * (after_s - before_s) / step.x
                        + along_t * (after_t - before_t) / step.y)
        } else {
            let stored = 2.0 * self.texel(0).xyz() - 1.0;
            let out = if self.surface.lookups[0].plan.channels == 2 {
                (1.0 - stored.truncate().length_squared()).max(0.0).sqrt()
            } else {
                stored.z
            };
            normal * out
                + strength
                    * (along_s.normalize_or_zero() * stored.x
                        - along_t.normalize_or_zero() * stored.y)
        };
        if bent.is_finite() {
            bent.normalize_or_zero()
        } else {
            normal
        }
    }

    /// The primary and the specular colour.
    fn lighting(&self) -> (DVec4, DVec3) {
        let (material, at) = (&self.surface.material, self.hit.at);
        let vertex = self.vertex(at);
        let first_shadow = material.relief as usize + material.stages as usize;
        let lit_shares: Vec<_> = (first_shadow..self.textures.len())
            .map(|layer| self.texel(layer).x)
            .collect();
        let light = |position, normal, tint| self.light(position, normal, tint, &lit_shares);
        match material.shading {
            Shading::Unlit => {
                let emission = material.emission.as_dvec3().extend(0.0);
                let color = material.diffuse.as_dvec4() * vertex.color + emission;
                (self.limited(color), DVec3::ZERO)
            }
            Shading::Flat => {
                let middle = Vertex::mix(self.corners(), DVec3::splat(1.0 / 3.0));
                light(middle.position, self.normal(at), vertex.color)
            }
            Shading::Phong => light(vertex.position, self.normal(at), vertex.color),
            Shading::Gouraud => {
                let weights = self.hit.projected.weights(at).to_array();
                let mut sums = (DVec4::ZERO, DVec3::ZERO);
                for (corner, weight) in self.corners().into_iter().zip(weights) {
                    let lit = light(corner.position, corner.normal * self.side, corner.color);
                    sums = (sums.0 + lit.0 * weight, sums.1 + lit.1 * weight);
                }
                sums
            }
        }
    }

    /// OpenGL 2.1, section 2.14.1, with a local viewer.
    fn light(
        &self,
        position: DVec3,
        normal: DVec3,
        tint: DVec4,
        lit_shares: &[f64],
    ) -> (DVec4, DVec3) {
        let material = &self.surface.material;
        let (mut color, mut specular) = (material.ambient.as_dvec3(), DVec3::ZERO);
        for light in &self.pass.lights {
            let offset =
                light.position.truncate().as_dvec3() - position * f64::from(light.position.w);
            let (direction, distance) = (offset.normalize_or_zero(), offset.length());
            let cone = light.cone.as_dvec2();
            let within = ((light.axis.as_dvec3().dot(-direction) - cone.x) / (cone.y - cone.x))
                .clamp(0.0, 1.0);
            let powers = DVec3::new(1.0, distance, distance * distance);
            let dimming = light.attenuation.as_dvec3().dot(powers);
            let arriving = light.color.as_dvec3() * (3.0 * within.powi(2) - 2.0 * within.powi(3))
                / dimming
                * lit_shares.get(light.shadow as usize).unwrap_or(&1.0);
            if normal.dot(direction) + self.tie * COORDINATE_ERROR > 0.0 {
                color += material.diffuse.truncate().as_dvec3() * arriving * normal.dot(direction);
                let halfway = (direction + self.to_eye(position)).normalize_or_zero();
                specular += material.specular.as_dvec3()
                    * arriving
                    * normal.dot(halfway).max(0.0).powf(material.shininess.into());
            }
        }
        let primary = color.extend(material.diffuse.w.into()) * tint
            + material.emission.as_dvec3().extend(0.0);
        let specular = self.limited(specular.extend(0.0)).xyz();
        (self.limited(primary), specular)
    }
}
