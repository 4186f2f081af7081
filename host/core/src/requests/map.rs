//! An image that an operation reads beside its source: positions, or radii.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Plane, Session};
use crate::{PixelView, Pixels, Result};
use crate::{Shape, Strided};

#[derive(Clone, Debug)]
pub enum Map<'a> {
    Borrowed(PixelView<'a>),
    Shared(Arc<Pixels>),
    /// With the shape that it is read as. The operation borrows it for this lifetime.
    OnDevice(Strided, Shape),
}

impl Map<'_> {
    pub fn shape(&self) -> Shape {
        match self {
            Self::OnDevice(_, shape) => *shape,
            _ => self.view().shape,
        }
    }

    /// For a map on the host.
    pub fn view(&self) -> PixelView<'_> {
        match self {
            Self::Borrowed(view) => *view,
            Self::Shared(image) => image.view(),
            Self::OnDevice(..) => unreachable!("the engine gives such a map to its GPU alone"),
        }
    }

    pub fn on_device(&self) -> Option<Strided> {
        match self {
            Self::OnDevice(array, shape) => Some(array.some_channels(0..shape.channels)),
            _ => None,
        }
    }

    /// The map, copied to the host if it is not there.
    pub fn on_host(&self, session: &mut dyn Session) -> Result<Self> {
        if self.on_device().is_none() {
            return Ok(self.clone());
        }
        let plane = Self::planes(session, [self].into_iter())?;
        Ok(Self::Shared(Arc::new(session.download(plane)?.remove(0))))
    }

    /// A plane for each map. Equal ones share theirs.
    pub fn planes<'m>(
        session: &mut dyn Session,
        maps: impl Iterator<Item = &'m Self>,
    ) -> Result<Vec<Plane<'m>>>
    where
        Self: 'm,
    {
        let (mut known, mut views, mut arrays) = (HashMap::new(), Vec::new(), Vec::new());
        let places = maps.map(|map| {
            let array = map.on_device().unwrap_or_else(|| map.view().strided());
            *known
                .entry(array)
                .or_insert_with(|| match array.is_on_device {
                    true => (arrays.push((array, map.shape())), (1, arrays.len() - 1)).1,
                    false => (views.push(map.view()), (0, views.len() - 1)).1,
                })
        });
        let places: Vec<(usize, usize)> = places.collect();
        // SAFETY: the maps borrow their arrays, and the engine gives those to their GPU alone.
        let planes = [session.upload(&views)?, unsafe { session.import(&arrays) }?];
        Ok((places.into_iter())
            .map(|(kind, index)| planes[kind][index].clone())
            .collect())
    }
}
