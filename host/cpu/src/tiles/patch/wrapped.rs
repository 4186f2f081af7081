//! A copy of a patch that passes the edge of its level, with the wrap mode applied.

use texwarp_kernels::filter::address::Wrap;
use texwarp_kernels::filter::level::Level;
use texwarp_kernels::filter::state::SamplerState;
use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::{Int, Mask, Stored, closure};

use super::outline::{Outline, Sides};
use super::{Patch, Store};
use crate::built::assert_built;
use crate::formats::by_texel_bytes;
use crate::simd::{Staged, Vector, WIDEST, stage};
use crate::tiles::Reach;
use crate::tiles::tile::{TILE_PIXELS, Tile};

/// The rows that are wrapped at a time.
const BAND: u32 = 128;

/// The most texels in a copy that tiles share.
const MOST_SHARED: u32 = 1 << 16;

/// A vector of columns, down some rows.
#[derive(Clone, Copy)]
struct Strip<V: Vector> {
    /// In row 0 of the level, and the texels that are left of that row.
    source: *const u8,
    count: u32,
    source_pitch: usize,
    target: *mut u8,
    target_pitch: usize,
    /// Which of the texels from `source` on each lane takes, unless it takes the border.
    lanes: V::Int,
    inside: V::Mask,
}

/// Makes the copies. In a small image nearly every tile passes an edge, so tiles share one where that is less work.
#[derive(Default)]
pub struct Wrapped {
    own: Store,
    shared: Store,
    /// The address of a base, the reach of some tiles around its edges, and their number.
    neighbours: Option<(u64, Reach, u64)>,
    /// The copy for those, once it has been thought of.
    patch: Option<Option<Patch>>,
}

impl Wrapped {
    /// Tells which tiles of one job are drawn next.
    #[inline(always)]
    pub fn expect(&mut self, tiles: &[Tile]) {
        (self.neighbours, self.patch) = (None, None);
        for tile in tiles {
            let base = &tile.levels[0];
            if let Some(reach) = tile
                .reach
                .as_ref()
                .filter(|reach| reach.nears_edge(base.size))
            {
                let (_, all, count) =
                    self.neighbours
                        .get_or_insert((base.surface.address, *reach, 0));
                all.take_in(reach);
                *count += 1;
            }
        }
    }

    /// # Safety
    /// The level is readable.
    #[inline(always)]
    pub(super) unsafe fn copy<V: Vector>(
        &mut self,
        wanted: &Patch,
        state: &SamplerState,
        level: &Level,
        radius: f32,
    ) -> Option<Patch> {
        if let Some((_, reach, count)) =
            (self.neighbours.as_ref()).filter(|(base, ..)| *base == level.surface.address)
        {
            if self.patch.is_none() {
                let mut whole = Patch::over(reach, radius + 1.0, wanted.format, MOST_SHARED);
                // A narrow tile's patch is widened to the right.
                whole.size[0] += WIDEST as u32;
                let saves = *count > 1
                    && whole.texels() <= count * wanted.texels().max(TILE_PIXELS as u64) * 3 / 2;
                self.patch = Some(None);
                if saves {
                    // SAFETY: the caller vouches for the level.
                    self.patch =
                        Some(unsafe { whole.wrapped::<V>(state, level, &mut self.shared) });
                }
            }
            if let Some(Some(whole)) = &self.patch
                && (0..2).all(|axis| {
                    whole.corner[axis] <= wanted.corner[axis]
                        && wanted.last()[axis] <= whole.last()[axis]
                })
            {
                let start = whole
                    .start
                    .wrapping_add(whole.offset_of(wanted.corner) as usize);
                return Some(Patch {
                    start,
                    pitch: whole.pitch,
                    ..*wanted
                });
            }
        }
        // SAFETY: the caller vouches for the level.
        unsafe { wanted.wrapped::<V>(state, level, &mut self.own) }
    }
}

