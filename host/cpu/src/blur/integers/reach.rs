//! A box that is far wider than its image, as a narrower one and what it adds to every pixel alike.

use std::ops::Range;

use texwarp_kernels::filter::address::Wrap;

pub struct Reach {
    /// At most twice the size of the axis.
    pub near: u32,
    /// The texels that lie further out, on both sides together, and how often.
    pub beyond: Vec<(Range<u32>, i32)>,
}

impl Reach {
    pub fn new(wrap: Wrap, size: u32, reach: u32) -> Self {
        // A mirrored period is the axis twice, but for any ends that the copies share.
        let shared = u32::from(wrap == Wrap::Reflect101 && size > 1);
        let copies = if wrap == Wrap::Repeat { 1 } else { 2 };
        let period = copies * (size - shared);
        let near = match wrap {
            Wrap::Border | Wrap::Clamp => reach.min(size),
            Wrap::MirrorOnce => reach.min(2 * size),
            Wrap::Repeat | Wrap::Mirror | Wrap::Reflect101 => reach % period,
        };
        let (rest, periods) = ((reach - near) as i32, 2 * (reach / period) as i32);
        let [wholes, firsts, lasts] = match wrap {
            Wrap::Border => [0; 3],
            Wrap::Clamp => [0, rest, rest],
            Wrap::MirrorOnce => [0, 0, 2 * rest],
            _ => [copies as i32, -(shared as i32), -(shared as i32)].map(|times| times * periods),
        };
        let beyond = [(0..size, wholes), (0..1, firsts), (size - 1..size, lasts)];
        Self {
            near,
            beyond: beyond.into_iter().filter(|part| part.1 != 0).collect(),
        }
    }
}
