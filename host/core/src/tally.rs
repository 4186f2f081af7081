//! How much of what was verified the golden model could judge.

/// The pixels of the results that passed verification. A point of a `Sample` and an
/// entry of a table each count as one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct VerifyTally {
    /// All of them.
    pub pixels: u64,
    /// Those for which the model has no useful bound, such as one that reads NaN. They may be wrong.
    pub unjudged: u64,
}

impl VerifyTally {
    #[doc(hidden)]
    pub fn new(pixels: usize, unjudged: usize) -> Self {
        Self {
            pixels: pixels as u64,
            unjudged: unjudged as u64,
        }
    }

    #[doc(hidden)]
    pub fn total(tallies: impl IntoIterator<Item = Self>) -> Self {
        tallies
            .into_iter()
            .fold(Self::default(), |sum, tally| Self {
                pixels: sum.pixels + tally.pixels,
                unjudged: sum.unjudged + tally.unjudged,
            })
    }
}