impl Patch {
    /// # Safety
    /// The level is readable.
    #[inline(always)]
    unsafe fn wrapped<V: Vector>(
        &self,
        state: &SamplerState,
        level: &Level,
        store: &mut Store,
    ) -> Option<Self> {
        stage!(V, {
            let (format, [width, height], int) = (self.format, self.size, V::Int::splat);
            let border = format.encode::<f32>(state.border);
            let is_storable = || {
                format.decode::<f32>(border).map(f32::to_bits)
                    == format.trim(state.border).map(f32::to_bits)
            };
            if state.wrap.contains(&Wrap::Border) && !is_storable() {
                return None;
            }
            // A strip may begin at any column, and is stored whole.
            let copy = self.blank(format, [width + V::WIDTH, height], store)?;
            let wrapped = closure!(|axis: usize, first: u32| {
                let (wrap, size) = (state.wrap[axis], level.size[axis]);
                let last = int(self.size[axis] as i32 - 1);
                let indices = (V::iota().round_to_int() + int(first as i32)).min(last);
                let indices = indices + int(self.corner[axis]);
                let [within, _] = wrap.apply_two::<V>([indices; 2], size, level.per_length[axis]);
                (
                    within,
                    indices.below(size) | V::Mask::splat(wrap != Wrap::Border),
                )
            });
            let (sides, bytes) = (
                Sides::new(self.outline.map(Outline::transposed)),
                format.texel_bytes(),
            );
            let mut rows = Staged::<{ BAND as usize }>::new();
            for top in (0..height).step_by(BAND as usize) {
                let bottom = height.min(top + BAND);
                for y in V::steps(top..bottom) {
                    let (within, inside) = wrapped(1, y);
                    // SAFETY: the row begins a vector of the band.
                    unsafe { rows.set(y - top, V::Int::select(inside, within, int(-1))) };
                }
                let mut x = 0;
                while x < width {
                    let (within, inside) = wrapped(0, x);
                    let (mut first, mut end) = (within.smallest(), within.largest() + 1);
                    let mut length = V::WIDTH;
                    if end - first > V::WIDTH as i32 {
                        // The strip stops at the seam of a texture that repeats.
                        // SAFETY: the vector has just been staged.
                        first = unsafe { Staged::<WIDEST>::of(within).lane(0) } as i32;
                        end = level.size[0] as i32;
                        length = (end - first) as u32;
                    }
                    let wanted = sides.columns(x, length, bottom);
                    let wanted = wanted.start.max(top)..wanted.end;
                    // A whole vector loads sooner than a part of one.
                    let left = (first as u32).min(level.size[0].saturating_sub(V::WIDTH));
                    let strip = Strip::<V> {
                        source: level.surface.address_of(left, 0, bytes) as *const u8,
                        count: level.size[0] - left,
                        source_pitch: level.surface.pitch as usize,
                        target: copy.address_of(x, wanted.start, bytes),
                        target_pitch: copy.pitch as usize,
                        lanes: within - int(left as i32),
                        inside,
                    };
                    x += length;
                    if wanted.is_empty() {
                        continue;
                    }
                    // SAFETY: the band's rows have been wrapped into the level, and the copy has these rows.
                    unsafe {
                        let rows =
                            std::slice::from_raw_parts(rows.at(wanted.start - top), wanted.len());
                        if cfg!(debug_assertions) && inside.any() {
                            for &y in rows.iter().filter(|&&y| y >= 0) {
                                assert_built(level.surface.address, [first..end, y..y + 1]);
                            }
                        }
                        let border = each!(|word| int(border[word].0));
                        by_texel_bytes!(V, |bytes| strip.copy(bytes, rows, border));
                    }
                }
            }
            Some(Self {
                size: self.size,
                ..copy
            })
        })
    }
}

impl<V: Vector> Strip<V> {
    /// # Safety
    /// The level has each of the `rows`, but for -1, which is the border. The target has room for as many.
    #[inline(always)]
    unsafe fn copy(self, bytes: u32, rows: &[i32], border: Stored<V>) {
        let has_texels = self.inside.any();
        for (i, &y) in rows.iter().enumerate() {
            // SAFETY: the load stops at the end of the level's row.
            unsafe {
                let mut texels = border;
                if y >= 0 && has_texels {
                    let source = self.source.add(y as usize * self.source_pitch);
                    let near = V::load_texels(source, bytes, self.count);
                    texels = each!(|word| V::Int::select(
                        self.inside,
                        V::permute(near[word], self.lanes),
                        border[word]
                    ));
                }
                V::store_texels(
                    self.target.add(i * self.target_pitch),
                    bytes,
                    V::WIDTH,
                    texels,
                );
            }
        }
    }
}
