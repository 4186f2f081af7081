//! Indexed triangles.

use std::collections::HashMap;

use glam::{DVec2, DVec3, DVec4};

use crate::{Result, require};

pub const MOST_FACES: usize = 1 << 24;

/// Faces that meet at more than 50 degrees keep a sharp edge.
const CREASE_COSINE: f64 = 0.64;

/// Beyond this many faces around a point, the rest do not count towards its normal.
const MOST_NEIGHBOURS: usize = 64;

#[derive(Clone, Copy)]
pub struct Vertex {
    pub position: DVec3,
    /// Its position before it was displaced or transformed.
    pub local: DVec3,
    pub normal: DVec3,
    /// v runs up the picture.
    pub uv: DVec2,
    pub color: DVec4,
}

impl Vertex {
    pub fn new(position: DVec3, normal: DVec3, uv: DVec2) -> Self {
        Self {
            position,
            local: position,
            normal,
            uv,
            color: DVec4::ONE,
        }
    }

    pub fn mix([a, b, c]: [&Self; 3], shares: DVec3) -> Self {
        macro_rules! mixed {
            ($($field:ident),*) => {
                Self { $($field: a.$field * shares.x + b.$field * shares.y + c.$field * shares.z),* }
            };
        }
        mixed!(position, local, normal, uv, color)
    }
}

#[derive(Clone, Copy)]
pub struct Face {
    pub corners: [u32; 3],
    pub look: usize,
    pub casts_shadow: bool,
}

#[derive(Clone, Default)]
pub struct Mesh {
    pub vertices: Vec<Vertex>,
    pub faces: Vec<Face>,
}

/// Equal for equal vectors.
pub fn bits(vector: DVec3) -> [u64; 3] {
    (vector + 0.0).to_array().map(f64::to_bits)
}

impl Mesh {
    pub fn new(
        vertices: Vec<Vertex>,
        corners: impl IntoIterator<Item = [u32; 3]>,
        look: usize,
    ) -> Self {
        let face = |corners| Face {
            corners,
            look,
            casts_shadow: true,
        };
        let faces = corners.into_iter().map(face).collect();
        Self { vertices, faces }
    }

    pub fn append(&mut self, other: Self) {
        let first = self.vertices.len() as u32;
        self.vertices.extend(other.vertices);
        self.faces.extend(other.faces.into_iter().map(|face| Face {
            corners: face.corners.map(|corner| first + corner),
            ..face
        }));
    }

    pub fn corners(&self, face: &Face) -> [&Vertex; 3] {
        face.corners.map(|corner| &self.vertices[corner as usize])
    }

    /// Out of the front, and as long as twice the area.
    pub fn face_normal(&self, face: &Face) -> DVec3 {
        let [a, b, c] = self.corners(face).map(|vertex| vertex.position);
        (b - a).cross(c - a)
    }

    /// The least and the greatest of a function of the faces' corners.
    pub fn bounds(
        &self,
        counts: impl Fn(&Face) -> bool,
        place: impl Fn(DVec3) -> DVec3,
    ) -> Option<[DVec3; 2]> {
        (self.faces.iter().filter(|face| counts(face)))
            .flat_map(|face| self.corners(face))
            .map(|vertex| place(vertex.position))
            .filter(|place| place.is_finite())
            .map(|place| [place; 2])
            .reduce(|[low, high], [place, _]| [low.min(place), high.max(place)])
    }

    /// Replaces the normals by means of the faces around each point, short of a crease.
    pub fn with_new_normals(self) -> Self {
        let undisplaced = vec![DVec3::ZERO; self.faces.len()];
        self.with_normals(&undisplaced, |_, now, _| now)
    }

    /// Turns each normal as far as the faces around it have turned from their `earlier` normals. So the
    /// facets that a smooth mesh was subdivided from do not show.
    pub fn with_turned_normals(self, earlier: &[DVec3]) -> Self {
        self.with_normals(earlier, |given, now, earlier| {
            (given.normalize_or_zero() + now - earlier).normalize_or(now)
        })
    }

    /// `choose` is given a vertex's own normal, and the mean around it now and earlier.
    fn with_normals(
        self,
        earlier: &[DVec3],
        choose: impl Fn(DVec3, DVec3, DVec3) -> DVec3,
    ) -> Self {
        let normals: Vec<_> = self
            .faces
            .iter()
            .zip(earlier)
            .map(|(face, &earlier)| [self.face_normal(face), earlier])
            .collect();
        let mut around = HashMap::<_, Vec<u32>>::new();
        for (number, face) in (0..).zip(&self.faces) {
            for place in self.corners(face).map(|vertex| bits(vertex.position)) {
                around.entry(place).or_default().push(number);
            }
        }
        let (mut vertices, mut known) = (Vec::new(), HashMap::new());
        let faces = self.faces.iter().zip(&normals).map(|(face, own)| {
            let own = own[0].normalize_or_zero();
            let corners = face.corners.map(|corner| {
                let vertex = self.vertices[corner as usize];
                let neighbours = around[&bits(vertex.position)]
                    .iter()
                    .take(MOST_NEIGHBOURS)
                    .map(|&face| normals[face as usize]);
                let smooth =
                    neighbours.filter(|[other, _]| other.dot(own) > CREASE_COSINE * other.length());
                let [now, earlier] = smooth.fold([DVec3::ZERO; 2], |[a, b], [now, earlier]| {
                    [a + now, b + earlier]
                });
                let (now, earlier) = (now.normalize_or(own), earlier.normalize_or_zero());
                let normal = choose(vertex.normal, now, earlier);
                *known.entry((corner, bits(normal))).or_insert_with(|| {
                    vertices.push(Vertex { normal, ..vertex });
                    vertices.len() as u32 - 1
                })
            });
            Face { corners, ..*face }
        });
        Self {
            faces: faces.collect(),
            vertices,
        }
    }

    /// Splits each triangle into four, this many times.
    pub fn subdivide(&mut self, times: u32) -> Result<()> {
        require!(
            self.faces.len() as f64 * 4f64.powi(times.min(99) as i32) <= MOST_FACES as f64,
            "subdividing {} triangles {times} times would make more than {MOST_FACES}",
            self.faces.len()
        );
        for _ in 0..times.min(MOST_FACES.ilog2()) {
            let mut middles = HashMap::new();
            for face in std::mem::take(&mut self.faces) {
                let [a, b, c] = face.corners;
                let [ab, bc, ca] = [(a, b), (b, c), (c, a)].map(|(from, to)| {
                    let edge = (from.min(to), from.max(to));
                    *middles.entry(edge).or_insert_with(|| {
                        let ends = [from, to, to].map(|end| &self.vertices[end as usize]);
                        let mut middle = Vertex::mix(ends, DVec3::new(0.5, 0.5, 0.0));
                        middle.normal = middle.normal.normalize_or_zero();
                        self.vertices.push(middle);
                        self.vertices.len() as u32 - 1
                    })
                });
                self.faces.extend(
                    [[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]]
                        .map(|corners| Face { corners, ..face }),
                );
            }
        }
        Ok(())
    }
}
