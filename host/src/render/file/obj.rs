//! Wavefront OBJ meshes.

use std::collections::HashMap;
use std::path::Path;

use glam::{DVec2, DVec3};

use super::{DEFAULT_LOOK, Loader, TextFile};
use crate::Result;
use texwarp_core::requests::scene::mesh::{Mesh, Vertex};

/// A file's statements in the plain form that `tobj` reads rightly, with the line that each came from.
#[derive(Default)]
pub struct Statements {
    text: String,
    lines: Vec<usize>,
}

impl Statements {
    pub fn push(&mut self, line: usize, statement: &str) {
        self.text.extend([statement, "\n"]);
        self.lines.push(line);
    }

    /// `tobj`'s errors have no place, but it reads a line at a time and stops at a bad one.
    pub fn load<T>(
        &self,
        file: &TextFile,
        load: impl FnOnce(&mut &[u8]) -> Result<T, tobj::LoadError>,
    ) -> Result<T> {
        let mut rest = self.text.as_bytes();
        load(&mut rest).map_err(|cause| {
            let read = self.text[..self.text.len() - rest.len()].lines().count();
            file.fault(
                self.lines.get(read.saturating_sub(1)).copied().unwrap_or(1),
                cause,
            )
        })
    }
}

/// Each statement's line, keyword and the rest of it, without comments and with continued lines joined.
pub fn statements(file: &TextFile) -> impl Iterator<Item = (usize, String, String)> {
    let mut lines = (1..).zip(file.text.lines());
    std::iter::from_fn(move || {
        let (number, first) = lines.next()?;
        let mut line = first.trim().replace('\t', " ");
        while line.ends_with('\\') && !line.starts_with('#') {
            line.pop();
            line.extend([" ", lines.next().unwrap_or_default().1.trim()]);
        }
        let line = line.split(" #").next().unwrap_or_default();
        let (keyword, rest) = line.split_once(' ').unwrap_or((line, ""));
        Some((number, keyword.into(), rest.trim().into()))
    })
}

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
        for (list, text) in corner
            .split('/')
            .enumerate()
            .filter(|(_, text)| !text.is_empty())
        {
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

impl Loader<'_> {
    /// With a `look`, the file's own materials are not read.
    pub(super) fn read_obj(&mut self, path: &Path, look: Option<usize>) -> Result<Mesh> {
        let file = self.read(path)?;
        let (mut tidy, mut counts, mut form, mut libraries, mut used) = (
            Statements::default(),
            [0; 3],
            None,
            Vec::new(),
            HashMap::new(),
        );
        let mut has_colors = None;
        for (line, keyword, rest) in statements(&file) {
            match &keyword[..] {
                "v" | "vt" | "vn" => {
                    let words: Vec<_> = rest.split_whitespace().collect();
                    if let Some(word) = words
                        .iter()
                        .find(|word| !word.parse().is_ok_and(f64::is_finite))
                    {
                        return Err(
                            file.fault(line, format_args!("{word:?} is not a finite number"))
                        );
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
                    tidy.push(
                        line,
                        &format!("usemtl {}", used.entry(rest).or_insert((count, line)).0),
                    );
                }
                _ => {}
            }
        }
        // The materials are named by their numbers, and read apart so that they may come in any order.
        tidy.text.insert_str(0, "mtllib numbers\n");
        tidy.lines.insert(0, 1);
        let numbers = |_: &Path| {
            Ok((
                Vec::new(),
                (0..used.len())
                    .map(|number| (number.to_string(), number))
                    .collect(),
            ))
        };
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
    let triple =
        |list: &[f64], vertex: usize| list.get(3 * vertex..3 * vertex + 3).map(DVec3::from_slice);
    let vertices = mesh
        .positions
        .chunks_exact(3)
        .enumerate()
        .map(|(number, position)| Vertex {
            color: triple(&mesh.vertex_color, number)
                .unwrap_or(DVec3::ONE)
                .extend(1.0),
            ..Vertex::new(
                DVec3::from_slice(position),
                triple(&mesh.normals, number).unwrap_or_default(),
                mesh.texcoords
                    .get(2 * number..2 * number + 2)
                    .map_or(DVec2::ZERO, DVec2::from_slice),
            )
        });
    let part = Mesh::new(
        vertices.collect(),
        mesh.indices.as_chunks().0.iter().copied(),
        DEFAULT_LOOK,
    );
    if mesh.normals.is_empty() {
        part.with_new_normals()
    } else {
        part
    }
}
