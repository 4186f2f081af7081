//! Wavefront OBJ meshes.

use std::collections::HashMap;
use std::path::Path;

use glam::{DVec2, DVec3};
use texwarp_core::requests::scene::mesh::{Mesh, Vertex};

use super::loader::{DEFAULT_LOOK, Loader};
use super::statements::{Statements, statements};
use crate::Result;

const LISTS: [(&str, &str); 3] = [
    ("v", "positions"),
    ("vt", "texture coordinates"),
    ("vn", "normals"),
];

/// Which lists a face's corners have an index into, or why they are wrong.
fn face_form(corners: &str, counts: [i64; 3]) -> Result<[bool; 3], String> {
    let mut form = None;
    for corner in corners.split_whitespace() {
        let mut has = [false; 3];
        let indices = corner.split('/').enumerate();
        for (list, text) in indices.filter(|(_, text)| !text.is_empty()) {
            let index: i64 = text
                .parse()
                .ok()
                .filter(|_| list < 3)
                .ok_or_else(|| format!("{corner:?} is no corner of a face"))?;
            if index == 0 || index.unsigned_abs() > counts[list] as u64 {
                return Err(format!(
                    "the index {index} is out of range: there are {} {} so far, counted from 1",
                    counts[list], LISTS[list].1
                ));
            }
            has[list] = true;
        }
        if !has[0] || *form.get_or_insert(has) != has {
            return Err(
                "the corners of a face must all have a position, and the same other parts".into(),
            );
        }
    }
    form.ok_or_else(|| "the face has no corners".into())
}

impl Loader {
    /// With a `look`, the file's own materials are not read.
    pub fn read_obj(&mut self, path: &Path, look: Option<usize>) -> Result<Mesh> {
        let file = self.read(path)?;
        let mut tidy = Statements::default();
        // The materials are named by their numbers, and read apart so that they may come in any order.
        tidy.push(1, "mtllib numbers");
        let (mut libraries, mut used) = (Vec::new(), HashMap::new());
        let (mut counts, mut form, mut has_colors) = ([0; 3], None, None);
        for (line, keyword, rest) in statements(&file) {
            match &keyword[..] {
                "v" | "vt" | "vn" => {
                    let words: Vec<_> = rest.split_whitespace().collect();
                    let is_finite = |word: &str| word.parse().is_ok_and(f64::is_finite);
                    if let Some(word) = words.iter().find(|word| !is_finite(word)) {
                        return Err(file.fault(line, format!("{word:?} is not a finite number")));
                    }
                    counts[LISTS.iter().position(|list| list.0 == keyword).unwrap_or(0)] += 1;
                    // The first position decides whether there are colours, which then line up.
                    let tidied = match (&keyword[..], words.len()) {
                        ("vt", 1) => format!("{rest} 0"),
                        ("v", count) => match (*has_colors.get_or_insert(count >= 6), count) {
                            (true, 3) => format!("{rest} 1 1 1"),
                            (colored, 6..) => words[..if colored { 6 } else { 3 }].join(" "),
                            _ => rest,
                        },
                        _ => rest,
                    };
                    tidy.push(line, &format!("{keyword} {tidied}"));
                }
                "f" => {
                    // `tobj` misaligns the lists of a group whose faces differ in form.
                    let own = face_form(&rest, counts).map_err(|cause| file.fault(line, cause))?;
                    if form.replace(own) != Some(own) {
                        tidy.push(line, "g");
                    }
                    tidy.push(line, &format!("f {rest}"));
                }
                "mtllib" if look.is_none() => libraries.push((line, rest)),
                "usemtl" if look.is_none() && !rest.is_empty() => {
                    let count = used.len();
                    let (number, _) = used.entry(rest).or_insert((count, line));
                    tidy.push(line, &format!("usemtl {number}"));
                }
                _ => {}
            }
        }
        let numbered = || (0..used.len()).map(|number| (number.to_string(), number));
        let numbers = |_: &Path| Ok((Vec::new(), numbered().collect()));
        let options = tobj::LoadOptions {
            single_index: true,
            triangulate: true,
            ignore_points: true,
            ignore_lines: true,
        };
        let (models, _) = tidy.load(&file, |text| tobj::load_obj_buf(text, &options, numbers))?;
        let parts: Vec<_> = models
            .iter()
            .map(|model| (model.mesh.material_id, part(&model.mesh)))
            .collect();
        let bounds = parts
            .iter()
            .filter_map(|(_, part)| part.bounds(|_| true, |at| at))
            .reduce(|[low, high], [least, most]| [low.min(least), high.max(most)]);
        let [low, high] = bounds.ok_or_else(|| file.fault(1, "it has no faces"))?;

        let looks = self.read_materials(&file, &libraries, used, low.distance(high))?;
        let mut mesh = Mesh::default();
        for (material, mut part) in parts {
            let look = look
                .or(material.map(|number| looks[number]))
                .unwrap_or(DEFAULT_LOOK);
            part.faces.iter_mut().for_each(|face| face.look = look);
            mesh.append(part);
        }
        Ok(mesh)
    }
}

fn part(mesh: &tobj::Mesh) -> Mesh {
    let vertex = |number: usize| {
        let triple = |list: &[f64]| {
            list.as_chunks()
                .0
                .get(number)
                .copied()
                .map(DVec3::from_array)
        };
        let uv = mesh.texcoords.as_chunks().0.get(number).copied();
        let [position, normal] =
            [&mesh.positions, &mesh.normals].map(|list| triple(list).unwrap_or_default());
        Vertex {
            color: triple(&mesh.vertex_color).unwrap_or(DVec3::ONE).extend(1.0),
            ..Vertex::new(position, normal, uv.map_or(DVec2::ZERO, DVec2::from_array))
        }
    };
    let vertices = (0..mesh.positions.len() / 3).map(vertex).collect();
    let triangles = mesh.indices.as_chunks().0.iter().copied();
    let part = Mesh::new(vertices, triangles, DEFAULT_LOOK);
    if mesh.normals.is_empty() {
        part.with_new_normals()
    } else {
        part
    }
}
