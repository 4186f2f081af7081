//! Decides whether stored numbers agree with the model.

use std::fmt::Display;
use std::sync::Mutex;

use glam::{DVec2, DVec4};
use texwarp_core::{Error, ErrorKind, PixelView, Result, Shape, VerifyTally, Workers, lock};

use crate::doubt::UNIT_WEIGHT_ERROR;
use crate::estimate::{COST, Estimate};
use crate::expected::{Bounds, Expected, Focus, Standing};
use crate::picture::Coding;

/// What `f32` arithmetic may lose, as a share of the largest value read.
pub const ARITHMETIC_ERROR: f64 = 1.0 / (1 << 17) as f64;

/// What the kernels' table of 8-bit sRGB and their curve back lose together, in codes.
const SRGB_ERROR: f64 = 0.03;

/// A bound that admits more than this share of white, or of a larger value, judges nothing.
const WIDEST_BOUND: f64 = 1.0 / 8.0;

/// From the best to the worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    Agrees,
    Unjudged,
    Disagrees,
}

/// A value that a result may have, and how far from it the result may lie before it is rounded.
#[derive(Clone, Copy)]
pub struct Candidate {
    value: DVec4,
    margin: DVec4,
}

impl From<Estimate> for Candidate {
    fn from(estimate: Estimate) -> Self {
        Self::spanning(estimate, [])
    }
}

impl Candidate {
    pub fn new(value: DVec4, margin: DVec4) -> Self {
        Self { value, margin }
    }

    pub fn value(&self) -> DVec4 {
        self.value
    }

    pub fn margin(&self) -> DVec4 {
        self.margin
    }

    /// A doubt that is no number leaves no bound.
    pub fn widened(self, doubt: DVec4) -> Self {
        Self::new(self.value, self.margin + doubt)
    }

    /// For a value whose colours are straight, if the coding's are.
    pub fn premultiplied(mut self, coding: Coding) -> Self {
        if let Some(alpha) = coding.straight_alpha() {
            let (opacity, error) = (self.value[alpha], self.margin[alpha]);
            for color in 0..alpha {
                // A colour that cannot be seen has no bound, and no share in a mean.
                let margin = self.margin[color].min(1.0 + self.value[color].abs());
                self.margin[color] = margin * (opacity + error) + self.value[color].abs() * error;
                self.value[color] *= opacity;
            }
        }
        self
    }

    /// `exact`, give or take its distance to the farthest of `nearby`.
    pub fn spanning(exact: Estimate, nearby: impl IntoIterator<Item = Estimate>) -> Self {
        let (mut spread, mut peak) = (DVec4::ZERO, exact.peak);
        for other in nearby {
            spread = spread.max((other.value - exact.value).abs());
            peak = peak.max(other.peak);
        }
        Self {
            value: exact.value,
            margin: spread + peak * ARITHMETIC_ERROR,
        }
    }

    /// That of the worst channel.
    fn verdict(&self, coding: Coding, stored: [f64; 4]) -> Verdict {
        let of_channel = |channel: usize| {
            let bounds = self.rounded_bounds(coding, stored, channel);
            match bounds.standing {
                _ if bounds.excess(stored[channel]) > 0.0 => Verdict::Disagrees,
                Standing::Loose => Verdict::Unjudged,
                _ => Verdict::Agrees,
            }
        };
        (0..coding.0.channels)
            .map(of_channel)
            .fold(Verdict::Agrees, Verdict::max)
    }

    /// What another program may store, if its alpha is as `stored`.
    pub fn stored_bounds(&self, coding: Coding, stored: [f64; 4]) -> [Bounds; 4] {
        let (wanted, alpha) = (coding.encode(self.value), coding.straight_alpha());
        let is_hidden = alpha.is_some_and(|alpha| !coding.is_visible(stored[alpha]));
        std::array::from_fn(|channel| match is_hidden && Some(channel) != alpha {
            true => Bounds::anything(wanted[channel], Standing::Hidden),
            false => Bounds {
                wanted: coding.0.component().saturate(wanted[channel]),
                ..self.rounded_bounds(coding, stored, channel)
            },
        })
    }

