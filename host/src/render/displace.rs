//! Moves vertices along their normals, by a height map.

use std::collections::{BTreeMap, HashMap};

use glam::{DVec2, DVec3};

use super::model::Look;
use crate::{Result, Sample, Texture};
use texwarp_core::requests::scene::mesh::{Mesh, bits};

pub fn displaced(mut mesh: Mesh, looks: &[Look], textures: &[Texture]) -> Result<Mesh> {
    // For each look, its vertices with the sum and the number of their edges' extents in u and v.
    let mut reaches = BTreeMap::<usize, BTreeMap<u32, (DVec2, f64)>>::new();
    for face in mesh
        .faces
        .iter()
        .filter(|face| looks[face.look].displacement.is_some())
    {
        let [a, b, c] = mesh.corners(face).map(|vertex| vertex.uv);
        for corner in face.corners {
            let (sum, count) = reaches
                .entry(face.look)
                .or_default()
                .entry(corner)
                .or_default();
            (*sum, *count) = (*sum + a.max(b).max(c) - a.min(b).min(c), *count + 1.0);
        }
    }
    if reaches.is_empty() {
        return Ok(mesh);
    }

    // Vertices at one place move as one, so that no seam opens.
    let mut moves = HashMap::<_, (DVec3, f64)>::new();
    for (look, vertices) in reaches {
        let Some((map, strength)) = &looks[look].displacement else {
            continue;
        };
        let matrix = map.layer.matrix.as_dmat4();
        // A vertex stands for the patch around it, and is filtered over that.
        let points = vertices.iter().flat_map(|(&vertex, &(sum, count))| {
            let (uv, reach) = (mesh.vertices[vertex as usize].uv, sum / count);
            let [at, right, above] = [uv, uv + reach * DVec2::X, uv + reach * DVec2::Y]
                .map(|uv| matrix.project_point3(uv.extend(0.0)).truncate());
            [at, right - at, above - at]
                .into_iter()
                .flat_map(|pair| pair.as_vec2().to_array())
        });
        let heights = textures[map.texture]
            .sample(&Sample::new(&points.collect::<Vec<_>>(), 6).sampler(map.sampler.clone()))?;
        for (&vertex, height) in vertices
            .keys()
            .zip(heights.values().chunks(heights.channels()))
        {
            let vertex = &mesh.vertices[vertex as usize];
            let (sum, count) = moves.entry(bits(vertex.position)).or_default();
            (*sum, *count) = (
                *sum + vertex.normal.normalize_or_zero() * strength * f64::from(height[0]),
                *count + 1.0,
            );
        }
    }
    let earlier: Vec<_> = mesh
        .faces
        .iter()
        .map(|face| mesh.face_normal(face))
        .collect();
    for vertex in &mut mesh.vertices {
        vertex.position += moves
            .get(&bits(vertex.position))
            .map_or(DVec3::ZERO, |&(sum, count)| sum / count);
    }
    Ok(mesh.with_turned_normals(&earlier))
}
