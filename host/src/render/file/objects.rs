//! The objects of a .toml scene.

use std::collections::HashMap;

use glam::{DMat4, DVec2, DVec3, DVec4};
use texwarp_core::requests::scene::mesh::{Mesh, Vertex};
use texwarp_core::require;
use texwarp_scene::Spanned;
use texwarp_scene::keys::ObjectKeys;
use texwarp_scene::values::{Numbers, rotation};

use super::loader::{DEFAULT_LOOK, Loader};
use super::text_file::TextFile;
use crate::render::displace::displaced;
use crate::render::model::Object;
use crate::render::shapes;
use crate::{Error, Result};

impl Loader {
    /// `names` are those of the objects before it, and gain its own.
    pub fn object(
        &mut self,
        file: &TextFile,
        keys: &ObjectKeys,
        looks: &HashMap<&str, usize>,
        names: &mut HashMap<String, usize>,
    ) -> Result<Object> {
        let look = file.optional(&keys.material, |name| {
            let look = looks.get(&name[..]).copied();
            look.ok_or_else(|| Error::invalid(format_args!("there is no [material.{name}]")))
        })?;
        let parent = file.optional(&keys.parent, |name| {
            names.get(name).copied().ok_or_else(|| {
                Error::invalid(format_args!("no object before this one is named {name:?}"))
            })
        })?;
        file.optional(&keys.name, |name| {
            let earlier = names.insert(name.clone(), self.scene.objects.len());
            require!(earlier.is_none(), "two objects are named {name:?}");
            Ok(())
        })?;

        let has_lists = keys.normals.is_some()
            || keys.uvs.is_some()
            || keys.colors.is_some()
            || keys.triangles.is_some();
        require!(
            !has_lists || keys.positions.is_some(),
            "normals, uvs, colors and triangles need positions"
        );
        let mut mesh = match (&keys.mesh, keys.shape, &keys.positions) {
            (None, None, None) => Mesh::default(),
            (Some(name), None, None) => {
                file.about(name, |name| self.read_obj(&file.beside(name), look))?
            }
            (None, Some(shape), None) => shapes::mesh(shape.0, look.unwrap_or(DEFAULT_LOOK)),
            (None, None, Some(positions)) => {
                self.listed_mesh(file, keys, positions, look.unwrap_or(DEFAULT_LOOK))?
            }
            _ => {
                return Err(Error::invalid(
                    "an object has one of mesh, shape and positions, not several",
                ));
            }
        };
        file.optional(&keys.subdivide, |&times| mesh.subdivide(times))?;

        let [x, y, z] = keys.rotate.map_or([0.0; 3], |angles| angles.0);
        let matrix = keys.matrix.map_or(DMat4::IDENTITY, Numbers::matrix);
        require!(
            matrix.row(3) == DVec4::W,
            "the last row of an object's matrix is 0, 0, 0, 1"
        );
        let placed = DMat4::from_translation(keys.translate.map_or(DVec3::ZERO, |by| by.0.into()))
            * rotation(2, z)
            * rotation(1, y)
            * rotation(0, x);
        Ok(Object {
            mesh: displaced(mesh, &self.scene.looks, &self.scene.textures)?,
            transform: matrix
                * placed
                * DMat4::from_scale(keys.scale.map_or(DVec3::ONE, |by| by.0.into())),
            parent,
            billboard: keys.billboard.map(|billboard| billboard.0),
            casts_shadow: keys.casts_shadow.unwrap_or(true),
        })
    }

    fn listed_mesh(
        &self,
        file: &TextFile,
        keys: &ObjectKeys,
        positions: &[Numbers<3>],
        look: usize,
    ) -> Result<Mesh> {
        let mut vertices: Vec<_> = positions
            .iter()
            .map(|at| Vertex::new(at.0.into(), DVec3::ZERO, DVec2::ZERO))
            .collect();
        fill(file, &keys.normals, &mut vertices, |vertex, normal| {
            vertex.normal = normal.0.into()
        })?;
        fill(file, &keys.uvs, &mut vertices, |vertex, uv| {
            vertex.uv = uv.0.into()
        })?;
        fill(file, &keys.colors, &mut vertices, |vertex, color| {
            vertex.color = self.linear(color).as_dvec4()
        })?;
        let triangles = keys
            .triangles
            .as_ref()
            .ok_or_else(|| Error::invalid("positions need triangles"))?;
        let count = positions.len();
        let checked = triangles.iter().map(|triangle| {
            file.about(triangle, |corners| {
                for corner in corners.0 {
                    require!((corner as usize) < count, "the index {corner} is out of range: there are {count} positions, counted from 0");
                }
                Ok(corners.0)
            })
        });
        let mesh = Mesh::new(vertices, checked.collect::<Result<Vec<_>>>()?, look);
        Ok(if keys.normals.is_some() {
            mesh
        } else {
            mesh.with_new_normals()
        })
    }
}

/// Gives each vertex its item of a list, if there is one.
fn fill<T: Copy>(
    file: &TextFile,
    list: &Option<Spanned<Vec<T>>>,
    vertices: &mut [Vertex],
    set: impl Fn(&mut Vertex, T),
) -> Result<()> {
    let filled = file.optional(list, |list| {
        let (wanted, given) = (vertices.len(), list.len());
        require!(
            given == wanted,
            "there are {wanted} positions, and {given} of these"
        );
        for (vertex, &value) in vertices.iter_mut().zip(list) {
            set(vertex, value);
        }
        Ok(())
    });
    filled.map(drop)
}
