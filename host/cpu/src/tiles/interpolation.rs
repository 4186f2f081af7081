//! Reads a tile's taps from its patch, and interpolates the nearest and linearly.

use texwarp_kernels::filter::format::{Component, Format};
use texwarp_kernels::filter::level::Surface;
use texwarp_kernels::filter::texel::{Texel, each};
use texwarp_kernels::filter::warp::TILE_SIDE;
use texwarp_kernels::lanes::{Stored, closure};

use super::lookahead::Lookahead;
use super::patch::Patch;
use super::places::{Placed, Places};
use super::reach::Reach;
use super::runs::load_run;
use super::tile::Tile;
use crate::codec;
use crate::formats::{PlainFormat, by_format, by_plain_format, is_plain, plain};
use crate::simd::{Planar, Vector, stage};

#[derive(Clone, Copy)]
pub struct Interpolator {
    start: *const u8,
    pitch: isize,
    pub(super) format: Format,
    pub(super) places: Places,
}

/// Where a tile's results go.
#[derive(Clone, Copy)]
pub enum Target {
    /// Rows in the patch's format.
    Stored(Surface),
    /// Rows that begin a tile's side apart.
    Unrounded(Planar),
}

impl Interpolator {
    /// # Safety
    /// The patch holds every tap of the tile, for the methods that are called.
    #[inline(always)]
    pub unsafe fn new(tile: &Tile, reach: &Reach, patch: &Patch) -> Self {
        Self {
            start: patch.start,
            pitch: patch.pitch as isize,
            format: patch.format,
            places: Places::new(tile, reach, patch),
        }
    }

    /// The address of each lane's texel that lies so many bytes across, and rows down, from its lookup's own. It is
    /// within the patch if it is that of a tap.
    #[inline(always)]
    pub(super) fn addresses<V: Vector>(
        &self,
        placed: &Placed<V>,
        across: isize,
        down: i32,
    ) -> impl Fn(usize) -> *const u8 + Copy {
        let first = (self.start).wrapping_offset(down as isize * self.pitch + across);
        // SAFETY: a load asks only for the vector's own lanes.
        closure!(move |lane| first.wrapping_add(unsafe { placed.offset(lane) }))
    }

    /// The four texels around each lookup, in reading order.
    #[inline(always)]
    pub(super) fn square<V: Vector, T: PlainFormat>(&self, placed: &Placed<V>) -> [Texel<V>; 4] {
        // SAFETY: `new` was promised that the taps lie within the patch.
        let row = closure!(|down: i32| unsafe {
            load_run!(V, 2 * T::BYTES, self.addresses(placed, 0, down))
        });
        let rows = [row(0), row(1)];
        each!(|corner| rows[corner / 2].texel::<T>(corner % 2))
    }

    /// # Safety
    /// The output has rows, and the tile is this thread's to write.
    #[inline(always)]
    unsafe fn store<V: Vector>(
        &self,
        output: Surface,
        format: Format,
        [x, y]: [u32; 2],
        stored: Stored<V>,
    ) {
        let ([left, top], bytes) = (self.places.start, format.texel_bytes());
        let start = output.address_of(left + x, top + y, bytes) as *mut u8;
        // SAFETY: the store stops at the tile's width.
        unsafe { V::store_texels(start, bytes, self.places.extent[0] - x, stored) }
    }