    /// [`Candidate::stored_bounds`] under its own alpha.
    pub fn own_bounds(&self, coding: Coding) -> [Bounds; 4] {
        self.stored_bounds(coding, coding.encode(self.value).to_array())
    }

    /// They leave what is wanted at zero.
    fn rounded_bounds(&self, coding: Coding, stored: [f64; 4], channel: usize) -> Bounds {
        let (number, component) = (coding.0.number, coding.0.component());
        let Some([low, high]) = self.bounds(coding, stored, channel) else {
            return Bounds::anything(0.0, Standing::Loose);
        };
        let [least, most] = [low, high].map(|bound| number.round(component.saturate(bound)));
        let widest = WIDEST_BOUND * component.white().max(stored[channel].abs());
        Bounds {
            wanted: 0.0,
            least,
            most,
            standing: if high - low > widest {
                Standing::Loose
            } else {
                Standing::Judged
            },
        }
    }

    /// The least and the most that a channel may be before it is rounded, if anything bounds it.
    fn bounds(&self, coding: Coding, stored: [f64; 4], channel: usize) -> Option<[f64; 2]> {
        if !self.margin[channel].is_finite() {
            return None;
        }
        let (low, high) = (self.value - self.margin, self.value + self.margin);
        let (mut least, mut most) = (low[channel], high[channel]);
        if channel >= coding.0.color_channels() {
            return Some([least, most]);
        }
        if let Some(alpha) = coding.straight_alpha() {
            if !coding.is_visible(stored[alpha]) {
                return Some([0.0; 2]);
            }
            if low[alpha] <= 0.0 || !self.margin[alpha].is_finite() {
                return None;
            }
            least = (least / low[alpha]).min(least / high[alpha]);
            most = (most / low[alpha]).max(most / high[alpha]);
        }
        let slack = SRGB_ERROR * f64::from(coding.is_tabulated());
        Some([
            coding.encode_color(least) - slack,
            coding.encode_color(most) + slack,
        ])
    }
}

/// Fails a back end's results that disagree with the model, or else notes what it expects of another program's.
pub struct Judge<'a> {
    pub workers: &'a Workers,
    /// For another program's results.
    focus: Option<Focus>,
    /// Their weights have 8 fraction bits.
    pub(crate) has_texture_unit: bool,
    expected: Mutex<Vec<Expected>>,
}

impl<'a> Judge<'a> {
    pub fn new(workers: &'a Workers) -> Self {
        Self {
            workers,
            focus: None,
            has_texture_unit: false,
            expected: Mutex::default(),
        }
    }

    /// For results whose pyramids, plans and other steps cannot be seen.
    pub fn of_foreign(workers: &'a Workers, focus: Focus, has_texture_unit: bool) -> Self {
        Self {
            focus: Some(focus),
            has_texture_unit,
            ..Self::new(workers)
        }
    }

    /// What it expects of each foreign result so far, in order.
    pub fn take_expected(&self) -> Vec<Expected> {
        std::mem::take(&mut lock(&self.expected))
    }

    pub(crate) fn is_foreign(&self) -> bool {
        self.focus.is_some()
    }

    pub(crate) fn expect(&self, expected: Expected) -> VerifyTally {
        lock(&self.expected).push(expected);
        VerifyTally::default()
    }

    /// As [`check_image`]. `doubt` is how much further a foreign result may lie from any candidate.
    pub(crate) fn image(
        &self,
        image: PixelView,
        coding: Coding,
        exact: impl Fn(u32, u32) -> Estimate + Sync,
        candidates: impl Fn(u32, u32) -> Vec<Candidate> + Sync,
        doubt: impl Fn(u32, u32) -> DVec4 + Sync,
    ) -> Result<VerifyTally> {
        let Some(focus) = self.focus else {
            return check_image(self.workers, image, coding, exact, candidates);
        };
        Expected::of_result(
            self.workers,
            (image, focus),
            coding,
            &exact,
            &candidates,
            &doubt,
        )
        .map(|expected| self.expect(expected))
    }

