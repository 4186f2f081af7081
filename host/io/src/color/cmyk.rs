//! Ink to sRGB.

use moxcms::{ColorProfile, Layout, TransformOptions};

use texwarp_core::{ComponentType, Notice};

use crate::color::profile;

/// By JFIF's equations.
pub fn rgb_of_ycbcr(stored: [u8; 3]) -> [u8; 3] {
    let [luma, blue, red] = stored.map(f32::from);
    let (blue, red) = (blue - 128.0, red - 128.0);
    [
        1.402 * red,
        -0.344_136 * blue - 0.714_136 * red,
        1.772 * blue,
    ]
    .map(|offset| (luma + offset + 0.5) as u8)
}

/// Turns rows of ink, with 0 for none, into sRGB: by a profile, or else as ideal inks.
pub struct Inks {
    transform: Option<Transform>,
    component: ComponentType,
}

type Transform = Box<dyn Fn(&[u8], &mut [u8]) -> bool + Send + Sync>;

impl Inks {
    /// `component` is `U8` or `U16`. A profile that does not serve gets a notice.
    pub fn new(icc: Option<Vec<u8>>, component: ComponentType, notices: &mut Vec<Notice>) -> Self {
        let transform = (icc.as_ref())
            .filter(|icc| profile::describes(icc, 4))
            .and_then(|icc| transform(icc, component));
        notices.extend((icc.is_some() && transform.is_none()).then(profile::unfit));
        Self {
            transform,
            component,
        }
    }

    /// For a row whose pixels have so many `samples`. What follows the inks is kept.
    pub fn to_srgb_before_extras(&self, stored: &[u8], samples: usize, row: &mut [u8]) {
        let size = self.component.bytes();
        let (pixels, outputs) = (
            stored.chunks_exact(samples * size),
            row.chunks_exact_mut((samples - 1) * size),
        );
        // Words, so that either type of number is aligned.
        let mut dense = vec![0u16; 2 * size * pixels.len()];
        let mut colors = vec![0u16; 2 * size * pixels.len()];
        let dense: &mut [u8] = bytemuck::cast_slice_mut(&mut dense);
        let colors = &mut bytemuck::cast_slice_mut(&mut colors)[..3 * size * pixels.len()];
        (dense.chunks_exact_mut(4 * size).zip(pixels.clone()))
            .for_each(|(to, from)| to.copy_from_slice(&from[..4 * size]));
        self.to_srgb(dense, colors);
        for ((from, to), color) in pixels.zip(outputs).zip(colors.chunks_exact(3 * size)) {
            to[..3 * size].copy_from_slice(color);
            to[3 * size..].copy_from_slice(&from[4 * size..]);
        }
    }

    /// Both rows are aligned for the component type.
    pub fn to_srgb(&self, inks: &[u8], colors: &mut [u8]) {
        if (self.transform.as_ref()).is_some_and(|transform| transform(inks, colors)) {
            return;
        }
        if self.component == ComponentType::U8 {
            for (&[cyan, magenta, yellow, black], color) in
                inks.as_chunks().0.iter().zip(colors.as_chunks_mut().0)
            {
                *color = [cyan, magenta, yellow]
                    .map(|ink| ((u32::from(!ink) * u32::from(!black) + 127) / 255) as u8);
            }
            return;
        }
        let (component, white) = (self.component, self.component.white());
        let bytes = component.bytes();
        let pixels = inks.chunks_exact(4 * bytes);
        for (inks, colors) in pixels.zip(colors.chunks_exact_mut(3 * bytes)) {
            let under_black = 1.0 - component.read(&inks[3 * bytes..]) / white;
            for (ink, color) in inks.chunks_exact(bytes).zip(colors.chunks_exact_mut(bytes)) {
                component.write((white - component.read(ink)) * under_black, color);
            }
        }
    }
}

fn transform(icc: &[u8], component: ComponentType) -> Option<Transform> {
    let profile = ColorProfile::new_from_slice(icc).ok()?;
    let (srgb, options) = (ColorProfile::new_srgb(), TransformOptions::default());
    // moxcms calls any four channels RGBA.
    let (from, to) = (Layout::Rgba, Layout::Rgb);
    if component == ComponentType::U8 {
        let narrow = profile
            .create_transform_8bit(from, &srgb, to, options)
            .ok()?;
        return Some(Box::new(move |inks, colors| {
            narrow.transform(inks, colors).is_ok()
        }));
    }
    let wide = profile
        .create_transform_16bit(from, &srgb, to, options)
        .ok()?;
    Some(Box::new(move |inks, colors| {
        let (inks, colors) = (bytemuck::cast_slice(inks), bytemuck::cast_slice_mut(colors));
        wide.transform(inks, colors).is_ok()
    }))
}
