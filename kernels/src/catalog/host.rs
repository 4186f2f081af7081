//! The table as the host sees it: each kernel's module and name, and each filter's costs.

use core::marker::PhantomData;
use std::string::String;

use super::{METHODS, Method, ptx_text};
use crate::filter::format::FormatClass;
use crate::filter::warp::TileTransform;
use crate::launch::filter::{FilterJob, IndirectJob};

/// The PTX of one file under `gpu/entry`.
struct Module {
    name: &'static str,
    ptx: &'static str,
}

macro_rules! modules {
    ($($name:literal),*) => {
        static MODULES: &[Module] = &[$(Module {
            name: $name,
            ptx: include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/ptx/", $name, ".ptx")),
        }),*];
    };
}

modules!(
    "blur",
    "general",
    "gradient",
    "indirect",
    "lookup",
    "micro",
    "patch",
    "pyramid",
    "render",
    "resample",
    "summed_area",
    "texture_unit",
    "tiled",
    "tiles",
    "transfer",
    "vote",
    "warp"
);

/// An entry point that takes a `Batch<Job, Detail>`. Only the table makes one.
#[derive(Clone, Copy, Debug)]
pub struct Kernel<Job, Detail> {
    module: &'static str,
    name: &'static str,
    argument: PhantomData<fn(Job, Detail)>,
}

impl<Job, Detail> Kernel<Job, Detail> {
    fn new(module: &'static str, name: &'static str) -> Self {
        Self {
            module,
            name,
            argument: PhantomData,
        }
    }

    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Its module without the other kernels, since the driver compiles all that it is given.
    pub fn ptx(&self) -> String {
        let module = MODULES.iter().find(|module| module.name == self.module);
        ptx_text::alone(module.expect("every row's module is listed").ptx, self.name)
    }
}

/// The lookups, and the layout of texels, that a filter's kernel is compiled for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Warp,
    /// Maps and points.
    Lookup,
    /// Points, which it first sorts by their number of probes.
    Queued,
    /// Warps of texels in tiles.
    Tiled,
    /// Warps, maps and points.
    All,
    /// All of those, of compressed and virtual textures.
    Indirect,
}

/// Nanoseconds on one core.
#[derive(Clone, Copy, Debug)]
pub struct Cost {
    pub per_lookup: f64,
    /// Footprints grow long where the source shrinks.
    pub per_shrinking_lookup: f64,
    /// To build what the filter reads, unless that is a pyramid.
    pub per_source_number: f64,
}

pub(super) struct MethodRow {
    pub cost: [f64; 3],
    pub reads: fn(u32) -> u32,
    pub kernels: &'static [KernelRow],
}

pub(super) struct KernelRow {
    pub family: Family,
    pub format: FormatClass,
    pub module: &'static str,
    pub name: &'static str,
}

impl Method {
    pub fn cost(self) -> Cost {
        let [per_lookup, per_shrinking_lookup, per_source_number] = METHODS[self as usize].cost;
        Cost {
            per_lookup,
            per_shrinking_lookup,
            per_source_number,
        }
    }

    /// A bound on the texels that one lookup reads.
    pub fn most_reads(self, max_anisotropy: u32) -> u32 {
        (METHODS[self as usize].reads)(max_anisotropy)
    }

    pub const fn has_family(self, family: Family) -> bool {
        let mut rows = METHODS[self as usize].kernels;
        while let [row, rest @ ..] = rows {
            if row.family as u8 == family as u8 {
                return true;
            }
            rows = rest;
        }
        false
    }

    /// The narrowest kernel for a format, from the first of these families that serves it.
    /// [`Family::Indirect`] takes another job, and is passed over.
    pub fn kernel(
        self,
        families: &[Family],
        format: FormatClass,
    ) -> Option<Kernel<FilterJob, TileTransform>> {
        let mut direct = families
            .iter()
            .filter(|&&family| family != Family::Indirect);
        direct.find_map(|&family| self.find(family, format))
    }

    pub fn indirect_kernel(self) -> Option<Kernel<IndirectJob, TileTransform>> {
        self.find(Family::Indirect, FormatClass::Any)
    }

