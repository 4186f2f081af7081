//! Lookups in a virtual texture: run them, load the pages that they missed, and run those again.
//!
//! The cache drops its oldest page, so a window of lookups ends if all its pages fit together. One
//! that has loaded a whole cache of pages, and still misses some, is halved.

mod cache;
mod load;

use cache::Contents;
pub use cache::Pager;
use texwarp_kernels::launch::filter::Wanted;

use crate::requests::{FilterRequest, Session};
use crate::{Result, require};

/// In tiles.
const FIRST_WINDOW: usize = 64;
const WIDEST_WINDOW: usize = 4096;

/// The lookups of a tile that have no result yet.
#[derive(Clone)]
pub struct Pending {
    pub tile: usize,
    pub wanted: Wanted,
}

/// A back end that reads through the page table.
pub trait Attempts: Session {
    /// The most tiles that one attempt may have.
    fn widest_window(&self, _job: &FilterRequest) -> usize {
        WIDEST_WINDOW
    }

    /// Runs the lookups, and leaves wanted those that missed a page. Gives the entries of some or
    /// all of those pages, in any order.
    fn attempt(&mut self, job: &FilterRequest, window: &mut [Pending]) -> Result<Vec<u32>>;
}

pub fn run(session: &mut impl Attempts, pager: &Pager, job: &FilterRequest) -> Result<()> {
    let mut contents = pager.lock();
    let outcome = run_windows(session, pager, &mut contents, job);
    if outcome.is_err() {
        // Nothing may still be queued when another session takes the cache.
        let _ = session.finish();
        pager.forget_all(&mut contents);
    }
    outcome
}

fn run_windows(
    session: &mut impl Attempts,
    pager: &Pager,
    contents: &mut Contents,
    job: &FilterRequest,
) -> Result<()> {
    let mut fresh = in_z_order(job)
        .into_iter()
        .map(|tile| Pending::whole(job, tile));
    let (mut put_off, mut width, slots) = (Vec::new(), FIRST_WINDOW, contents.slots());
    pager.load(session, contents, &[])?;
    loop {
        let mut window: Vec<_> = std::iter::from_fn(|| put_off.pop().or_else(|| fresh.next()))
            .take(width)
            .collect();
        if window.is_empty() {
            return Ok(());
        }
        // One row of each tile finds most of the pages, at a small share of the cost.
        let mut scouts: Vec<_> = window.iter().map(Pending::first_word).collect();
        let (mut missed, mut loaded) = (session.attempt(job, &mut scouts)?, 0);
        while !window.is_empty() {
            missed.sort_unstable();
            missed.dedup();
            if loaded + missed.len() <= slots {
                pager.load(session, contents, &missed)?;
                loaded += missed.len();
            } else {
                let later = halve(&mut window);
                require!(
                    !later.is_empty(),
                    "a cache of {slots} pages cannot hold all that one lookup reads: make it larger"
                );
                put_off.extend(later.into_iter().rev());
                (width, loaded) = (window.len(), 0);
            }
            missed = session.attempt(job, &mut window)?;
            window.retain(|pending| pending.count() > 0);
        }
        if loaded <= slots / 4 {
            width = WIDEST_WINDOW.min(session.widest_window(job)).min(2 * width);
        }
    }
}

/// Takes the later half of the lookups out, which is none of a single one.
fn halve(window: &mut Vec<Pending>) -> Vec<Pending> {
    let [only] = &mut window[..] else {
        return window.split_off(window.len() / 2);
    };
    let (mut later, mut keep) = (only.clone(), only.count() / 2);
    for (kept, rest) in only.wanted.iter_mut().zip(&mut later.wanted) {
        while keep > 0 && *rest != 0 {
            (*rest, keep) = (*rest & (*rest - 1), keep - 1);
        }
        *kept ^= *rest;
    }
    Vec::from_iter((only.count() > 0).then_some(later))
}

/// So that a window is a compact patch of the output.
fn in_z_order(job: &FilterRequest) -> Vec<usize> {
    let across = job.size()[0].div_ceil(job.tile_size()[0]) as usize;
    let spread = |number: usize| {
        (0..32).fold(0u64, |bits, bit| {
            bits | (number as u64 >> bit & 1) << (2 * bit)
        })
    };
    let mut tiles: Vec<_> = (0..job.tile_count()).collect();
    tiles.sort_by_cached_key(|tile| spread(tile % across) | spread(tile / across) << 1);
    tiles
}

impl Pending {
    pub fn whole(job: &FilterRequest, tile: usize) -> Self {
        let (start, _) = job.tile(tile);
        let [width, height] =
            [0, 1].map(|axis| (job.size()[axis] - start[axis]).min(job.tile_size()[axis]));
        let lanes = |word: u32| match job.tile_size()[0] {
            1 => height.saturating_sub(32 * word).min(32),
            _ => width * u32::from(word < height),
        };
        Self {
            tile,
            wanted: std::array::from_fn(|word| ((1u64 << lanes(word as u32)) - 1) as u32),
        }
    }

    fn first_word(&self) -> Self {
        let mut first = self.clone();
        let words = first.wanted.iter_mut().filter(|word| **word != 0);
        words.skip(1).for_each(|word| *word = 0);
        first
    }

    fn count(&self) -> u32 {
        self.wanted.iter().map(|word| word.count_ones()).sum()
    }
}
