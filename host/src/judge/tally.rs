//! Counts the pixels of their results that lie outside the model's bounds.

use texwarp_core::{NumberType, Pixels, Result};
use texwarp_golden::{Expected, Standing};

use super::claim::{Claim, number_at, tabulated};
use super::diagnosis::diagnose;
use super::probes::{MOST_OF_A_KIND, Probe};
use super::subject::{Rerun, Subject};
use super::tolerance::Tolerance;
use super::verdict::{ErrorMap, Outcome, Statistics, Verdict, WrongPixel};
use super::wording;

const WORST_SHOWN: usize = 5;

/// Weights in fixed point, and rounding between passes, cost no more than this.
const FEW_CODES: f64 = 2.0;

/// Less of the border than this is the rounding of none.
const LEAST_BORDER_SHARE: f64 = 1e-6;

/// A verdict in the making.
pub(crate) struct Trial<'a> {
    tolerance: Tolerance,
    /// Of the interior, and of the edge.
    regions: [Sums; 2],
    /// With how far each lies outside its bounds, in codes. The worst is first.
    worst: Vec<(f64, WrongPixel)>,
    maps: Vec<ErrorMap>,
    images: usize,
    has_codes: bool,
    notes: Vec<String>,
    /// The image with the most failures, which is diagnosed for all.
    patient: Option<Patient<'a>>,
}

struct Patient<'a> {
    failed: usize,
    subject: Box<dyn Subject + 'a>,
    claims: Vec<Claim>,
    probes: Vec<Probe>,
    /// What the model wants, unless the subject can be rerun.
    right: Rerun,
}

#[derive(Clone, Default)]
struct Sums {
    pixels: u64,
    failed: u64,
    unjudged: u64,
    largest: f64,
    /// For each channel, the sum of its errors and their number.
    errors: Vec<(f64, u64)>,
}

impl Sums {
    fn add_error(&mut self, channel: usize, (sum, count): (f64, u64)) {
        self.errors
            .resize(self.errors.len().max(channel + 1), (0.0, 0));
        self.errors[channel] = (self.errors[channel].0 + sum, self.errors[channel].1 + count);
    }

    fn joined(&self, other: &Self) -> Self {
        let mut both = Self {
            pixels: self.pixels + other.pixels,
            failed: self.failed + other.failed,
            unjudged: self.unjudged + other.unjudged,
            largest: self.largest.max(other.largest),
            errors: self.errors.clone(),
        };
        (other.errors.iter().enumerate()).for_each(|(channel, &own)| both.add_error(channel, own));
        both
    }

    fn statistics(&self, channels: usize) -> Statistics {
        let mean = |channel| {
            self.errors
                .get(channel)
                .map_or(0.0, |&(sum, count): &(f64, u64)| sum / count.max(1) as f64)
        };
        Statistics {
            pixels: self.pixels,
            failed: self.failed,
            unjudged: self.unjudged,
            mean_error: (0..channels).map(mean).collect(),
            largest_error: self.largest,
        }
    }
}

impl<'a> Trial<'a> {
    pub fn new(tolerance: Tolerance) -> Result<Self> {
        Ok(Self {
            tolerance: tolerance.checked()?,
            regions: Default::default(),
            worst: Vec::new(),
            maps: Vec::new(),
            images: 0,
            has_codes: true,
            notes: Vec::new(),
            patient: None,
        })
    }

    /// For a subject of one result, of which theirs is to have the type.
    pub fn of_picture(
        subject: impl Subject + 'a,
        theirs: Pixels,
        tolerance: Tolerance,
    ) -> Result<Verdict> {
        let (claim, mut trial) = (
            Claim::new(theirs, subject.shapes()[0], true)?,
            Self::new(tolerance)?,
        );
        trial.add(subject, vec![claim]).map(|()| trial.verdict())
    }

    /// Judges their results of one image.
    pub fn add(&mut self, subject: impl Subject + 'a, claims: Vec<Claim>) -> Result<()> {
        let (expected, edges) = (subject.expect(&claims, self.tolerance)?, subject.edges());
        let (given, levels) = (claims.len(), subject.shapes().len());
        self.notes.extend(
            (given < levels).then(|| format!("theirs has the first {given} of {levels} levels")),
        );
        // By whether they are at the edge, and whether they have failed.
        let mut kinds: [[Vec<Probe>; 2]; 2] = Default::default();
        for (result, (claim, expected)) in claims.iter().zip(&expected).enumerate() {
            let edges = edges.as_ref().map(|edges| &edges[result]);
            let is_edge = |pixel| {
                edges.is_some_and(|edges| number_at(edges, pixel).abs() > LEAST_BORDER_SHARE)
            };
            let map = self.count(claim, expected, result, is_edge)?;
            for (pixel, &outcome) in map
                .outcomes
                .iter()
                .enumerate()
                .filter(|own| *own.1 != Outcome::Unjudged)
            {
                let is_edge = is_edge(pixel);
                kinds[usize::from(is_edge)][usize::from(outcome != Outcome::Right)].push(Probe {
                    result,
                    pixel,
                    is_edge,
                });
            }
            self.maps.push(map);
            self.has_codes &= claim.has_codes();
        }
        self.images += 1;
        let failed = kinds[0][1].len() + kinds[1][1].len();
        if failed > self.patient.as_ref().map_or(0, |patient| patient.failed) {
            let right = subject
                .rerun(&[])
                .map_or_else(|| wanted(&claims, &expected), Ok)?;
            self.patient = Some(Patient {
                failed,
                subject: Box::new(subject),
                claims,
                probes: kinds
                    .as_flattened()
                    .iter()
                    .flat_map(|kind| scattered(kind))
                    .collect(),
                right,
            });
        }
        Ok(())
    }

