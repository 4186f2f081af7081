//! The unit of work: one group of a job's channels, with where they come from and where they go.

use std::ops::Range;

use texwarp_core::requests::{Export, Scaling};
use texwarp_core::{Few, Region, Shape, Strided};

use super::plan::{GroupPlan, JobPlan};
use crate::engine::handle::Engine;
use crate::engine::texture::Texture;
use crate::ops::Resident;

/// A source's pixels, on the host or on a GPU.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Array {
    pub pixels: Strided,
    pub mask: Option<Strided>,
    /// The row of the source that `pixels` begin with, if they are only some of its rows.
    pub first_row: u32,
}

impl Array {
    fn map(self, view: impl Fn(Strided) -> Strided) -> Self {
        Self {
            pixels: view(self.pixels),
            mask: self.mask.map(view),
            ..self
        }
    }

    /// The parts of a region of the source, each with its place in that region.
    pub fn pieces(
        self,
        region: Region,
        source: [u32; 2],
    ) -> impl Iterator<Item = (Self, [u32; 2])> {
        region.pieces(source).map(move |(mut piece, at)| {
            piece.start[1] -= self.first_row as i32;
            let (pixels, mask) = (
                self.pixels.part(piece),
                self.mask.map(|mask| mask.part(piece)),
            );
            (
                Self {
                    pixels,
                    mask,
                    first_row: 0,
                },
                at,
            )
        })
    }
}

impl From<Strided> for Array {
    fn from(pixels: Strided) -> Self {
        Self {
            pixels,
            mask: None,
            first_row: 0,
        }
    }
}

#[derive(Clone, Copy)]
pub enum Input<'a> {
    Array(Array),
    Texture(&'a Texture),
    /// A source that stays on the host, whose pages a GPU fetches as it reads them.
    Paged(&'a Resident<'a>),
}

/// Equal for inputs that are the same memory with the same meaning.
pub type Identity = Result<Array, usize>;

impl Input<'_> {
    /// Inputs of one identity have the same.
    pub fn address(&self) -> u64 {
        match self.identity() {
            Ok(array) => array.pixels.address,
            Err(address) => address as u64,
        }
    }

    #[inline]
    pub fn identity(&self) -> Identity {
        match *self {
            Self::Array(array) => Ok(array),
            Self::Texture(texture) => Err(std::ptr::from_ref(texture).addr()),
            Self::Paged(resident) => Err(std::ptr::from_ref(resident).addr()),
        }
    }
}

impl JobPlan<'_> {
    /// A texture serves only its own engine, and only lookups if its texels are not in plain rows.
    pub fn check_input(&self, engine: &Engine, input: Input) -> texwarp_core::Result<()> {
        let filter = self.groups[0].layers[0]
            .plan
            .lookups()
            .map(|(filter, _)| filter);
        match input {
            Input::Texture(texture) => texture.check_use(engine, filter),
            _ => Ok(()),
        }
    }
}

/// Where one result of a job goes.
#[derive(Clone, Copy)]
pub struct Output<'a> {
    pub array: Strided,
    pub mask: Option<Strided>,
    /// The mean and the deviation of each channel, or none.
    pub normalization: &'a [[f64; 2]],
    /// The result is labels of another type, which are not scaled.
    pub is_cast: bool,
}

impl From<Strided> for Output<'_> {
    fn from(array: Strided) -> Self {
        Self {
            array,
            mask: None,
            normalization: &[],
            is_cast: false,
        }
    }
}

/// A part's share of an [`Output`].
#[derive(Clone, Copy)]
pub struct Destination {
    pub export: Export,
    pub mask: Option<Strided>,
}

/// Its arrays are alive, and its own to read and to write, for as long as it is.
pub struct Part<'a> {
    pub plan: GroupPlan<'a>,
    pub input: Input<'a>,
    /// One for each of the plan's results.
    pub destinations: Few<Destination>,
    pub is_verified: bool,
    /// The texture whose texels it writes, which keeps what a GPU has drawn.
    pub fills: Option<&'a Texture>,
}

impl<'a> Part<'a> {
    /// Those parts of a job that have anything to write.
    ///
    /// # Safety
    /// The input is the source that was planned for, and each output has the sizes of its result.
    /// Until the parts' work is done, nothing else writes the input or uses the outputs.
    pub unsafe fn of_job(
        plan: &JobPlan<'a>,
        input: Input<'a>,
        outputs: &[Output],
        is_verified: bool,
    ) -> impl Iterator<Item = Self> {
        let JobPlan { groups, results } = plan;
        let has_work = results.iter().any(|result| !result.is_empty());
        groups.iter().filter(move |_| has_work).map(move |plan| {
            let (group, view) = (&plan.group, |array| plan.view_of(array));
            let destination = |(result, output): (&Shape, &Output)| {
                let mask = output.mask.map(view);
                if output.is_cast {
                    // A wide label is drawn as two halves, and is cast whole.
                    let to = output.array.some_channels(group.channels.clone());
                    let drawn = match group.is_halved {
                        true => result.number,
                        false => result.as_filtered().number,
                    };
                    let export = Export::casting(drawn, to);
                    return Destination { export, mask };
                }
                let mut scaling = Scaling::NONE;
                if output.array.number != result.number {
                    (scaling.from_white, scaling.to_white) =
                        (result.number.white(), output.array.number.white());
                }
                let pairs = output.normalization.iter().skip(group.channels.start);
                (scaling.channels.iter_mut().zip(pairs)).for_each(|(place, &pair)| *place = pair);
                Destination {
                    export: Export {
                        to: view(output.array),
                        scaling,
                        labels: None,
                    },
                    mask,
                }
            };
            let input = match input {
                Input::Array(array) => Input::Array(array.map(view)),
                whole => whole,
            };
            let destinations = results.iter().zip(outputs).map(destination).collect();
            Self {
                plan: plan.clone(),
                input,
                destinations,
                is_verified,
                fills: None,
            }
        })
    }

    /// The rows of its first result.
    pub fn rows(&self) -> Range<u32> {
        0..self.destinations[0].export.to.size[1]
    }

    /// The part that makes only these rows, if its result can be cut there.
    pub fn band(&self, rows: Range<u32>) -> Option<Self> {
        let (plan, Destination { export, mask }) =
            (self.plan.band(rows.clone())?, self.destinations[0]);
        let region = Region {
            start: [0, rows.start as i32],
            size: plan.band?.size(),
        };
        let destination = Destination {
            export: Export {
                to: export.to.part(region),
                ..export
            },
            mask: mask.map(|mask| mask.part(region)),
        };
        let fills = self.fills.filter(|_| rows == self.rows());
        Some(Self {
            plan,
            destinations: Few::One(destination),
            fills,
            ..*self
        })
    }

    /// The region of the source that its layers hold.
    pub fn region(&self) -> Region {
        (self.plan.band).map_or(Region::whole(self.plan.group.shape.size), |band| {
            band.region
        })
    }

    pub fn texture(&self) -> Option<&'a Texture> {
        match self.input {
            Input::Texture(texture) => Some(texture),
            _ => None,
        }
    }
}
