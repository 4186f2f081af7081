//! A texture lookup: which levels it reads, and with which filter.

use super::assembly::{Alone, Crew, Footprint};
use super::boxes::{Table, WIDEST_BOX};
use super::elementary::{exp2, log2};
use super::ewa;
use super::footprint::{Ellipse, Jacobian, bounded};
use super::format::{ANY_FORMAT, Format};
use super::level::{FARTHEST, Level, Position, Surface};
use super::state::{Interpolation, Kind, Minification, Options, Route, SamplerState};
use super::taps::Taps;
use super::texel::{self, Texel};
use crate::lanes::{Int, Lanes, Mask, closure, machine};

/// Where a texture is read.
#[derive(Clone, Copy)]
pub struct Lookup<F: Lanes> {
    pub at: Position<F>,
    pub jacobian: Jacobian<F>,
    /// A layer or a face that exists, or a depth that runs from 0 to 1 through a volume.
    pub slice: F,
    /// The derivatives of the depth, in base texels.
    pub dw: [F; 2],
    /// A level of detail that stands in for the derivatives'.
    pub level: Option<F>,
    /// For a depth test, in the scale of the texture's codes.
    pub reference: F,
    /// The other lanes give the border colour.
    pub valid: F::Mask,
}

impl<F: Lanes> Lookup<F> {
    #[inline(always)]
    pub fn flat(at: Position<F>, jacobian: Jacobian<F>, valid: F::Mask) -> Self {
        let zero = F::splat(0.0);
        Self {
            at,
            jacobian,
            slice: zero,
            dw: [zero; 2],
            level: None,
            reference: zero,
            valid,
        }
    }
}

/// A texture and the way to read it.
#[derive(Clone, Copy)]
pub struct Sampler<const ROUTE: u8> {
    levels: *const Level,
    is_any_format: bool,
    pub state: SamplerState,
}

impl<const ROUTE: u8> Sampler<ROUTE> {
    /// # Safety
    /// While the sampler is in use, `levels` points to levels `0..=state.top_level`, whose surfaces
    /// are readable and hold their slices' texels in `state.format`. `VARIANT` serves that format.
    /// On a CPU, a texture of 2 GiB or more takes the variant for any format.
    #[inline(always)]
    pub unsafe fn new<const VARIANT: u8>(levels: *const Level, state: &SamplerState) -> Self {
        let state = SamplerState {
            format: state.format.fixed::<VARIANT>(),
            options: state.options.fixed(Route::numbered(ROUTE)),
            ..*state
        };
        Self {
            levels,
            is_any_format: VARIANT == ANY_FORMAT,
            state,
        }
    }

    #[inline(always)]
    pub fn format(&self) -> Format {
        self.state.format
    }

    #[inline(always)]
    pub fn size(&self) -> [u32; 2] {
        self.level(0).size
    }

    #[inline(always)]
    pub fn is_ewa(&self) -> bool {
        Route::Ewa.is(ROUTE)
            || (Route::General.is(ROUTE) && self.state.options.minification == Minification::Ewa)
    }

    #[inline(always)]
    pub fn sample<F: Lanes>(&self, lookup: &Lookup<F>) -> Texel<F> {
        let base = self.taps(0, lookup);
        let value = if const { Route::Nearest.is(ROUTE) } {
            let [x, y] = lookup.at.on_base(0.0);
            base.one(x.whole, y.whole)
        } else if const { Route::Bilinear.is(ROUTE) } {
            base.bilinear(lookup.at.on_base(0.5))
        } else if const { Route::Trilinear.is(ROUTE) } {
            blend_levels(
                self.lod(lookup),
                self.state.top_level,
                #[inline(always)]
                |index, _| self.bilinear_on(index, lookup),
            )
        } else if const { Route::Aniso.is(ROUTE) } {
            return self.assemble(
                #[inline(always)]
                || *lookup,
                Alone::default(),
            );
        } else if const { Route::Ewa.is(ROUTE) } {
            self.average(lookup)
        } else if const { Route::Rip.is(ROUTE) } {
            self.rip(lookup)
        } else if const { Route::Sat.is(ROUTE) } {
            self.box_mean(lookup)
        } else {
            self.general(lookup)
        };
        base.or_border(lookup.valid, value)
    }

