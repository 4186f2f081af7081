//! Judges pyramids with their adjustments.

use glam::{DVec3, Vec4Swizzles};
use texwarp_core::requests::{Cutoff, MipsPlan, NormalCoding};
use texwarp_core::{Alpha, PixelView, Pixels, Result, VerifyTally};

use crate::bleed::Bleed;
use crate::estimate::Estimate;
use crate::exact::Exact;
use crate::judge::{self, Judge};
use crate::picture::Coding;
use crate::separable::with_table_error;
use crate::{hidden, pyramid};

pub fn check(
    judge: &Judge,
    plan: &MipsPlan,
    base: PixelView,
    stored: &[Pixels],
) -> Result<VerifyTally> {
    let (workers, coding) = (judge.workers, Coding(plan.meaning));
    let normals = plan.normal_map.then(|| NormalCoding::of(base));
    let first = Exact::Stored(base, coding);
    let levels = pyramid::chain(workers, first, coding, [true; 2], plan.window, plan.outside);
    let mut stored: Vec<_> = stored.iter().map(Pixels::view).collect();
    let bleed = Bleed::new(plan, base);
    // Judges what a level hides. The rest of the check then takes those colours as they are.
    let check_bled = |number: usize, image: PixelView| match &bleed {
        Some(bleed) if !judge.is_foreign() => {
            hidden::check(workers, image, bleed.coding, &|x, y| {
                let color = bleed.color(number, image, x, y);
                normals.map_or(color, |normals| normalised(color, normals))
            })
        }
        _ => Ok(()),
    };
    let or_bled = |mut texel: Estimate, image: PixelView, x, y| {
        let stored = image.numbers(x, y);
        if plan.normal_map && bleed.is_some() && !coding.is_visible(stored[3]) {
            texel.value = coding.decode(stored).value.with_w(texel.value.w);
        }
        texel
    };
    if plan.has_base && !stored.is_empty() {
        let first = stored.remove(0);
        judge::check_shape(first.shape, base.shape)?;
        check_bled(0, first)?;
        let given = |x, y| coding.decode(base.numbers(x, y));
        let exact = |x, y| {
            let texel = normals.map_or(given(x, y), |normals| normalised(given(x, y), normals));
            or_bled(texel, first, x, y)
        };
        let kept = |x, y| match normals {
            Some(normals) if normals.is_unit(base.numbers(x, y), base.component_type()) => {
                vec![given(x, y).into()]
            }
            _ => Vec::new(),
        };
        let black = hidden::blackened(first, coding)?;
        judge.by_peak(
            black.as_ref().map_or(first, Pixels::view),
            coding,
            exact,
            kept,
        )?;
    }
    let (mut plain, mut number) = (pyramid::plain_levels(workers, base, coding), 0);
    pyramid::check_levels(&stored, levels.skip(1), |image, exact| {
        judge::check_shape(image.shape, base.shape.with_size(exact.size()))?;
        number += 1;
        check_bled(number, image)?;
        let (plain, black) = (plain.next(), hidden::blackened(image, coding)?);
        if let Some(plain) =
            plain.filter(|_| black.is_some() && bleed.is_none() && !judge.is_foreign())
        {
            let weighted = plan.needs_only_halving().then_some(&exact);
            hidden::Level {
                weighted,
                plain: &plain,
            }
            .check(workers, image, coding)?;
        }
        let image = black.as_ref().map_or(image, Pixels::view);
        let texel = |x, y| {
            let texel = with_table_error(plan.window, coding, exact.texel(x, y));
            or_bled(
                normals.map_or(texel, |normals| normalised(texel, normals)),
                image,
                x,
                y,
            )
        };
        match plan.cutoff {
            Some(cutoff) => {
                check_coverage(judge, coding, cutoff, cutoff.coverage(base), image, texel)
            }
            None => judge.exactly(image, coding, texel),
        }
    })
}

fn normalised(texel: Estimate, coding: NormalCoding) -> Estimate {
    let vector = (texel.value.xyz() - coding.zero) / coding.unit;
    let stored = vector.normalize_or(DVec3::Z) * coding.unit + coding.zero;
    // The shorter the mean, the less certain its direction.
    let peak = DVec3::splat(
        2.0 * texel.peak.xyz().max_element().max(coding.unit) / vector.length().min(1.0),
    );
    Estimate {
        value: stored.extend(texel.value.w),
        peak: peak.extend(texel.peak.w),
    }
}

fn check_coverage(
    judge: &Judge,
    coding: Coding,
    cutoff: Cutoff,
    coverage: f64,
    image: PixelView,
    texel: impl Fn(u32, u32) -> Estimate + Sync,
) -> Result<VerifyTally> {
    let (channel, texels) = (image.channels() - 1, image.shape.texels() as f64);
    let all = (0..image.height()).flat_map(|y| (0..image.width()).map(move |x| (x, y)));
    let mut alphas: Vec<_> = all
        .map(|(x, y)| texel(x, y).value[channel])
        .filter(|&alpha| alpha > 0.0)
        .collect();
    alphas.sort_by(|a, b| b.total_cmp(a));
    let wanted = ((coverage * texels).round() as usize).min(alphas.len());
    let found = (cutoff.coverage(image) * texels).round() as usize;
    if found != wanted && !judge.is_foreign() {
        return Err(judge::failure(format_args!(
            "{found} texels pass the alpha test, not {wanted}"
        )));
    }

    let passing = f64::from(cutoff.passing);
    let least = wanted
        .checked_sub(1)
        .map_or(0.0, |last| passing / alphas[last]);
    let most = (alphas.get(wanted)).map_or(f64::INFINITY, |alpha| passing / alpha);
    let factor = least.max(1.0).min(most);
    let scaled = |x, y, most: f32| {
        let texel = texel(x, y);
        let (mut value, mut peak) = (texel.value, texel.peak);
        let alpha = (value[channel] * factor).min(most.into());
        if coding.0.alpha != Alpha::Separate && value[channel] > 0.0 {
            value *= alpha / value[channel];
        }
        value[channel] = alpha;
        // The factor is as uncertain as the alpha that it came from.
        peak *= factor.max(1.0) * (1.0 + f64::from(cutoff.opaque) / passing);
        Estimate { value, peak }
    };
    // A texel on the cutoff may be held just below it.
    let held_back =
        |x, y| match scaled(x, y, cutoff.opaque).value[channel] <= passing * (1.0 + 1e-4) {
            true => vec![scaled(x, y, cutoff.failing).into()],
            false => Vec::new(),
        };
    let exact = |x, y| scaled(x, y, cutoff.opaque);
    judge.by_peak(image, coding, exact, held_back)
}
