//! Looks for the fewest mistakes with which a rerun gives their result.
//!
//! It adds whichever mistake removes most of the error, for as long as one does. Some mistakes remove
//! nothing until another has been made, so it starts again from each of those if the error stays.

use glam::{DMat2, DVec2, IVec2};
use texwarp_core::Filter;

use super::claim::Claim;
use super::mistakes::Mistake;
use super::probes::{Probe, Probes, Residue};
use super::subject::{Rerun, Subject};
use super::tolerance::Tolerance;
use crate::ops::{AnyFilter, ResizeFilter};

/// Mistakes explain a result if they leave this share of its error.
const UNEXPLAINED_SHARE: f64 = 0.1;

/// Or else this share, if that is little: a filter that we lack leaves up to a code, on average.
const SHARE_OF_A_FILTER: f64 = 0.3;

/// Or else if they halve it, and leave no more than fixed-point weights do: this many codes, on average.
const NOISE: f64 = 0.08;

/// A mistake is added if it leaves this share of the error, and kept if the error is so many times as large without it.
const LEAST_GAIN: f64 = 0.95;
const LEAST_NEED: f64 = 1.4;

/// An earlier mistake is the likelier, so a later one must do better by this factor.
const PREFERENCE: f64 = 0.97;

const MOST_MISTAKES: usize = 6;

/// It starts again only while the reruns so far have had fewer numbers than this.
const MOST_NUMBERS: usize = 2_000_000_000;

/// An edge is wrong in a way of its own if this share of it is wrong, and nothing else.
const WRONG_EDGE: f64 = 0.03;
const LEAST_INTERIOR: usize = 64;

#[derive(Default)]
pub struct Diagnosis {
    /// Empty if none explain the result.
    pub mistakes: Vec<Mistake>,
    /// The share of the error that they leave, if that is more than noise.
    pub rest: Option<f64>,
}

#[derive(Clone)]
struct Hypothesis {
    mistakes: Vec<Mistake>,
    residue: Residue,
}

struct Search<'a> {
    subject: &'a dyn Subject,
    probes: Probes<'a>,
    /// The mistakes to try, the likeliest first.
    moves: Vec<Mistake>,
    right: &'a Rerun,
    /// With the mistakes that it was run with.
    latest: Option<(Vec<Mistake>, Rerun)>,
    numbers: usize,
}

/// `right` has no mistakes.
pub fn diagnose(
    subject: &dyn Subject,
    claims: &[Claim],
    probes: &[Probe],
    right: &Rerun,
    tolerance: Tolerance,
) -> Diagnosis {
    let (probes, claim) = (Probes::new(claims, probes, right, tolerance), &claims[0]);
    let mut search = Search {
        subject,
        moves: Mistake::in_storing(claim),
        probes,
        right,
        latest: None,
        numbers: 0,
    };
    search.moves.extend(subject.mistakes());
    if search.try_out(vec![source_shift(DVec2::ONE)]).is_none() {
        search.moves.extend(Mistake::offsets(claim.own.size));
    }
    let Some(start) = search
        .try_out(Vec::new())
        .filter(|start| start.residue.all > 0.0)
    else {
        return Diagnosis::default();
    };

    let (initial, mut best) = (start.residue, search.descend(start));
    let is_noise = |left: f64, initial: f64| left <= NOISE && left <= initial / 2.0;
    let explains = |left: f64, initial: f64| {
        left <= UNEXPLAINED_SHARE * initial
            || left <= (SHARE_OF_A_FILTER * initial).min(1.0)
            || is_noise(left, initial)
    };
    for seed in seeds() {
        if is_noise(best.residue.all, initial.all) || search.numbers > MOST_NUMBERS {
            break;
        }
        let is_possible = seed.iter().all(|mistake| search.moves.contains(mistake));
        if let Some(start) = is_possible.then(|| search.try_out(seed)).flatten() {
            let other = search.descend(start);
            if other.residue.all < best.residue.all / LEAST_NEED {
                best = other;
            }
        }
    }

    if !explains(best.residue.all, initial.all)
        && search.numbers <= MOST_NUMBERS
        && let Some(start) = search
            .whole_shift()
            .filter(|own| own.residue.all < LEAST_GAIN * initial.all)
    {
        let other = search.descend(start);
        if other.residue.all < best.residue.all / LEAST_NEED {
            best = other;
        }
    }

    let Hypothesis {
        mut mistakes,
        residue,
    } = search.pruned(best, initial.all);
    let has_interior = search
        .probes
        .all
        .iter()
        .filter(|probe| !probe.is_edge)
        .count()
        >= LEAST_INTERIOR;
    let is_interior_right =
        has_interior && (initial.interior == 0.0 || explains(residue.interior, initial.interior));
    let wrong_at_edge = (search.rerun(&mistakes)).then(|| {
        search
            .probes
            .wrong_at_edge(search.latest_of(&mistakes), &mistakes)
    });
    let mut left = residue.all / initial.all;
    if is_interior_right
        && residue.interior <= NOISE
        && wrong_at_edge.is_some_and(|share| share >= WRONG_EDGE)
    {
        mistakes.retain(|mistake| !mistake.excludes(Mistake::OtherEdge));
        mistakes.push(Mistake::OtherEdge);
        left = 0.0;
    } else if !explains(residue.all, initial.all) {
        return Diagnosis::default();
    }
    // Any mistake that reads beyond the source gives a blank result too, which is no evidence of it.
    let is_within = |own: &Mistake| {
        matches!(
            own,
            Mistake::Unwidened | Mistake::Filter(_) | Mistake::Truncated
        )
    };
    if claims.iter().all(Claim::is_blank) && !mistakes.iter().all(is_within) {
        return Diagnosis::default();
    }
    let is_narrow = |own: &Mistake| matches!(own, Mistake::Filter(filter) if !filter.widens());
    if mistakes.iter().any(is_narrow) && search.widens() {
        mistakes.push(Mistake::Unwidened);
    }
    Diagnosis {
        mistakes,
        rest: (left > 0.01 && residue.all > NOISE).then_some(left),
    }
}

