//! Meshes that need no file.

use std::f64::consts::TAU;

use glam::{DVec2, DVec3};
use texwarp_core::requests::scene::mesh::{Mesh, Vertex};
use texwarp_scene::names::Primitive;

const SEGMENTS: u32 = 32;

pub fn mesh(primitive: Primitive, look: usize) -> Mesh {
    let square = |across: DVec3, up: DVec3, out: f64| {
        let normal = across.cross(up);
        grid([1, 1], look, |uv| {
            let on_face = across * (2.0 * uv.x - 1.0) + up * (2.0 * uv.y - 1.0);
            (on_face + normal * out, normal)
        })
    };
    // Both sides of the seam are the same numbers, so that displacement keeps it closed.
    let around = |u: f64| {
        let (sine, cosine) = libm::sincos(TAU * (u % 1.0 - 0.5));
        DVec3::new(sine, 0.0, cosine)
    };
    let parts = match primitive {
        Primitive::Quad => vec![square(DVec3::X, DVec3::Y, 0.0)],
        Primitive::Plane => vec![square(DVec3::X, DVec3::NEG_Z, 0.0)],
        Primitive::Cube => {
            let sides =
                [DVec3::X, DVec3::NEG_Z, DVec3::NEG_X, DVec3::Z].map(|across| (across, DVec3::Y));
            sides
                .into_iter()
                .chain([(DVec3::X, DVec3::NEG_Z), (DVec3::X, DVec3::Z)])
                .map(|(across, up)| square(across, up, 1.0))
                .collect()
        }
        Primitive::Sphere => vec![grid([SEGMENTS, SEGMENTS / 2], look, |uv| {
            let (radius, down) = libm::sincos(TAU / 2.0 * uv.y);
            let point = around(uv.x) * if uv.y < 1.0 { radius } else { 0.0 } - DVec3::Y * down;
            (point, point)
        })],
        _ => vec![
            grid([SEGMENTS, 1], look, |uv| {
                (around(uv.x).with_y(2.0 * uv.y - 1.0), around(uv.x))
            }),
            grid([SEGMENTS, 1], look, |uv| {
                ((around(uv.x) * (1.0 - uv.y)).with_y(1.0), DVec3::Y)
            }),
            grid([SEGMENTS, 1], look, |uv| {
                ((around(uv.x) * uv.y).with_y(-1.0), DVec3::NEG_Y)
            }),
        ],
    };
    let mut whole = Mesh::default();
    parts.into_iter().for_each(|part| whole.append(part));
    whole
}

/// `surface` gives the position and the normal at a u and v.
fn grid([across, up]: [u32; 2], look: usize, surface: impl Fn(DVec2) -> (DVec3, DVec3)) -> Mesh {
    let vertices = (0..(across + 1) * (up + 1)).map(|number| {
        let uv = DVec2::new(
            f64::from(number % (across + 1)) / f64::from(across),
            f64::from(number / (across + 1)) / f64::from(up),
        );
        let (position, normal) = surface(uv);
        Vertex::new(position, normal, uv)
    });
    let cells = (0..across * up).map(|cell| cell + cell / across);
    let triangles = cells.flat_map(|first| {
        let above = first + across + 1;
        [[first, first + 1, above + 1], [first, above + 1, above]]
    });
    Mesh::new(vertices.collect(), triangles, look)
}
