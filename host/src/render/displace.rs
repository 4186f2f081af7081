//! Moves vertices along their normals, by a height map.

use std::collections::{BTreeMap, HashMap};

use glam::{DVec2, DVec3};
use texwarp_core::requests::scene::mesh::{Face, Mesh, bits};

use super::model::Look;
use crate::{Result, Sample, Texture};

pub fn displaced(mut mesh: Mesh, looks: &[Look], textures: &[Texture]) -> Result<Mesh> {
    // For each look, its vertices with the sum and the number of their edges' extents in u and v.
    let mut reaches = BTreeMap::<usize, BTreeMap<u32, (DVec2, f64)>>::new();
    let is_displaced = |face: &&Face| looks[face.look].displacement.is_some();
    for face in mesh.faces.iter().filter(is_displaced) {
        let [a, b, c] = mesh.corners(face).map(|vertex| vertex.uv);
        let vertices = reaches.entry(face.look).or_default();
        for corner in face.corners {
            let (sum, count) = vertices.entry(corner).or_default();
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
        let heights = heights.values().chunks(heights.channels());
        for (&vertex, height) in vertices.keys().zip(heights) {
            let vertex = &mesh.vertices[vertex as usize];
            let (sum, count) = moves.entry(bits(vertex.position)).or_default();
            *sum += vertex.normal.normalize_or_zero() * strength * f64::from(height[0]);
            *count += 1.0;
        }
    }
    let earlier = Vec::from_iter(mesh.faces.iter().map(|face| mesh.face_normal(face)));
    for vertex in &mut mesh.vertices {
        vertex.position += moves
            .get(&bits(vertex.position))
            .map_or(DVec3::ZERO, |&(sum, count)| sum / count);
    }
    Ok(mesh.with_turned_normals(&earlier))
}
