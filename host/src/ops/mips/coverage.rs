//! Keeps the share of texels that pass an alpha test.

use texwarp_core::requests::Cutoff;

/// The alphas times the factor nearest to 1 at which `coverage` of them pass. Those that tie on
/// the cutoff are scattered to either side of it, a code apart, which makes the count exact.
pub fn rescale(cutoff: Cutoff, alphas: &[f32], coverage: f64) -> impl Iterator<Item = f32> {
    // Higher alphas have lower ranks. The odd multiplier orders ties like a dither pattern.
    let rank = |i: usize| {
        (
            !alphas[i].max(0.0).abs().to_bits(),
            (i as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15),
        )
    };
    let alpha_of = |rank: (u32, u64)| f32::from_bits(!rank.0);
    let mut ranks: Vec<_> = (0..alphas.len())
        .filter(|&i| alphas[i] > 0.0)
        .map(rank)
        .collect();
    let count = ((coverage * alphas.len() as f64).round() as usize).min(ranks.len());
    let first_failing = (count < ranks.len()).then(|| *ranks.select_nth_unstable(count).1);
    let last_passing = ranks[..count].iter().max().copied();

    let least = last_passing.map_or(0.0, |rank| cutoff.passing / alpha_of(rank));
    let most = first_failing.map_or(f32::INFINITY, |rank| cutoff.passing / alpha_of(rank));
    let factor = least.max(1.0).min(most).min(f32::MAX);
    alphas.iter().enumerate().map(move |(i, alpha)| {
        let scaled = (alpha * factor).min(cutoff.opaque);
        if Some(rank(i)) <= last_passing {
            scaled.max(cutoff.passing)
        } else {
            scaled.min(cutoff.failing)
        }
    })
}
