//! An image that an operation reads beside its source: positions, or radii.

use std::sync::Arc;

use crate::{PixelView, Pixels, Shape, Strided};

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
}