    #[inline(always)]
    fn taps<F: Lanes>(&self, index: u32, lookup: &Lookup<F>) -> Taps<'_, F, ROUTE> {
        let has_layers = matches!(self.state.options.kind, Kind::Array | Kind::Cube);
        Taps {
            state: &self.state,
            level: self.level(index),
            source: self.levels.wrapping_add(index as usize),
            slice: if has_layers {
                lookup.slice.round_to_int()
            } else {
                F::Int::splat(0)
            },
            reference: lookup.reference,
            always_wraps: false,
            is_any_format: self.is_any_format,
        }
    }

    #[inline(always)]
    fn level(&self, index: u32) -> Level {
        // SAFETY: `new`'s caller vouches for the levels up to the top one, where every filter stops.
        let mut level = unsafe { machine::load_level(self.levels.add(index as usize)) };
        if !self.is_any_format && self.state.format.texel_bytes() == 4 {
            // A gather of whole words reads nothing beyond its texels.
            level.surface.gather_limit = Surface::NO_LIMIT;
        }
        level
    }

    /// The levels of a plain pyramid that a lookup reads.
    #[inline(always)]
    pub fn levels_read(&self, lookup: &Lookup<f32>) -> impl Iterator<Item = Level> {
        let lod = match Route::numbered(ROUTE) {
            Route::Nearest | Route::Bilinear => Some(0.0),
            Route::Trilinear => Some(self.lod(lookup)),
            Route::Aniso => Some(self.footprint(lookup).lod),
            Route::Ewa => Some(ewa::ideal_level(
                &self.biased(lookup).ellipse(),
                self.state.max_anisotropy,
                0.0,
            )),
            Route::Rip | Route::Sat | Route::General => None,
        };
        let levels = lod.map_or(0..0, |lod| {
            let lod = Lanes::min(lod, self.state.top_level as f32);
            lod as u32..lod as u32 + 1 + u32::from(lod > Lanes::floor(lod))
        });
        levels.map(|index| self.level(index))
    }

    #[inline(always)]
    fn bilinear_on<F: Lanes>(&self, index: u32, lookup: &Lookup<F>) -> Texel<F> {
        let taps = self.taps(index, lookup);
        taps.bilinear(lookup.at.between_centers(&taps.level))
    }

    /// OpenGL's level of detail, biased and clamped.
    #[inline(always)]
    fn lod<F: Lanes>(&self, lookup: &Lookup<F>) -> F {
        let Options {
            lod_bias,
            lod_range: [least, most],
            kind,
            rootless,
            ..
        } = self.state.options;
        let (jacobian, [wx, wy]) = (
            lookup.jacobian.scaled(1.0),
            [bounded(lookup.dw[0]), bounded(lookup.dw[1])],
        );
        let [x2, y2] = jacobian.steps2();
        let rho2 = if rootless {
            let largest = closure!(|[x, y]: [F; 2]| x.abs().max(y.abs()));
            let rho = largest(jacobian.du)
                .max(largest(jacobian.dv))
                .max(largest([wx, wy]));
            rho * rho
        } else if kind == Kind::Volume {
            wx.fma(wx, x2).max(wy.fma(wy, y2))
        } else {
            x2.max(y2)
        };
        let lod = match lookup.level {
            Some(level) => level,
            None => log2(rho2.max(F::splat(f32::MIN_POSITIVE))) * 0.5,
        };
        (lod + lod_bias).limit(least, most)
    }

    #[inline(always)]
    fn biased<F: Lanes>(&self, lookup: &Lookup<F>) -> Jacobian<F> {
        let bias = self.state.options.lod_bias;
        lookup
            .jacobian
            .scaled(if bias == 0.0 { 1.0 } else { exp2(bias) })
    }

    /// The squares of a texel's size at both ends of the range of levels, which ends at `top`.
    #[inline(always)]
    fn texel_range2(&self, top: u32) -> [f32; 2] {
        let ([least, most], top2) = (
            self.state.options.lod_range,
            f32::from_bits((127 + 2 * top) << 23),
        );
        if [least, most] == Options::PLAIN.lod_range {
            return [1.0, top2];
        }
        [exp2(2.0 * least).min(top2), exp2(2.0 * most).min(top2)]
    }

    #[inline(always)]
    pub fn footprint<F: Lanes>(&self, lookup: &Lookup<F>) -> Footprint<F> {
        let SamplerState {
            max_anisotropy,
            top_level,
            ..
        } = machine::reread(&self.state);
        Footprint::new(
            &self.biased(lookup).ellipse(),
            max_anisotropy,
            self.texel_range2(top_level),
            top_level,
        )
    }

    /// Footprint assembly. The lookup is asked for on each level: a GPU thread that is short of
    /// registers would rather work it out twice than keep it.
    #[inline(always)]
    pub fn assemble<F: Lanes>(
        &self,
        lookup: impl Fn() -> Lookup<F>,
        mut crew: impl Crew<F>,
    ) -> Texel<F> {
        let mut index = 0;
        loop {
            let lookup = lookup();
            let footprint = self.footprint(&lookup);
            let lod = footprint.lod;
            index = index.max(lod.floor().round_to_int().smallest() as u32);
            let taps = Taps {
                always_wraps: crew.always_wraps(),
                ..self.taps(index, &lookup)
            };
            let (at, here) = (
                lookup.at.between_centers(&taps.level),
                F::splat(index as f32),
            );
            let (is_fine, is_last) = (
                here.le(lod) & lod.lt(here + 1.0),
                machine::opaque(here.lt(lod).any().into()) == 0,
            );
            if taps.needs_anchor() && is_fine.any() {
                crew.set_anchor(is_fine, taps.nearest(at));
            }
            let line = footprint.line(
                index,
                at,
                (F::splat(1.0) - (lod - here).abs()).max(F::splat(0.0)),
            );
            crew.add_line(line, &taps);
            if is_last {
                let total = crew.total();
                let mean = if taps.needs_anchor() {
                    total.mean(&Some(crew.anchor()))
                } else {
                    total.mean(&None)
                };
                return taps.or_border(lookup.valid, mean);
            }
            index += 1;
        }
    }

    #[inline(always)]
    fn average<F: Lanes>(&self, lookup: &Lookup<F>) -> Texel<F> {
        let ellipse: Ellipse<F> = self.biased(lookup).ellipse();
        let ideal = ewa::ideal_level(
            &ellipse,
            self.state.max_anisotropy,
            self.state.options.lod_range[0],
        );
        let tent_share = F::select(
            F::splat(0.0).lt(ideal),
            F::splat(0.0),
            ewa::tent_share(&ellipse),
        );
        let (has_tent, has_gaussian) = (F::splat(0.0).lt(tent_share), tent_share.lt(F::splat(1.0)));

        let mut value = [F::splat(0.0); 4];
        if has_gaussian.any() {
            value = blend_levels(
                ideal,
                self.state.top_level,
                #[inline(always)]
                |index, wanted| {
                    let taps = self.taps(index, lookup);
                    ewa::average(
                        &taps,
                        self.level(0).size,
                        &ellipse,
                        ideal,
                        lookup.at.between_centers(&taps.level),
                        wanted,
                    )
                },
            );
        }
        if has_tent.any() {
            let tent = if const { Route::Ewa.is(ROUTE) } {
                self.bilinear_on(0, lookup)
            } else {
                self.interpolate(Interpolation::Linear, 0, lookup)
            };
            value = texel::select(
                has_tent,
                texel::select(has_gaussian, texel::lerp(value, tent, tent_share), tent),
                value,
            );
        }
        value
    }

    #[inline(always)]
    fn interpolate<F: Lanes>(
        &self,
        filter: Interpolation,
        index: u32,
        lookup: &Lookup<F>,
    ) -> Texel<F> {
        let taps = self.taps(index, lookup);
        filter.at(
            taps,
            index,
            lookup.at.between_centers(&taps.level),
            lookup.slice,
        )
    }

    #[inline(always)]
    fn general<F: Lanes>(&self, lookup: &Lookup<F>) -> Texel<F> {
        let (options, lod, zero) = (&self.state.options, self.lod(lookup), F::splat(0.0));
        let magnified = lod.le(zero) & F::Mask::splat(options.magnifies);
        let (mut value, level) = match options.minification {
            Minification::Base => ([zero; 4], Some(zero)),
            Minification::NearestLevel => ([zero; 4], Some(zero - (F::splat(0.5) - lod).floor())),
            Minification::TwoLevels => ([zero; 4], Some(lod)),
            Minification::Aniso => (
                self.assemble(
                    #[inline(always)]
                    || *lookup,
                    Alone::default(),
                ),
                None,
            ),
            Minification::Ewa => (self.average(lookup), None),
        };
        let (mut filter, mut wanted) = (
            options.minifying,
            !magnified & F::Mask::splat(level.is_some()),
        );
        let mut level = level.unwrap_or(zero);
        // One pass for the lanes that minify, and one for those that magnify.
        for _ in 0..1 + u32::from(options.magnifies) {
            if wanted.any() {
                let filtered = blend_levels(
                    level,
                    self.state.top_level,
                    #[inline(always)]
                    |index, _| self.interpolate(filter, index, lookup),
                );
                value = texel::select(wanted, filtered, value);
            }
            (filter, wanted, level) = (options.magnifying, magnified, zero);
        }
        value
    }

    /// The squares of the footprint's width and height, within the range of levels.
    #[inline(always)]
    fn upright2<F: Lanes>(&self, lookup: &Lookup<F>) -> [F; 2] {
        let ([across2, down2], [least2, most2]) = (
            self.biased(lookup).extents2(),
            self.texel_range2((WIDEST_BOX as u32).ilog2()),
        );
        [across2.limit(least2, most2), down2.limit(least2, most2)]
    }

    #[inline(always)]
    fn rip<F: Lanes>(&self, lookup: &Lookup<F>) -> Texel<F> {
        let ([width, height], [across2, down2]) = (self.level(0).size, self.upright2(lookup));
        let (top_x, top_y) = (31 - width.leading_zeros(), 31 - height.leading_zeros());
        blend_levels(
            log2(down2) * 0.5,
            top_y,
            #[inline(always)]
            |row, _| {
                blend_levels(
                    log2(across2) * 0.5,
                    top_x,
                    #[inline(always)]
                    |column, _| self.bilinear_on(row * (top_x + 1) + column, lookup),
                )
            },
        )
    }

    /// The mean over the upright box that is as wide and as high as the footprint.
    #[inline(always)]
    fn box_mean<F: Lanes>(&self, lookup: &Lookup<F>) -> Texel<F> {
        let (Level { surface, size, .. }, state) = (self.level(0), &self.state);
        let table = Table {
            surface,
            border: state.border,
            size,
            wrap: state.wrap,
            channels: state.format.channels,
        };
        let ([across2, down2], at, far) = (self.upright2(lookup), &lookup.at, FARTHEST as f32);
        let [u, v] = [at.offset[0].limit(-far, far), at.offset[1].limit(-far, far)];
        F::map_lanes(
            [u, v, across2.sqrt(), down2.sqrt()],
            #[inline(always)]
            |[u, v, width, height]| {
                let center = [
                    f64::from(at.origin[0]) + f64::from(u),
                    f64::from(at.origin[1]) + f64::from(v),
                ];
                // SAFETY: `new`'s caller vouches for the table.
                unsafe { table.mean(center, [width.into(), height.into()]) }
            },
        )
    }
}

/// Blends the two levels around `lod`. It visits one level at a time, so that all lanes read the
/// same surface; `filter` is told which of them want the result.
#[inline(always)]
fn blend_levels<F: Lanes>(lod: F, top: u32, filter: impl Fn(u32, F::Mask) -> Texel<F>) -> Texel<F> {
    let lod = lod.min(F::splat(top as f32));
    let coarse_share = lod - lod.floor();
    let fine = lod.floor().round_to_int();
    let coarse = F::Int::select(
        F::splat(0.0).lt(coarse_share),
        fine + F::Int::splat(1),
        fine,
    );

    let mut blend = [F::splat(0.0); 4];
    let (mut index, last) = (fine.smallest(), coarse.largest());
    while index <= last {
        let here = F::Int::splat(index);
        let wanted = !(here.lt(fine) | coarse.lt(here));
        if wanted.any() {
            let value = filter(index as u32, wanted);
            let value = texel::select(
                fine.lt(here),
                texel::lerp(blend, value, coarse_share),
                value,
            );
            blend = texel::select(wanted, value, blend);
        }
        index += 1;
    }
    blend
}
