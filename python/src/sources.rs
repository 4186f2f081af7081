//! The images of a call.

use pyo3::intern;
use pyo3::prelude::*;
use texwarp::jobs::keywords::{Call, Few, Signature, check_room};
use texwarp::{Alpha, ArraySource, Color, NumberType};

use crate::array::{Array, tuple};
use crate::errors::{OrRaise, refused, require};
use crate::function::Given;
use crate::memory::Memory;
use crate::numpy::Ndarray;
use crate::package::{Order, step, warn};
use crate::texture::Texture;

const MAY_BE_DATA: &str = "16-bit grey is filtered as sRGB: give color=\"data\" for depths or other \
    measurements, or color=\"srgb\" for a picture";

/// An image as it can be read.
pub struct Input<'py> {
    /// An `ndarray`, a [`Memory`] or a [`Texture`].
    pub pixels: Bound<'py, PyAny>,
    pub mask: Option<Bound<'py, PyAny>>,
    /// What its numbers are, unless the call says otherwise.
    color: Color,
    pub alpha: Option<Alpha>,
    holds_labels: bool,
    /// It is torch's, whose channels usually come first.
    pub is_tensor: bool,
    /// It is one image, which stands for a stack of so many. They share its upload and its pyramid.
    pub repeats: Option<usize>,
}

/// What `texwarp._sources.describe` says of an object that is no `ndarray`: its array, unless it is on a
/// GPU; its colour and its alpha; whether it holds labels; whether it is 16-bit grey; and whether it is a tensor.
type Described<'py> = (
    Option<Bound<'py, PyAny>>,
    Option<String>,
    Option<String>,
    bool,
    bool,
    bool,
);

/// A palette's image takes `nearest` unless the call names a filter, as in Pillow.
pub fn inputs<'py>(
    signature: &'static Signature,
    images: &[Bound<'py, PyAny>],
    has_masks: bool,
    given: &mut Given<'py>,
    order: &mut Order<'py>,
) -> PyResult<Few<Input<'py>>> {
    check_room(images.len()).or_raise()?;
    let (mut inputs, mut palettes, mut has_deep_grey) = (Few::new(), 0, false);
    for image in images {
        let (py, mut input) = (image.py(), Input::bare(image.clone()));
        if has_masks {
            input.mask = Some(step!(py, _masked.mask_of(image))?);
        }
        let is_foreign = Ndarray::of(image).is_none();
        if is_foreign {
            let (array, color, alpha, holds_labels, is_deep_grey, is_tensor): Described =
                step!(py, _sources.describe(image))?.extract()?;
            input.pixels = match array {
                Some(array) => array,
                None => order.get()?.call_method1(intern!(py, "borrow"), (image,))?,
            };
            input.color = color
                .map_or(Ok(Color::Auto), |name| name.parse())
                .or_raise()?;
            input.alpha = alpha.map(|name| name.parse()).transpose().or_raise()?;
            (input.holds_labels, input.is_tensor) = (holds_labels, is_tensor);
            palettes += usize::from(holds_labels);
            has_deep_grey |= is_deep_grey;
        }
        if Ndarray::of(&input.pixels)
            .is_some_and(|array| !array.is_aligned() || array.number().is_none())
        {
            input.pixels = step!(py, _sources.readable(&input.pixels))?;
        }
        has_deep_grey |= !is_foreign
            && Ndarray::of(&input.pixels)
                .is_some_and(|array| array.axes() == 2 && array.number() == Some(NumberType::U16));
        inputs.push(input);
    }
    let function = signature.name;
    if has_deep_grey && function != "sat" && given.position("color").is_none() && !given.copies()? {
        warn(images[0].py(), MAY_BE_DATA)?;
    }
    if palettes > 0 && !matches!(function, "sat" | "sample") {
        let can_copy = matches!(function, "resize" | "warp" | "remap" | "crops");
        if can_copy && palettes == images.len() && given.position("filter").is_none() {
            let nearest = intern!(images[0].py(), "nearest").clone().into_any();
            (given.options).push((signature.keyword("filter").map_err(refused)?, nearest));
        }
        require!(
            can_copy && given.copies()?,
            PyTypeError,
            "an image of mode 1, P or PA holds labels, which only resize, warp and remap \
             pass, with filter=\"nearest\" or \"majority\". To filter it, convert it to RGB"
        );
    }
    Ok(inputs)
}

#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub view: ArraySource<'a>,
    /// A letter of NHWC for each of its axes.
    pub axes: &'a str,
    pub is_masked: bool,
}

impl<'py> Input<'py> {
    pub fn bare(pixels: Bound<'py, PyAny>) -> Self {
        Self {
            pixels,
            mask: None,
            color: Color::Auto,
            alpha: None,
            holds_labels: false,
            is_tensor: false,
            repeats: None,
        }
    }

    /// Whether its `ndarray` says where it is and what it means.
    pub fn is_bare(&self) -> bool {
        Ndarray::of(&self.pixels).is_some() && self.alpha.is_none()
    }

    pub fn axes(&self) -> usize {
        match self.pixels.cast_exact::<Memory>() {
            Ok(memory) => memory.get().array.shape.len(),
            Err(_) => Ndarray::of(&self.pixels).map_or(0, Ndarray::axes),
        }
    }

    /// `is_listed` is for an item of a list, which is never a stack.
    #[inline]
    pub fn source<'a>(
        &'a self,
        call: &Call,
        layout: Option<&'a str>,
        is_listed: bool,
    ) -> PyResult<Source<'a>> {
        let Self {
            pixels,
            mask,
            color,
            alpha,
            ..
        } = self;
        if let Ok(texture) = pixels.cast_exact::<Texture>().map(Bound::get) {
            return Ok(Source {
                view: (&texture.texture).into(),
                axes: if texture.channel_axis { "HWC" } else { "HW" },
                is_masked: false,
            });
        }
        let mut array = Array::of(pixels)?;
        let mut axes = axes_of(&array.description.shape, layout, is_listed)?;
        if let Some(count) = self.repeats {
            array.repeat(count);
            axes = ["NHW", "NHWC", "NCHW"]
                .into_iter()
                .find(|stacked| stacked[1..] == *axes)
                .unwrap_or(axes);
        }
        let number = array.description.number;
        require!(
            !number.holds_labels() || call.copies(),
            PyTypeError,
            "{number} holds labels, which only resize, warp and remap pass, with filter=\"nearest\" or \"majority\". \
             To filter it, convert it to float32"
        );
        let mut view = (array.view(axes, None)?.with_color(*color)).with_labels(self.holds_labels);
        if let Some(alpha) = alpha {
            view = view.with_alpha(*alpha);
        }
        if let Some(mask) = mask {
            let mut mask = Array::of(mask)?;
            self.repeats
                .into_iter()
                .for_each(|count| mask.repeat(count));
            let mask = mask.view(axes, None)?;
            view = view.with_mask(mask, !call.has_border()).or_raise()?;
        }
        Ok(Source {
            view: call.with_meaning(view).into(),
            axes,
            is_masked: mask.is_some(),
        })
    }
}

pub fn axes_of<'a>(shape: &[usize], layout: Option<&'a str>, is_listed: bool) -> PyResult<&'a str> {
    let mut axes = layout.unwrap_or("NHWC");
    if is_listed || (layout.is_none() && shape.len() < 4) {
        axes = axes.strip_prefix('N').unwrap_or(axes);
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
