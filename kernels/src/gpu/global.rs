//! Global memory, by device address. Loads take the read-only cache path.
//!
//! # Safety
//! For every function here: the bytes are allocated and aligned to their size, and nothing writes
//! those that are loaded while the kernel runs.

#![allow(clippy::missing_safety_doc)]

use core::arch::asm;

macro_rules! access {
    ($load:ident, $store:ident, $type:literal, $most:expr) => {
        #[inline(always)]
        pub unsafe fn $load(address: u64) -> u32 {
            let value: u32;
            // SAFETY: the caller vouches for the address, and the load fills the other bits with zeros.
            unsafe {
                asm!(
                    concat!("ld.global.nc.", $type, " {}, [{}];"),
                    out(reg32) value, in(reg64) address, options(pure, readonly, nostack)
                );
                core::hint::assert_unchecked(u64::from(value) <= $most);
            }
            value
        }

        #[inline(always)]
        pub unsafe fn $store(address: u64, value: u32) {
            // SAFETY: the caller vouches for the address.
            unsafe {
                asm!(concat!("st.global.", $type, " [{}], {};"), in(reg64) address, in(reg32) value, options(nostack));
            }
        }
    };
}

access!(load_u8, store_u8, "u8", 0xff);
access!(load_u16, store_u16, "u16", 0xffff);
access!(load_u32, store_u32, "u32", 0xffff_ffff);

/// With the offset in the instruction.
#[inline(always)]
pub unsafe fn load_u8_at<const OFFSET: u32>(address: u64) -> u32 {
    let value;
    // SAFETY: the caller vouches for the address, and the load fills the other bits with zeros.
    unsafe {
        asm!(
            "ld.global.nc.u8 {}, [{} + {}];",
            out(reg32) value, in(reg64) address, const OFFSET, options(pure, readonly, nostack)
        );
        core::hint::assert_unchecked(value <= 0xff);
    }
    value
}

#[inline(always)]
pub unsafe fn load_u32x2(address: u64) -> [u32; 2] {
    let (a, b);
    // SAFETY: the caller vouches for the address.
    unsafe {
        asm!(
            "ld.global.nc.v2.u32 {{{}, {}}}, [{}];",
            out(reg32) a, out(reg32) b, in(reg64) address, options(pure, readonly, nostack)
        );
    }
    [a, b]
}

#[inline(always)]
pub unsafe fn load_u32x4(address: u64) -> [u32; 4] {
    // SAFETY: with no offset, it loads the 16 aligned bytes at `address`.
    unsafe { load_u32x4_at::<0>(address) }
}

/// With the offset in the instruction, where it takes no register.
#[inline(always)]
pub unsafe fn load_u32x4_at<const OFFSET: u32>(address: u64) -> [u32; 4] {
    let (a, b, c, d);
    // SAFETY: the caller vouches for the address.
    unsafe {
        asm!(
            "ld.global.nc.v4.u32 {{{}, {}, {}, {}}}, [{} + {}];",
            out(reg32) a, out(reg32) b, out(reg32) c, out(reg32) d,
            in(reg64) address, const OFFSET, options(pure, readonly, nostack)
        );
    }
    [a, b, c, d]
}

#[inline(always)]
pub unsafe fn store_u32x2(address: u64, [a, b]: [u32; 2]) {
    // SAFETY: the caller vouches for the address.
    unsafe {
        asm!("st.global.v2.u32 [{}], {{{}, {}}};", in(reg64) address, in(reg32) a, in(reg32) b, options(nostack));
    }
}

#[inline(always)]
pub unsafe fn store_u32x4(address: u64, [a, b, c, d]: [u32; 4]) {
    // SAFETY: the caller vouches for the address.
    unsafe {
        asm!(
            "st.global.v4.u32 [{}], {{{}, {}, {}, {}}};",
            in(reg64) address, in(reg32) a, in(reg32) b, in(reg32) c, in(reg32) d, options(nostack)
        );
    }
}
