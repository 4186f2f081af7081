//! The tags that say what a TIFF's channels mean.

use texwarp_core::{Alpha, Color};
use tiff::tags::Tag;

use super::tags::Directories;

/// A private tag for what TIFF has none for. It holds a version, 1, and then whether the colours are sRGB.
pub const MEANING_TAG: Tag = Tag::Unknown(65100);
pub const MEANING_VERSION: u16 = 1;

/// The values of `ExtraSamples`.
pub const EXTRA_SAMPLES: [Alpha; 3] = [Alpha::Separate, Alpha::Premultiplied, Alpha::Straight];

/// What our own tag says of the colours, and what the first extra sample is.
pub fn meaning(tiff: &mut Directories) -> (Option<Color>, Option<Alpha>) {
    let color = match tiff.get_tag_u16_vec(MEANING_TAG).as_deref() {
        Ok([MEANING_VERSION, 0, ..]) => Some(Color::Data),
        Ok([MEANING_VERSION, 1, ..]) => Some(Color::Srgb),
        _ => None,
    };
    let extra = tiff.get_tag_u16_vec(Tag::ExtraSamples).ok();
    (
        color,
        extra.and_then(|extra| EXTRA_SAMPLES.get(usize::from(*extra.first()?)).copied()),
    )
}
