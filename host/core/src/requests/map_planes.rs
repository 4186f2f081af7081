//! Moves maps between a back end and the host.

use std::sync::Arc;

use super::{Map, Plane, Session, TransferRequest};
use crate::{Few, Numbering, Result, Shape, Strided};

impl Map<'_> {
    /// The map, copied to the host if it is not there.
    pub fn on_host(&self, session: &mut dyn Session) -> Result<Self> {
        if self.on_device().is_none() {
            return Ok(self.clone());
        }
        let plane = Self::planes(session, [self].into_iter())?;
        Ok(Self::Shared(Arc::new(
            session.download(plane.to_vec())?.remove(0),
        )))
    }

    /// A plane for each map. Equal ones share theirs.
    pub fn planes<'m>(
        session: &mut dyn Session,
        maps: impl Iterator<Item = &'m Self>,
    ) -> Result<Few<Plane<'m>>>
    where
        Self: 'm,
    {
        let count = maps.size_hint().0;
        let (mut known, mut views, mut on_device) = (
            Numbering::with_capacity(count),
            Few::with_capacity(count),
            Vec::new(),
        );
        let (mut distinct, mut places) = (Few::with_capacity(count), Few::with_capacity(count));
        for map in maps {
            let array = map.on_device().unwrap_or_else(|| map.view().strided());
            let number = known.number(array.address, array);
            if number == distinct.len() && array.is_on_device {
                distinct.push((1, on_device.len()));
                on_device.push(Self::import(session, array, map.shape())?);
            } else if number == distinct.len() {
                distinct.push((0, views.len()));
                views.push(map.view());
            }
            places.push(distinct[number]);
        }
        let planes = [session.upload(&views)?, on_device];
        Ok(places
            .iter()
            .map(|&(kind, index)| planes[kind][index].clone())
            .collect())
    }

    fn import(session: &mut dyn Session, array: Strided, shape: Shape) -> Result<Plane<'static>> {
        // SAFETY: the operation borrows the array, and the engine gives it to its GPU alone.
        unsafe {
            if let Some(plane) = session.in_place(&array, shape) {
                return Ok(plane);
            }
            let plane = session.allocate(&[shape])?.remove(0);
            session.transfer(&[TransferRequest::unscaled(array, plane.strided())])?;
            Ok(plane)
        }
    }
}