    /// As [`Judge::image`], for a filter that knows no contrast of its texels, but only the largest.
    pub(crate) fn by_peak(
        &self,
        image: PixelView,
        coding: Coding,
        exact: impl Fn(u32, u32) -> Estimate + Sync,
        candidates: impl Fn(u32, u32) -> Vec<Candidate> + Sync,
    ) -> Result<VerifyTally> {
        let doubt = |x, y| self.unit_doubt(|| exact(x, y).peak);
        self.image(image, coding, &exact, candidates, doubt)
    }

    /// As [`Judge::by_peak`], where each texel has its `exact` value and no other candidate.
    pub(crate) fn exactly(
        &self,
        image: PixelView,
        coding: Coding,
        exact: impl Fn(u32, u32) -> Estimate + Sync,
    ) -> Result<VerifyTally> {
        self.by_peak(image, coding, exact, |_, _| Vec::new())
    }

    /// What a texture unit's weights along two axes may change, among texels up to this `peak`.
    pub(crate) fn unit_doubt(&self, peak: impl FnOnce() -> DVec4) -> DVec4 {
        match self.has_texture_unit {
            true => 2.0 * UNIT_WEIGHT_ERROR * peak(),
            false => DVec4::ZERO,
        }
    }
}

pub fn failure(cause: impl Display) -> Error {
    let message = format!("verification failed: {cause}");
    Error::new(ErrorKind::Verification, message)
}

/// Fails unless a result has the size and the kind of numbers that are `wanted`.
pub fn check_shape(found: Shape, wanted: Shape) -> Result<()> {
    let describe = |shape: Shape| {
        let ([width, height], channels) = (shape.size, shape.channels);
        format!("{width}x{height}x{channels} of {}", shape.component())
    };
    match [found, wanted].map(describe) {
        [found, wanted] if found == wanted => Ok(()),
        [found, wanted] => Err(failure(format_args!("the result is {found}, not {wanted}"))),
    }
}

/// Fails unless each side of a result is a nearest whole number to `ideal`'s, and at least 1.
pub fn check_size(found @ [width, height]: [u32; 2], ideal: DVec2) -> Result<()> {
    let ideal = ideal.max(DVec2::ONE);
    // Rounding in `f64` may tip a half either way.
    if ideal.abs_diff_eq(found.map(f64::from).into(), 0.5 + 1e-7) {
        return Ok(());
    }
    let DVec2 { x, y } = ideal.round();
    Err(failure(format_args!(
        "the result is {width}x{height}, not {x}x{y}"
    )))
}

/// Fails unless each texel is close to its `exact` value, or else to one of its `candidates`.
fn check_image(
    workers: &Workers,
    image: PixelView,
    coding: Coding,
    exact: impl Fn(u32, u32) -> Estimate + Sync,
    candidates: impl Fn(u32, u32) -> Vec<Candidate> + Sync,
) -> Result<VerifyTally> {
    let verdict = |x, y| {
        let stored = image.numbers(x, y);
        match Candidate::from(exact(x, y)).verdict(coding, stored) {
            Verdict::Disagrees => candidates(x, y)
                .iter()
                .map(|candidate| candidate.verdict(coding, stored))
                .fold(Verdict::Disagrees, Verdict::min),
            verdict => verdict,
        }
    };
    let pixels = image.shape.texels();
    let verdicts = workers.map(image.height() as usize, pixels * COST, |y| {
        Vec::from_iter((0..image.width()).map(|x| verdict(x, y as u32)))
    });
    let places = |wanted: Verdict| {
        let all = verdicts.iter().flatten().enumerate();
        all.filter_map(move |(place, &verdict)| (verdict == wanted).then_some(place))
    };
    let Some(first) = places(Verdict::Disagrees).next() else {
        return Ok(VerifyTally::new(pixels, places(Verdict::Unjudged).count()));
    };
    let width = image.width() as usize;
    let (x, y) = ((first % width) as u32, (first / width) as u32);
    let stored = image.numbers(x, y);
    let expected = coding.encode(exact(x, y).value).to_array();
    Err(failure(format_args!(
        "{} of {pixels} pixels disagree with the golden model; ({x}, {y}) is {:?}, not {:?}",
        places(Verdict::Disagrees).count(),
        &stored[..image.channels()],
        &expected[..image.channels()],
    )))
}