    fn count(
        &mut self,
        claim: &Claim,
        expected: &Expected,
        level: usize,
        is_edge: impl Fn(usize) -> bool,
    ) -> Result<ErrorMap> {
        let (shape, mut outcomes) = (claim.own, Vec::with_capacity(claim.own.texels()));
        let (mut errors, mut numbers) = (Vec::with_capacity(shape.numbers()), Vec::new());
        for pixel in 0..shape.texels() {
            let sums = &mut self.regions[usize::from(is_edge(pixel))];
            let (mut outcome, mut worst) = (Outcome::Right, 0.0);
            numbers.clear();
            for (channel, &bounds) in expected.pixel(pixel).iter().enumerate() {
                let got = claim.got(pixel * shape.channels + channel);
                let bounds = claim.bounds(channel, bounds, self.tolerance);
                let excess = bounds.excess(got) / claim.code(channel);
                if excess > worst {
                    (outcome, worst) = (
                        if got < bounds.wanted {
                            Outcome::Low
                        } else {
                            Outcome::High
                        },
                        excess,
                    );
                } else if outcome == Outcome::Right && bounds.standing == Standing::Loose {
                    outcome = Outcome::Unjudged;
                }
                let error = match (excess > 0.0, bounds.standing) {
                    (false, Standing::Judged) if got.is_finite() => got - bounds.wanted,
                    (false, _) => 0.0,
                    (true, _) => got - bounds.wanted,
                };
                if error.is_finite() && (excess > 0.0 || bounds.standing == Standing::Judged) {
                    sums.add_error(channel, (error, 1));
                    sums.largest = sums.largest.max(error.abs());
                }
                errors.push(error as f32);
                numbers.push([got, bounds.wanted]);
            }
            sums.pixels += 1;
            sums.failed += u64::from(worst > 0.0);
            sums.unjudged += u64::from(outcome == Outcome::Unjudged);
            outcomes.push(outcome);
            let place = self.worst.partition_point(|other| other.0 >= worst);
            if worst > 0.0 && place < WORST_SHOWN {
                let width = shape.size[0] as usize;
                let wrong = WrongPixel {
                    image: self.images,
                    level,
                    x: (pixel % width) as u32,
                    y: (pixel / width) as u32,
                    got: numbers.iter().map(|pair| pair[0]).collect(),
                    wanted: numbers.iter().map(|pair| pair[1]).collect(),
                };
                self.worst.insert(place, (worst, wrong));
                self.worst.truncate(WORST_SHOWN);
            }
        }
        Ok(ErrorMap {
            size: shape.size,
            channels: shape.channels,
            errors,
            outcomes,
        })
    }

    pub fn verdict(mut self) -> Verdict {
        let (mut causes, mut shift, mut explanation) = (Vec::new(), None, Vec::new());
        let all = self.regions[0].joined(&self.regions[1]);
        if let Some(Patient {
            subject,
            claims,
            probes,
            right,
            ..
        }) = self.patient
        {
            let diagnosis = |tolerance| diagnose(&*subject, &claims, &probes, &right, tolerance);
            let (codes, excess, mut found) = (
                self.tolerance.codes(),
                self.worst[0].0,
                diagnosis(self.tolerance),
            );
            if self.has_codes && found.mistakes.is_empty() {
                if excess <= FEW_CODES {
                    self.notes
                        .push(wording::of_few_codes(codes + excess.ceil()));
                } else {
                    // Coarse rounding in many pixels can hide a mistake in few.
                    found = diagnosis(Tolerance::Codes(codes + 1.0));
                }
            }
            if claims.iter().all(Claim::is_blank) {
                self.notes.push(
                    "theirs has only zeros or numbers that are not finite: was it written?".into(),
                );
            }
            (causes, shift, explanation) = wording::explain(&*subject, found);
        }
        if all.unjudged == all.pixels && all.pixels > 0 {
            self.notes
                .push("no pixel could be judged, so nothing has passed".into());
        }
        if !self.has_codes && self.tolerance.codes() >= 0.5 {
            self.notes.push("floats have no codes, so the tolerance is in their own numbers: one 8-bit code is 0.004".into());
        }
        let channels = self.maps.iter().map(|map| map.channels).max().unwrap_or(0);
        Verdict {
            tolerance: self.tolerance,
            all: all.statistics(channels),
            interior: self.regions[0].statistics(channels),
            edge: self.regions[1].statistics(channels),
            worst: self.worst.into_iter().map(|(_, pixel)| pixel).collect(),
            causes,
            shift,
            explanation,
            notes: self.notes,
            has_many_images: self.images > 1,
            maps: self.maps,
        }
    }
}

/// The model's own results.
fn wanted(claims: &[Claim], expected: &[Expected]) -> Result<Rerun> {
    let result = |(claim, expected): (&Claim, &Expected)| {
        tabulated(claim.own.with_number(NumberType::F64), |index| {
            expected.bounds[index].wanted
        })
    };
    Ok(Rerun {
        results: claims
            .iter()
            .zip(expected)
            .map(result)
            .collect::<Result<_>>()?,
        scale: 1.0,
        tipped: Vec::new(),
    })
}

/// One from each of so many equal runs. Its place moves by the golden ratio, so that no column is favoured.
fn scattered(probes: &[Probe]) -> impl Iterator<Item = Probe> {
    let count = probes.len().min(MOST_OF_A_KIND);
    (0..count).map(move |index| {
        let place = index as f64 + (index as f64 * 0.618_033_988_75).fract();
        probes[((place * probes.len() as f64 / count as f64) as usize).min(probes.len() - 1)]
    })
}