    /// Stores the nearest texels. Only floats and colours can change on their way through the codec.
    ///
    /// # Safety
    /// The tile is this thread's to write.
    #[inline(always)]
    pub unsafe fn copy_nearest<V: Vector>(&self, output: Surface, lookahead: &mut Lookahead) {
        let (format, [left, top], width) = (self.format, self.places.start, self.places.extent[0]);
        // SAFETY: each store stops at the tile's width, and a patch allows 16 bytes at each texel.
        unsafe {
            if !is_plain::<V>(format) || output.is_exporting() {
                let copy = closure!(move |placed: Placed<V>| {
                    let (mut stored, [x, y]) =
                        (V::load_fours(self.addresses(&placed, 0, 0)), placed.at);
                    if format != format.verbatim() || format.component.is_float() {
                        stored = format.encode(format.decode::<V>(stored));
                    }
                    codec::store::<V>(output, format, [left + x, top + y], width - x, stored)
                });
                return stage!(
                    V,
                    self.places
                        .sweep::<V, false>(format.texel_bytes(), lookahead, copy)
                );
            }
            by_plain_format!(V, format, |T| {
                let (this, number) = (*self, plain(Component::F32, 1, false));
                let copy = closure!(|placed: Placed<V>| {
                    let ([x, y], addresses) = (placed.at, this.addresses(&placed, 0, 0));
                    // Texels that fill a quad need not be dealt out to lanes and back.
                    if const { T::BYTES == 16 } && width - x >= V::WIDTH {
                        let start = output.address_of(left + x, top + y, 16) as *mut V;
                        each!(|i| {
                            let first = i * V::WIDTH as usize / 4;
                            let numbers = V::load_quads(closure!(|quad| addresses(first + quad)));
                            start
                                .add(i)
                                .write_unaligned(V::from_bits(number.encode([numbers; 4])[0]));
                        });
                        return;
                    }
                    let run = load_run!(V, T::BYTES, addresses);
                    let stored = match const { T::FORMAT.component.is_float() } {
                        true => T::FORMAT.encode(run.texel::<T>(0)),
                        false => run.0[0],
                    };
                    this.store::<V>(output, T::FORMAT, [x, y], stored);
                });
                this.places.for_each::<V, false>(T::BYTES, lookahead, copy)
            })
        }
    }

    /// A patch that is not plain has each tap decoded.
    ///
    /// # Safety
    /// The target has room for the tile, and is this thread's to write. Unless it is unrounded and the patch is of bytes,
    /// the patch is plain.
    #[inline(always)]
    pub unsafe fn linear<V: Vector>(&self, target: Target, lookahead: &mut Lookahead) {
        let format = self.format;
        let mix = closure!(|format: Format,
                            [a, b, c, d]: [Texel<V>; 4],
                            [across, down]: [V; 2]| {
            format.lerp(format.lerp(a, b, across), format.lerp(c, d, across), down)
        });
        // SAFETY: each pixel begins a vector of the tile, whose taps lie within the patch.
        unsafe {
            match target {
                Target::Unrounded(results) if !is_plain::<V>(format) => {
                    by_format!(V, [any_rgba8, any8], |format| {
                        let (this, bytes) = (*self, format.texel_bytes());
                        let filter = closure!(|placed: Placed<V>| {
                            let row = closure!(|down: i32| load_run!(
                                V,
                                8,
                                this.addresses(&placed, 0, down)
                            ));
                            let (rows, [x, y]) = ([row(0), row(1)], placed.at);
                            let texels =
                                each!(|corner| format
                                    .decode(rows[corner / 2].stored(bytes, corner % 2)));
                            results.write(
                                format,
                                y * TILE_SIDE + x,
                                mix(format, texels, placed.fractions),
                            );
                        });
                        this.places.sweep::<V, true>(bytes, lookahead, filter)
                    })
                }
                _ => by_plain_format!(V, format, |T| {
                    let this = *self;
                    let filter = closure!(|placed: Placed<V>| {
                        let (value, [x, y]) = (
                            mix(T::FORMAT, this.square::<V, T>(&placed), placed.fractions),
                            placed.at,
                        );
                        match target {
                            Target::Unrounded(results) => {
                                results.write(T::FORMAT, y * TILE_SIDE + x, value)
                            }
                            Target::Stored(output) => {
                                this.store::<V>(output, T::FORMAT, [x, y], T::FORMAT.encode(value))
                            }
                        }
                    });
                    this.places.for_each::<V, true>(T::BYTES, lookahead, filter)
                }),
            }
        }
    }
}
