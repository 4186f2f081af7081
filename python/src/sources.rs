//! The images of a call.

use pyo3::prelude::*;
use texwarp::jobs::keywords::Call;
use texwarp::{ArraySource, Color};

use crate::array::{Array, tuple};
use crate::errors::{OrRaise, require};
use crate::texture::Texture;

/// An array or a texture; its mask; and its colour and alpha, unless the call says otherwise.
#[derive(FromPyObject)]
pub struct Given<'py>(
    Bound<'py, PyAny>,
    Option<Bound<'py, PyAny>>,
    Option<String>,
    Option<String>,
);

#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub view: ArraySource<'a>,
    /// A letter of NHWC for each of its axes.
    pub axes: &'a str,
    pub is_masked: bool,
}

impl Given<'_> {
    /// `is_listed` is for an item of a list, which is never a stack.
    pub fn source<'a>(
        &'a self,
        call: &Call,
        layout: Option<&'a str>,
        is_listed: bool,
    ) -> PyResult<Source<'a>> {
        let Self(pixels, mask, color, alpha) = self;
        if let Ok(texture) = pixels.cast::<Texture>().map(Bound::get) {
            return Ok(Source {
                view: (&texture.texture).into(),
                axes: if texture.channel_axis { "HWC" } else { "HW" },
                is_masked: false,
            });
        }
        let array = Array::of(pixels)?;
        let axes = axes_of(&array.description.shape, layout, is_listed)?;
        let number = array.description.number;
        require!(
            !number.holds_labels() || call.copies(),
            PyTypeError,
            "{number} holds labels, which only resize, warp and remap pass, with filter=\"nearest\". \
             To filter it, convert it to float32"
        );
        let color = color.as_deref().map_or(Ok(Color::Auto), str::parse);
        let mut view = array.view(axes, None)?.with_color(color.or_raise()?);
        if let Some(alpha) = alpha {
            view = view.with_alpha(alpha.parse().or_raise()?);
        }
        if let Some(mask) = mask {
            let mask = Array::of(mask)?.view(axes, None)?;
            view = view.with_mask(mask, !call.has_border()).or_raise()?;
        }
        Ok(Source {
            view: call.with_meaning(view).into(),
            axes,
            is_masked: mask.is_some(),
        })
    }
}

fn axes_of<'a>(shape: &[usize], layout: Option<&'a str>, is_listed: bool) -> PyResult<&'a str> {
    let mut axes = layout.unwrap_or("NHWC");
    if is_listed || (layout.is_none() && shape.len() < 4) {
        axes = axes.trim_start_matches('N');
    }
    if (shape.len(), axes.len()) == (2, 3) {
        axes = "HW";
    }
    let wanted = || match layout {
        Some(_) => Vec::from_iter(axes.chars().map(String::from)).join(" x "),
        None if is_listed => "H x W, H x W x C".into(),
        None => "H x W, H x W x C or N x H x W x C".into(),
    };
    require!(
        shape.len() == axes.len(),
        PyValueError,
        "an image is {}, not of shape {}",
        wanted(),
        tuple(shape)
    );
    Ok(axes)
}
