//! The box pyramid of a texture of any kind.

use texwarp_core::requests::{Axis, Plane, ResampleRequest, Session, Window};
use texwarp_core::{Layout, Outside, Result, Shape, TextureKind};

/// All levels, from `base` on.
pub fn pyramid(
    session: &mut dyn Session,
    base: Plane<'static>,
    layout: Layout,
) -> Result<Vec<Plane<'static>>> {
    let shapes = (1..layout.most_levels()).map(|level| Shape {
        size: layout.level(level).stacked_size(),
        ..base.shape
    });
    let mut levels = session.allocate(&shapes.collect::<Vec<_>>())?;
    levels.insert(0, base);
    if layout.kind == TextureKind::D3 {
        halve_volumes(session, &levels, layout)?;
    } else if levels.len() > 1 {
        halve_each(session, [(&levels[..], layout.slices)].into_iter())?;
    }
    Ok(levels)
}

/// Fills the later levels of pyramids, each of which has so many slices stacked, one slice from another.
pub fn halve_each<'p, 'a: 'p>(
    session: &mut dyn Session,
    pyramids: impl Iterator<Item = (&'p [Plane<'a>], u32)>,
) -> Result<()> {
    let mut chains = Vec::new();
    for (levels, slices) in pyramids {
        let chain = |slice| Vec::from_iter(levels.iter().map(|level| level.slice(slice, slices)));
        chains.extend((0..slices).map(chain));
    }
    session.build_pyramids(&chains.iter().map(Vec::as_slice).collect::<Vec<_>>())
}

/// Halves each slice, and then each plane that one row of every slice makes.
fn halve_volumes(
    session: &mut dyn Session,
    levels: &[Plane<'static>],
    layout: Layout,
) -> Result<()> {
    let meaning = levels[0].shape;
    let mut source = levels[0].clone();
    for (level, output) in levels.iter().enumerate().skip(1) {
        let (from, to) = (layout.level(level - 1), layout.level(level));
        let sizes = [
            Layout {
                slices: from.slices,
                ..to
            }
            .stacked_size(),
            to.stacked_size(),
        ];
        let planes = session.allocate(&sizes.map(|size| Shape {
            size,
            ..meaning.unrounded()
        }))?;
        let (flattened, carry) = (&planes[0], &planes[1]);

        let slices = (0..from.slices).map(|z| {
            (
                source.slice(z, from.slices),
                None,
                flattened.slice(z, from.slices),
            )
        });
        halve(session, meaning, &slices.collect::<Vec<_>>())?;
        let height = to.size[1];
        let cuts = (0..height).map(|y| {
            Ok((
                flattened.cut(y, height)?,
                Some(output.cut(y, height)?),
                carry.cut(y, height)?,
            ))
        });
        halve(session, meaning, &cuts.collect::<Result<Vec<_>>>()?)?;
        source = carry.clone();
    }
    Ok(())
}

/// Takes each source to the size of its rounded and unrounded outputs.
fn halve(
    session: &mut dyn Session,
    meaning: Shape,
    planes: &[(Plane, Option<Plane>, Plane)],
) -> Result<()> {
    let jobs = planes
        .iter()
        .map(|(source, output, unrounded)| ResampleRequest {
            spec: None,
            source,
            meaning,
            axes: Axis::pair(source.shape.size, unrounded.shape.size, Window::Area),
            outside: Outside::UNREAD,
            output: output.as_ref(),
            unrounded: Some(unrounded),
        });
    session.resample(&jobs.collect::<Vec<_>>())
}
