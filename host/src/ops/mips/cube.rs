//! The levels of a cube map, by a filter whose taps cross to the neighbouring faces.

use texwarp_core::{Layout, PixelView, Pixels, Result, require};
use texwarp_kernels::filter::cube;
use texwarp_kernels::lanes::Word;

use super::builder::{MipFilter, Mips};
use super::finish;
use crate::ops::plan::Builder;
use crate::ops::resize::Resize;

/// The widest window reaches three outputs, each of up to three texels.
const MARGIN: u32 = 9;

impl Mips {
    /// Whether a cube map's faces are filtered together. A wrap mode keeps them apart.
    pub(crate) fn crosses_faces(&self) -> bool {
        self.filter != MipFilter::Box && self.edges.wrap.is_none()
    }

    /// The later levels of each of six faces. `run` resizes a batch.
    pub(crate) fn of_cube(
        &self,
        faces: &[PixelView],
        run: impl Fn(&[Pixels], &Resize) -> Result<Vec<Pixels>>,
    ) -> Result<Vec<Vec<Pixels>>> {
        require!(
            self.nodata.is_none(),
            "a cube map with nodata takes the box filter, or a wrap mode for each face on its own"
        );
        let plan = self.plan(faces[0].shape, Layout::flat(faces[0].shape.size))?;
        let (stored, decoded) = (
            plan.meaning,
            plan.meaning.decoded().resized(plan.meaning.size)?,
        );
        let decode = |face: &PixelView| {
            Pixels::from_rows(decoded, |y, row| {
                let texels = face.row(y).chunks_exact(stored.texel_bytes());
                for (texel, bytes) in texels.zip(row.chunks_exact_mut(decoded.texel_bytes())) {
                    decoded.encode(&stored.decode(texel), bytes);
                }
            })
        };
        let mut last = faces.iter().map(decode).collect::<Result<Vec<_>>>()?;
        let mut chains = vec![Vec::new(); faces.len()];
        for level in plan.shapes() {
            let (start, end) = (f64::from(MARGIN), f64::from(MARGIN + last[0].width()));
            let halve = Resize::new(level.size[0], level.size[1]).crop(start, start, end, end);
            let padded = (0..6).map(|face| with_neighbours(&last, face));
            last = run(
                &padded.collect::<Result<Vec<_>>>()?,
                &halve.under(plan.window),
            )?;
            (chains.iter_mut().zip(&last)).for_each(|(chain, face)| chain.push(face.clone()));
        }
        let round = |(face, chain): (&PixelView, Vec<Pixels>)| {
            finish::round_levels(&plan, &face.to_pixels()?, chain.into_iter())
        };
        faces.iter().zip(chains).map(round).collect()
    }
}

/// A face of floats, with what sampling would read around it.
fn with_neighbours(faces: &[Pixels], face: i32) -> Result<Pixels> {
    let (shape, side) = (faces[0].shape, faces[0].width());
    let unfolded = |x: i32, y: i32| {
        let [x, y, face] =
            cube::unfold::<f32>(Word(x), Word(y), Word(face), side).map(|Word(i)| i as usize);
        &faces[face].view().row(y as u32)[x * shape.texel_bytes()..][..shape.texel_bytes()]
    };
    let near = |i: i32| i.clamp(0, side as i32 - 1);
    Pixels::from_rows(shape.resized([side + 2 * MARGIN; 2])?, |y, row| {
        let y = y as i32 - MARGIN as i32;
        for (x, texel) in (-(MARGIN as i32)..).zip(row.chunks_exact_mut(shape.texel_bytes())) {
            if x == near(x) || y == near(y) {
                texel.copy_from_slice(unfolded(x, y));
                continue;
            }
            let [a, b, c] = [(near(x), near(y)), (x, near(y)), (near(x), y)]
                .map(|(x, y)| glam::DVec4::from(shape.decode(unfolded(x, y)).map(f64::from)));
            shape.encode(&((a + b + c) / 3.0).as_vec4().to_array(), texel);
        }
    })
}