    fn find<Job>(self, family: Family, format: FormatClass) -> Option<Kernel<Job, TileTransform>> {
        let rows = METHODS[self as usize].kernels;
        match rows
            .iter()
            .find(|row| (row.family, row.format) == (family, format))
        {
            Some(row) => Some(Kernel::new(row.module, row.name)),
            None => self.find(family, format.wider()?),
        }
    }
}

macro_rules! filter_kernels {
    ($($policy:ty, $word:literal, {
        cost: $cost:expr,
        reads: $reads:expr,
        kernels: [$($family:ident($($format:ident),* $(; registers $limit:literal)?)),* $(,)?],
    })*) => {
        const METHODS: &[host::MethodRow] = &[$(host::MethodRow {
            cost: $cost,
            reads: $reads,
            kernels: &[$($(filter_kernel!(kernel_row, $family, $word, $format; $family, $format),)*)*],
        }),*];
    };
}

macro_rules! kernel_row {
    ($module:literal, $body:path, $job:ident, $name:expr; $family:ident, $format:ident) => {
        host::KernelRow {
            family: Family::$family,
            format: <crate::filter::policy::$format as crate::filter::policy::FormatPolicy>::CLASS,
            module: $module,
            name: $name,
        }
    };
}

macro_rules! choices {
    ($(fn $function:ident($($key:ident: $type:ty),*) -> Kernel<$job:ty, $detail:ty> in $module:literal {
        $($pattern:pat => $name:ident = $file:ident::$body:ident $(<$($policy:ty),*>)? ($($argument:expr)?)
            $(, registers $limit:literal)?;)*
    })*) => {
        $(pub fn $function($($key: $type),*) -> Kernel<$job, $detail> {
            Kernel::new($module, match ($($key),*) {
                $($pattern => stringify!($name),)*
            })
        })*

        #[cfg(test)]
        pub(super) const NAMES: &[(&str, &str)] = &[$($(($module, stringify!($name)),)*)*];
    };
}

/// The kernels that do not filter a texture.
pub mod kernels {
    use super::{Kernel, Method};
    use crate::filter::format::FormatClass;
    use crate::filter::warp::TileTransform;
    use crate::launch::filter::{MatrixJob, RetileJob, TilesJob};
    use crate::launch::gradient::{ClearJob, GradientJob, MatrixSumsJob, SpreadJob};
    use crate::launch::micro::{Micro, MicroJob};
    use crate::launch::patch::{PatchFilter, PatchJob};
    use crate::launch::pyramid::PyramidPass;
    use crate::launch::render::{FragmentJob, ResolveJob, Sort, SortJob, Step};
    use crate::launch::resample::{PassJob, ResampleJob};
    use crate::launch::summed_area::{BlurJob, BoxesJob, RunningJob, SumJob, Total};
    use crate::launch::texture_unit::{UnitFilter, UnitJob};
    use crate::launch::transfer::{CastJob, JoinJob, SplitJob, TransferJob};
    use crate::launch::vote::VoteJob;

    kernel_rows!(choices);
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::catalog::FILTERS;

    #[test]
    fn the_ptx_has_the_kernels_of_the_table_and_no_others() {
        let filters = METHODS.iter().flat_map(|method| method.kernels);
        let listed: BTreeSet<_> = (filters.map(|row| (row.module, row.name)))
            .chain(kernels::NAMES.iter().copied())
            .collect();
        let compiled = MODULES
            .iter()
            .flat_map(|module| ptx_text::kernels(module.ptx).map(|kernel| (module.name, kernel)));
        assert_eq!(listed, compiled.collect());
    }

    #[test]
    fn every_filter_has_a_kernel_for_any_pattern_and_format() {
        for method in FILTERS.iter().map(|row| row.method) {
            for family in [Family::Warp, Family::Lookup] {
                let kernel = method.kernel(&[family, Family::All], FormatClass::Any);
                assert!(kernel.is_some(), "{method:?} lacks {family:?} and All");
            }
        }
    }
}
