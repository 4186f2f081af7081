//! The ways to draw one tile of lookups. All give the bytes of the general one.

mod bytes;
mod general;
mod interpolation;
mod patch;
mod places;
mod probes;
mod reach;

use std::ops::Range;

use texwarp_kernels::catalog::Method;
use texwarp_kernels::filter::format::{Format, FormatClass};
use texwarp_kernels::filter::level::Level;
use texwarp_kernels::filter::policy::FormatPolicy;
use texwarp_kernels::filter::state::Interpolation;
use texwarp_kernels::filter::texel::{self, Texel};
use texwarp_kernels::filter::warp::{TILE_SIDE, TileTransform};
use texwarp_kernels::lanes::closure;
use texwarp_kernels::launch::filter::FilterJob;

pub use self::general::read_lookups;
use self::patch::{Patch, Room};
pub use self::reach::Reach;
use super::copies::can_copy;
use super::lookahead::Lookahead;
use super::simd::{CACHE_LINE, Kernel, Vector, prefetch_far};
use super::{Cpu, transfer};
use texwarp_core::requests::FilterRequest;

/// Beyond this many texels for each pixel, a bilinear lookup of bytes is cheaper than their decoding.
const MOST_DECODED: u32 = 3 * TILE_SIDE * TILE_SIDE;

#[derive(Clone, Copy)]
pub struct Tile<'a> {
    pub request: &'a FilterRequest<'a>,
    pub job: &'a FilterJob,
    pub transform: TileTransform,
    pub start: [u32; 2],
    pub extent: [u32; 2],
    /// `None` if it has not been surveyed, or its lookups may lie anywhere.
    pub reach: Option<Reach>,
}

impl<'a> Tile<'a> {
    pub fn new(request: &'a FilterRequest<'a>, job: &'a FilterJob, number: usize) -> Self {
        let (start, transform) = request.tile(number);
        Self {
            request,
            job,
            transform,
            start,
            extent: [0, 1]
                .map(|axis| (job.size[axis] - start[axis]).min(request.tile_size()[axis])),
            reach: None,
        }
    }

    /// # Safety
    /// The job has this level.
    #[inline(always)]
    unsafe fn level(&self, index: u32) -> &Level {
        // SAFETY: the same contract.
        unsafe { &*(self.job.levels as *const Level).add(index as usize) }
    }

    /// Stores a batch of rows. `value` is given the format, and the number of each vector's first pixel
    /// among the [`places::Places`].
    ///
    /// # Safety
    /// The tile is this thread's to write.
    #[inline(always)]
    unsafe fn write_rows<V: Vector>(
        &self,
        format: Format,
        rows: Range<u32>,
        value: impl Fn(Format, u32) -> Texel<V>,
    ) {
        let (output, [left, top], width, first) =
            (self.job.output, self.start, self.extent[0], rows.start);
        let whole_rows = closure!(|format: Format| for y in rows.clone() {
            let row = output.address_of(left, top + y, format.texel_bytes()) as *mut u8;
            for x in (0..TILE_SIDE / V::WIDTH).map(|vector| vector * V::WIDTH) {
                let stored = format.encode(value(format, (y - first) * TILE_SIDE + x));
                // SAFETY: the same contract.
                unsafe {
                    V::store_texels(
                        row.add((x * format.texel_bytes()) as usize),
                        format.texel_bytes(),
                        V::WIDTH,
                        stored,
                    )
                };
            }
        });
        // The usual cases have loops of their own, with no branch.
        match (
            width == TILE_SIDE && !output.is_exporting(),
            format == format.verbatim(),
        ) {
            (true, true) => whole_rows(format.verbatim()),
            (true, false) if format.channels % 2 == 1 => whole_rows(Format {
                srgb: true,
                straight_alpha: false,
                ..format
            }),
            _ => {
                for y in rows.clone() {
                    for x in (0..width).step_by(V::WIDTH as usize) {
                        let texels = value(format, (y - first) * TILE_SIDE + x);
                        // SAFETY: the same contract.
                        unsafe {
                            transfer::write(&output, format, [left + x, top + y], width - x, texels)
                        };
                    }
                }
            }
        }
    }

