//! A driver's status is any integer, and cust's two enums each hold only some. What they would lose
//! is kept aside here.

use std::cell::Cell;
use std::mem;

use cust::sys::CUresult;

#[cfg(test)]
mod tests;

thread_local! {
    /// This thread's latest status that cust can only call unknown.
    static KEPT_ASIDE: Cell<u32> = const { Cell::new(UNKNOWN) };
}

const UNKNOWN: u32 = CUresult::CUDA_ERROR_UNKNOWN as u32;

/// The variant with this value, if `cust::sys` has one.
pub const fn variant(status: u32) -> Option<CUresult> {
    match status {
        0..=8 | 34 | 100..=102 | 200..=202 | 205..=224 | 300..=304 | 400 | 401 | 500 | 600 => {}
        700..=705 | 708..=720 | 800..=809 | 900..=911 | UNKNOWN => {}
        _ => return None,
    }
    // SAFETY: these are the enum's values, as the compiler checks below.
    Some(unsafe { mem::transmute::<u32, CUresult>(status) })
}

// Reading an invalid variant is an error at compile time.
const _: () = {
    let mut status = 0;
    while status <= UNKNOWN {
        if let Some(variant) = variant(status) {
            assert!(variant as u32 == status);
        }
        status += 1;
    }
};

/// Whether `CudaError` tells this status from others.
fn cust_knows(status: u32) -> bool {
    matches!(status, 0..=8 | 100 | 101 | 200..=202 | 205..=220 | 300..=304 | 400 | 500 | 600)
        || matches!(status, 700..=705 | 708..=719 | 800 | 801)
}

/// What cust may be told of the driver's `status`.
pub fn narrow(status: u32) -> CUresult {
    if !cust_knows(status) {
        KEPT_ASIDE.set(status);
    }
    variant(status).unwrap_or(CUresult::CUDA_ERROR_UNKNOWN)
}

/// The driver's status, from the value that one of cust's enums has just had on this thread.
pub fn widen(narrowed: u32) -> u32 {
    match narrowed {
        UNKNOWN => KEPT_ASIDE.get(),
        status => status,
    }
}
