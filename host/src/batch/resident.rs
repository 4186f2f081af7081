//! A source in a back end's memory, with what has been derived from it.

use texwarp_kernels::filter::level::{level_count, level_size};

use crate::backend::{Plane, Session};
use crate::ops::SourceKind;
use crate::pixels::Shape;
use crate::{Result, Source};

#[derive(Clone)]
pub(crate) struct Resident<'a> {
    /// The source, then the first levels of its box pyramid.
    pub levels: Vec<Plane<'a>>,
}

impl<'a> Resident<'a> {
    pub fn new(base: Plane<'a>) -> Self {
        Self { levels: vec![base] }
    }

    pub fn base(&self) -> &Plane<'a> {
        &self.levels[0]
    }

    /// Uploads those sources that are not textures.
    pub fn of_sources(session: &mut dyn Session, sources: &[Source<'a>]) -> Result<Vec<Self>> {
        let views = sources.iter().filter_map(|source| match source.0 {
            SourceKind::Pixels(view) => Some(view),
            SourceKind::Texture(_) => None,
        });
        let mut uploaded = session.upload(&views.collect::<Vec<_>>())?.into_iter();
        let resident = sources.iter().map(|source| match source.0 {
            SourceKind::Pixels(_) => Self::new(uploaded.next().expect("each view has a plane")),
            SourceKind::Texture(texture) => texture.resident.clone(),
        });
        Ok(resident.collect())
    }

    /// For each (index, level), builds that source's pyramid down to the level or to its end.
    pub fn build_pyramids(
        session: &mut dyn Session,
        sources: &mut [Self],
        wanted: impl IntoIterator<Item = (usize, u32)>,
    ) -> Result<()> {
        let mut tops = vec![0; sources.len()];
        for (index, level) in wanted {
            tops[index] = level
                .min(level_count(sources[index].base().shape.size) - 1)
                .max(tops[index]);
        }
        let mut lacking: Vec<_> = sources.iter_mut().zip(tops).collect();
        lacking.retain(|(source, top)| source.levels.len() <= *top as usize);

        let shapes = lacking.iter().flat_map(|(source, top)| {
            let base = source.base().shape;
            (1..=*top).map(move |level| Shape {
                size: level_size(base.size, level),
                ..base
            })
        });
        let mut planes = session.allocate(&shapes.collect::<Vec<_>>())?.into_iter();
        for (source, top) in &mut lacking {
            // Unrounded values run down the whole chain, so it cannot resume from a stored level.
            source.levels.truncate(1);
            source.levels.extend(planes.by_ref().take(*top as usize));
        }
        session.build_pyramids(
            &lacking
                .iter()
                .map(|(source, _)| &source.levels[..])
                .collect::<Vec<_>>(),
        )
    }
}