    /// Asks for the memory that some rows of this tile will be written to.
    #[inline(always)]
    fn ask_for_output(&self, rows: Range<u32>, texel_bytes: u32) {
        let (output, [left, top]) = (&self.job.output, self.start);
        let mut row = output.address_of(left, top + rows.start, texel_bytes) as *const u8;
        for _ in rows {
            for line in (0..(TILE_SIDE * texel_bytes) as usize).step_by(CACHE_LINE) {
                prefetch_far(row.wrapping_add(line + CACHE_LINE - 1));
            }
            row = row.wrapping_add(output.pitch as usize);
        }
    }
}

/// Draws a tile that needs only the base, if there is a quick way, and says whether it did. The memory
/// of the `next` is asked for meanwhile.
///
/// # Safety
/// The job's base is readable, and the tile is this thread's to write.
pub unsafe fn draw_unshrunk(cpu: &Cpu, tile: &Tile, next: Option<&Tile>) -> bool {
    let mut is_drawn = false;
    if let Some(reach) = &tile.reach {
        Room::with(|room| {
            let kernel = Unshrunk {
                tile,
                reach,
                next,
                room,
                is_drawn: &mut is_drawn,
            };
            cpu.instructions.run(tile.job.sampler.format, kernel);
        });
    }
    is_drawn
}

/// Draws any tile.
///
/// # Safety
/// What it reads of the job's levels is readable, and it is this thread's to write.
pub unsafe fn draw(cpu: &Cpu, tile: &Tile, next: Option<&Tile>) {
    // SAFETY: the same contract.
    unsafe {
        if tile.request.sampler.method() != Method::Aniso || !probes::draw(cpu, tile, next) {
            general::draw(cpu, tile, next);
        }
    }
}

struct Unshrunk<'a> {
    tile: &'a Tile<'a>,
    reach: &'a Reach,
    next: Option<&'a Tile<'a>>,
    room: &'a mut Room,
    is_drawn: &'a mut bool,
}

impl Kernel for Unshrunk<'_> {
    #[inline(always)]
    fn run<V: Vector, T: FormatPolicy>(self) {
        let Self {
            tile,
            reach,
            next,
            room,
            is_drawn,
        } = self;
        let (sampler, state) = (tile.request.sampler, &tile.job.sampler);
        let (format, kind) = (state.format.fixed::<T>(), reach.interpolation(sampler));
        // SAFETY: `draw_unshrunk`'s caller vouches for the base and the tile. A patch holds all that
        // the lookups within the reach read.
        unsafe {
            if reach.sees_only_border(sampler, state) {
                let border = format.encode(format.trim(texel::splat::<V>(state.border)));
                for y in 0..tile.extent[1] {
                    for x in (0..tile.extent[0]).step_by(V::WIDTH as usize) {
                        let at = [tile.start[0] + x, tile.start[1] + y];
                        transfer::write_stored::<V>(
                            &tile.job.output,
                            format,
                            at,
                            tile.extent[0] - x,
                            border,
                        );
                    }
                }
                return *is_drawn = true;
            }
            let Some(kind) = kind.filter(|&kind| {
                kind != Interpolation::Nearest || can_copy(format, &tile.job.output)
            }) else {
                return;
            };
            let (base, radius) = (tile.level(0), f32::from(kind as u8) / 2.0);
            let Some(stored) = Patch::stored(state, base, reach.texels(radius), &mut room.stored)
            else {
                return;
            };
            let mut lookahead = match next.and_then(|next| next.reach) {
                Some(next) => Lookahead::over(next.corners(), base, state),
                _ => Lookahead::default(),
            };
            let before_rows = closure!(|rows: Range<u32>| if let Some(next) = next {
                lookahead.step(rows.len() as i32);
                next.ask_for_output(rows, format.texel_bytes());
            });
            let is_dear = format.srgb
                && format.channels > 1
                && stored.size[0] * stored.size[1] <= MOST_DECODED;
            *is_drawn = true;
            match kind {
                Interpolation::Nearest => bytes::copy::<V>(tile, reach, &stored, before_rows),
                Interpolation::Linear if format.class() != FormatClass::Any && !is_dear => {
                    bytes::blend::<V>(tile, reach, &stored, format, before_rows)
                }
                _ => {
                    let outline = reach.outline_in(&stored);
                    let decoded = match stored.is_decoded(format, kind) {
                        true => Some(stored),
                        false => {
                            stored.decode::<V>(format, true, outline, radius, &mut room.decoded)
                        }
                    };
                    *is_drawn = match decoded {
                        Some(patch) => {
                            interpolation::draw::<V>(tile, reach, &patch, format, kind, before_rows)
                        }
                        None => false,
                    };
                }
            }
        }
    }
}