/// Each leaves a picture so unlike the right one that no other mistake shows beside it, or else can pass for a
/// shift, as `gamma` does along thin lines.
fn seeds() -> Vec<Vec<Mistake>> {
    let (upside_down, filter) = (Mistake::FLIPS[0], Mistake::Filter);
    vec![
        vec![Mistake::FiltersCodes],
        vec![Mistake::Unwidened],
        vec![
            Mistake::Unwidened,
            filter(AnyFilter::Resize(ResizeFilter::Bilinear)),
        ],
        vec![filter(AnyFilter::Resize(ResizeFilter::Nearest))],
        vec![filter(AnyFilter::Lookup(Filter::Nearest))],
        vec![Mistake::Inverse],
        vec![Mistake::Flipped(upside_down)],
    ]
}

fn source_shift(source: DVec2) -> Mistake {
    Mistake::Shift {
        output: DVec2::ZERO,
        source,
    }
}

/// The mistakes with one more, which takes the place of any that it excludes.
fn with(mistakes: &[Mistake], added: Mistake) -> Vec<Mistake> {
    let kept = mistakes.iter().copied().filter(|own| !own.excludes(added));
    kept.chain([added]).collect()
}

fn in_rerun(mistakes: &[Mistake]) -> Vec<Mistake> {
    mistakes
        .iter()
        .copied()
        .filter(|own| own.needs_rerun())
        .collect()
}

