//! Prefix sums across a warp, and across a chain of blocks.

use super::shared::shared_array;
use super::{atomic, global, thread, warp};
use crate::lanes::Lanes;

/// A number that sums are kept in. Integer sums wrap around.
pub trait Total: Copy + core::ops::Add<Output = Self> {
    const ZERO: Self;
    const WORDS: u32 = size_of::<Self>() as u32 / 4;

    /// Exact, for a number that an image can store.
    fn of(number: f32) -> Self;
    fn from_words(words: [u32; 2]) -> Self;
    fn words(self) -> [u32; 2];

    /// With the one NaN that every back end stores.
    #[inline(always)]
    fn canonical(self) -> Self {
        self
    }

    #[inline(always)]
    fn map_words(self, map: impl Fn(u32) -> u32) -> Self {
        let [low, high] = self.words();
        Self::from_words([map(low), if Self::WORDS == 2 { map(high) } else { 0 }])
    }
}

impl Total for u32 {
    const ZERO: Self = 0;

    crate::inlined! {
        fn of(number: f32) -> Self = number.round_to_int().0 as u32;
        fn from_words(words: [u32; 2]) -> Self = words[0];
        fn words(self) -> [u32; 2] = [self, 0];
    }
}

impl Total for u64 {
    const ZERO: Self = 0;

    crate::inlined! {
        fn of(number: f32) -> Self = u32::of(number).into();
        fn from_words(words: [u32; 2]) -> Self = u64::from(words[1]) << 32 | u64::from(words[0]);
        fn words(self) -> [u32; 2] = [self as u32, (self >> 32) as u32];
    }
}

impl Total for f64 {
    const ZERO: Self = 0.0;

    crate::inlined! {
        fn of(number: f32) -> Self = number.into();
        fn from_words(words: [u32; 2]) -> Self = f64::from_bits(u64::from_words(words));
        fn words(self) -> [u32; 2] = self.to_bits().words();
        fn canonical(self) -> Self = if self.is_nan() { f64::NAN } else { self };
    }
}

/// The sums of the lanes before this one: without its own value, and with it.
///
/// # Safety
/// The whole warp makes this call.
#[inline(always)]
pub unsafe fn across_warp<T: Total>(value: T) -> (T, T) {
    let lane = thread::lane_id();
    // SAFETY: the caller vouches for the warp.
    let from_below =
        |value: T, distance| value.map_words(|word| unsafe { warp::shuffle_up(word, distance) });
    let mut inclusive = value;
    for distance in [1, 2, 4, 8, 16] {
        let earlier = from_below(inclusive, distance);
        inclusive = if lane >= distance {
            earlier + inclusive
        } else {
            inclusive
        };
    }
    let exclusive = from_below(inclusive, 1);
    (if lane == 0 { T::ZERO } else { exclusive }, inclusive)
}

/// The sum of all lanes' integers.
///
/// # Safety
/// The whole warp makes this call.
#[inline(always)]
pub unsafe fn total_of_warp<T: Total>(mut value: T) -> T {
    for lane_mask in [1, 2, 4, 8, 16] {
        // SAFETY: the caller vouches for the warp.
        value = value
            + value
                .map_words(|word| unsafe { warp::shuffle_xor_word(word as i32, lane_mask) } as u32);
    }
    value
}

/// # Safety
/// The address is allocated, aligned, and this thread's to write.
#[inline(always)]
pub unsafe fn store<T: Total>(address: u64, value: T) {
    // SAFETY: the caller vouches for the address.
    unsafe {
        match T::WORDS {
            1 => global::store_u32(address, value.words()[0]),
            _ => global::store_u32x2(address, value.words()),
        }
    }
}

/// One block's place in a chain of blocks that each hold a vector of sums, an element to a thread.
pub struct Link {
    /// The address of its flag, which starts at zero.
    pub flag: u64,
    /// The address of its own sums. Those that include all earlier blocks follow them.
    pub sums: u64,
    pub length: u32,
    /// Bytes back to the flag and to the sums of the block before.
    pub flag_step: u64,
    pub sums_step: u64,
    pub is_first: bool,
    pub is_last: bool,
}

const OWN_SUMS_READY: u32 = 1;
const ALL_SUMS_READY: u32 = 2;

/// In nanoseconds. Polling backs off, to leave the memory system to the block that is waited for.
const SHORTEST_NAP: u32 = 32;
const LONGEST_NAP: u32 = 1024;

shared_array!(links_back: [u32; 1]);

impl Link {
    /// Decoupled look-back: the sum of the earlier blocks' elements. It is added up from the first
    /// block on, however far back a complete sum is found, so floats round the same way every time.
    ///
    /// # Safety
    /// The whole block makes this call, with a barrier between two calls. Every earlier block has
    /// started.
    #[inline(always)]
    pub unsafe fn look_back<T: Total>(&self, own: T) -> T {
        let (element, bytes) = (thread::index(), size_of::<T>() as u32);
        let own_sum = self.sums + u64::from(element * bytes);
        let all_sum = own_sum + u64::from(self.length * bytes);
        let mut earlier = T::ZERO;
        // SAFETY: the branches around barriers are the same in all threads. A sum is written before
        // its flag is released, and read after that flag is acquired.
        unsafe {
            let load = |address| {
                T::from_words([0, 4].map(|byte| {
                    if byte < 4 * T::WORDS {
                        atomic::load_published(address + u64::from(byte))
                    } else {
                        0
                    }
                }))
            };
            if !self.is_first {
                self.publish(own_sum, own, OWN_SUMS_READY);
                if element == 0 {
                    links_back().write(self.find_complete());
                }
                thread::sync_threads();
                if element < self.length {
                    let mut back = u64::from(links_back().read()) * self.sums_step;
                    earlier = load(all_sum - back);
                    while back > self.sums_step {
                        back -= self.sums_step;
                        earlier = earlier + load(own_sum - back);
                    }
                }
            }
            self.publish(all_sum, earlier + own, ALL_SUMS_READY);
        }
        earlier
    }

    #[inline(always)]
    unsafe fn publish<T: Total>(&self, address: u64, sum: T, state: u32) {
        if self.is_last {
            return;
        }
        // SAFETY: the whole block is here, and each thread writes its own element.
        unsafe {
            if thread::index() < self.length {
                store(address, sum);
            }
            thread::sync_threads();
            if thread::index() == 0 {
                atomic::store_release(self.flag, state);
            }
        }
    }

    /// How many links back the nearest complete sums are, once all between have their own ready.
    #[inline(always)]
    unsafe fn find_complete(&self) -> u32 {
        let (mut back, mut nap) = (1, SHORTEST_NAP);
        loop {
            // SAFETY: the first block publishes only complete sums, so the search ends there.
            match unsafe { atomic::load_acquire(self.flag - u64::from(back) * self.flag_step) } {
                ALL_SUMS_READY => return back,
                OWN_SUMS_READY => back += 1,
                _ => {
                    thread::sleep(nap);
                    nap = LONGEST_NAP.min(2 * nap);
                }
            }
        }
    }
}
