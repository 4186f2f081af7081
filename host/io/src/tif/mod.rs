//! TIFF of any layout. The `tiff` crate reads and writes the directories. Its decoder knows too few
//! kinds of pixels, so the chunks are unpacked here.

mod chunks;
mod colors;
mod read;
mod tags;
mod write;

pub use read::open;
pub use tags::read as read_tags;
pub use write::{Page, deflate, failed, is_large};

use tiff::tags::Tag;

use texwarp_core::{Alpha, Color};

pub type Decoder = tiff::decoder::Decoder<std::io::BufReader<std::fs::File>>;

/// A private tag for what TIFF has none for. It holds a version, 1, and then whether the colours are sRGB.
const MEANING_TAG: Tag = Tag::Unknown(65100);
const MEANING_VERSION: u16 = 1;

/// The values of `ExtraSamples`.
const EXTRA_SAMPLES: [Alpha; 3] = [Alpha::Separate, Alpha::Premultiplied, Alpha::Straight];

/// What our own tag says of the colours, and what the first extra sample is.
pub fn meaning(tiff: &mut Decoder) -> (Option<Color>, Option<Alpha>) {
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