impl Search<'_> {
    /// Whether these mistakes go together. If so, [`Search::latest_of`] has their results.
    fn rerun(&mut self, mistakes: &[Mistake]) -> bool {
        let wanted = in_rerun(mistakes);
        if wanted.is_empty()
            || self
                .latest
                .as_ref()
                .is_some_and(|latest| latest.0 == wanted)
        {
            return true;
        }
        let Some(rerun) = self.subject.rerun(&wanted) else {
            return false;
        };
        self.numbers += self.subject.numbers();
        self.latest = Some((wanted, rerun));
        true
    }

    fn latest_of(&self, mistakes: &[Mistake]) -> &Rerun {
        let latest = self
            .latest
            .as_ref()
            .filter(|_| !in_rerun(mistakes).is_empty());
        latest.map_or(self.right, |latest| &latest.1)
    }

    fn try_out(&mut self, mistakes: Vec<Mistake>) -> Option<Hypothesis> {
        self.rerun(&mistakes).then(|| Hypothesis {
            residue: self.probes.residue(self.latest_of(&mistakes), &mistakes),
            mistakes,
        })
    }

    fn errors(&mut self, mistakes: &[Mistake]) -> Option<Vec<f64>> {
        (self.rerun(mistakes)).then(|| self.probes.errors(self.latest_of(mistakes), mistakes))
    }

    fn descend(&mut self, mut current: Hypothesis) -> Hypothesis {
        let initial = current.residue.all;
        for _ in 0..2 * MOST_MISTAKES {
            let (error, mut best) = (current.residue.all, None::<Hypothesis>);
            if error <= 1e-4 * initial {
                break;
            }
            let mut consider = |other: Option<Hypothesis>| {
                let limit = best
                    .as_ref()
                    .map_or(LEAST_GAIN * error, |best| PREFERENCE * best.residue.all);
                best = other
                    .filter(|other| other.residue.all < limit)
                    .or(best.take());
                best.as_ref().map_or(error, |best| best.residue.all)
            };
            let mut least = error;
            for index in 0..self.moves.len() {
                let mistakes = with(&current.mistakes, self.moves[index]);
                if !current.mistakes.contains(&self.moves[index])
                    && mistakes.len() <= MOST_MISTAKES
                    && least > 1e-4 * initial
                {
                    least = consider(self.try_out(mistakes));
                }
            }
            // A shift of any other size has to be clearly better than the usual mistakes.
            if least > NOISE.min(error / 2.0) {
                consider(
                    self.fitted_shift(&current.mistakes)
                        .filter(|own| own.residue.all < least / LEAST_NEED),
                );
            }
            match best {
                Some(best) => current = self.pruned(best, initial),
                None => break,
            }
        }
        current
    }

    /// The best shift by a few whole texels. Noise shows no slope towards one that is further than a texel.
    fn whole_shift(&mut self) -> Option<Hypothesis> {
        let steps = (-3..=3).flat_map(|y| (-3..=3).map(move |x| IVec2::new(x, y)));
        let all = steps.filter_map(|step| self.try_out(vec![source_shift(step.as_dvec2())]));
        all.min_by(|a, b| a.residue.all.total_cmp(&b.residue.all))
    }

    /// The shift of the source that fits best, by Gauss and Newton's method.
    fn fitted_shift(&mut self, mistakes: &[Mistake]) -> Option<Hypothesis> {
        /// Wide enough for a nearest filter to show a slope.
        const STEP: f64 = 0.25;
        const FARTHEST: f64 = 8.0;
        let shifted = |shift: DVec2| with(mistakes, source_shift(shift));
        let so_far = mistakes.iter().find_map(|&mistake| match mistake {
            Mistake::Shift { output, source } => Some(source + self.subject.in_source(output)),
            _ => None,
        });
        let mut shift = so_far.unwrap_or_default();
        for _ in 0..5 {
            let errors = self.errors(&shifted(shift))?;
            let mut slopes = Vec::new();
            for axis in DVec2::AXES {
                let [before, after] =
                    [-STEP, STEP].map(|step| self.errors(&shifted(shift + step * axis)));
                let pairs = before?.into_iter().zip(after?);
                slopes.push(Vec::from_iter(
                    pairs.map(|(before, after)| (before - after) / (2.0 * STEP)),
                ));
            }
            let (mut normal, mut target) = (DMat2::ZERO, DVec2::ZERO);
            for (index, error) in errors.into_iter().enumerate() {
                let slope = DVec2::new(slopes[0][index], slopes[1][index]);
                normal += DMat2::from_cols(slope * slope.x, slope * slope.y);
                target += slope * error;
            }
            // Stripes say nothing of one axis.
            let damping = 1e-6 * (normal.x_axis.x + normal.y_axis.y);
            let step = (normal + DMat2::IDENTITY * damping).inverse() * target;
            shift += step;
            if !shift.abs().cmplt(DVec2::splat(FARTHEST)).all() {
                return None;
            }
            if step.length() < 0.004 {
                break;
            }
        }
        let shift = (shift * 100.0).round() / 100.0;
        (shift != DVec2::ZERO).then(|| self.try_out(shifted(shift)))?
    }

    /// Without the mistakes that the others do as well without.
    fn pruned(&mut self, mut hypothesis: Hypothesis, initial: f64) -> Hypothesis {
        for index in (0..hypothesis.mistakes.len()).rev() {
            let mut others = hypothesis.mistakes.clone();
            others.remove(index);
            let limit = hypothesis.residue.all / LEAST_GAIN + 1e-4 * initial;
            if let Some(simpler) = self.try_out(others).filter(|own| own.residue.all <= limit) {
                hypothesis = simpler;
            }
        }
        hypothesis
    }

    /// Whether the request widens its window anywhere.
    fn widens(&mut self) -> bool {
        let both = self.errors(&[]).zip(self.errors(&[Mistake::Unwidened]));
        both.is_some_and(|(right, narrow)| {
            right.iter().zip(narrow).any(|(a, b)| (a - b).abs() > 0.5)
        })
    }
}
