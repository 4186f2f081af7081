//! All objects as one mesh, in the world's space.

use glam::{DMat3, DMat4, DVec3};
use texwarp_core::requests::scene::mesh::{MOST_FACES, Mesh};
use texwarp_core::require;
use texwarp_scene::names::Billboard;

use super::model::Object;
use crate::Result;

/// `camera` is the basis that billboards turn to.
pub fn flatten(objects: &[Object], camera: DMat3) -> Result<Mesh> {
    let faces: usize = objects.iter().map(|object| object.mesh.faces.len()).sum();
    require!(
        faces <= MOST_FACES,
        "the scene has {faces} triangles, and the limit is {MOST_FACES}"
    );
    let (mut world, mut transforms) = (Mesh::default(), Vec::<DMat4>::new());
    for object in objects {
        let mut transform = object.parent.map_or(object.transform, |parent| {
            transforms[parent] * object.transform
        });
        if let Some(billboard) = object.billboard {
            let right = camera.x_axis.with_y(0.0).normalize_or(DVec3::X);
            let facing = match billboard {
                Billboard::Screen => camera,
                _ => DMat3::from_cols(right, DVec3::Y, right.cross(DVec3::Y)),
            };
            let [x, y, z] =
                [0, 1, 2].map(|axis| (facing.col(axis) * transform.col(axis).length()).extend(0.0));
            transform = DMat4::from_cols(x, y, z, transform.w_axis);
        }
        transforms.push(transform);

        // The cofactors transform normals even where an axis is squashed flat.
        let [x, y, z] = [0, 1, 2].map(|axis| transform.col(axis).truncate());
        let is_mirrored = x.cross(y).dot(z) < 0.0;
        let for_normals = DMat3::from_cols(y.cross(z), z.cross(x), x.cross(y))
            * if is_mirrored { -1.0 } else { 1.0 };
        let mut mesh = object.mesh.clone();
        for vertex in &mut mesh.vertices {
            vertex.position = transform.transform_point3(vertex.position);
            vertex.normal = (for_normals * vertex.normal).normalize_or_zero();
        }
        for face in &mut mesh.faces {
            face.casts_shadow = object.casts_shadow;
            if is_mirrored {
                face.corners.swap(1, 2);
            }
        }
        world.append(mesh);
    }
    Ok(world)
}
