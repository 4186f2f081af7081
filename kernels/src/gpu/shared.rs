//! Shared memory, reached by 32-bit addresses: generic pointers would compile to slower accesses.

use core::arch::asm;
use core::marker::PhantomData;
use core::mem::MaybeUninit;

/// The address of a `T`, or of the first of several, in the block's shared memory.
/// `T` is made of whole words, and if its size is a multiple of 16 it is aligned so.
pub struct Shared<T> {
    address: u32,
    element: PhantomData<T>,
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Shared<T> {}

/// Declares an uninitialised array in shared memory, and a function that gives its address.
/// Only kernels that call the function pay for the space.
macro_rules! shared_array {
    ($(#[$note:meta])* $visibility:vis $name:ident: [$element:ty; $length:expr]) => {
        core::arch::global_asm!(
            concat!(".shared .align 16 .b8 ", stringify!($name), "[{}];"),
            const size_of::<$element>() * $length as usize
        );

        $(#[$note])*
        #[inline(always)]
        $visibility fn $name() -> $crate::gpu::shared::Shared<$element> {
            let address: u32;
            // SAFETY: takes the address of the array declared above.
            unsafe {
                core::arch::asm!(
                    concat!("mov.u32 {}, ", stringify!($name), ";"),
                    out(reg32) address,
                    options(pure, nomem, nostack)
                );
            }
            $crate::gpu::shared::Shared::at(address)
        }
    };
}
pub(crate) use shared_array;

/// Moves a value four words at a time if its size allows, and else one. Each piece's first word is a
/// constant, so its offset goes into the instruction.
macro_rules! each_piece {
    ($type:ty, |$first:ident| $four:expr, $one:expr) => {
        const { assert!(size_of::<$type>() <= if size_of::<$type>().is_multiple_of(16) { 256 } else { 64 }) };
        each_piece!($type, $first, $four, $one; 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    ($type:ty, $first:ident, $four:expr, $one:expr; $($piece:literal)*) => {{$(
        if !size_of::<$type>().is_multiple_of(16) {
            const $first: usize = $piece;
            if size_of::<$type>() > 4 * $first { $one }
        } else {
            const $first: usize = 4 * $piece;
            if size_of::<$type>() > 4 * $first { $four }
        }
    )*}};
}

impl<T: Copy> Shared<T> {
    #[inline(always)]
    pub fn at(address: u32) -> Self {
        Self {
            address,
            element: PhantomData,
        }
    }

    #[inline(always)]
    pub fn address(self) -> u32 {
        self.address
    }

    #[inline(always)]
    pub fn element(self, index: u32) -> Self {
        Self::at(self.address + index * size_of::<T>() as u32)
    }

    /// [`Shared::element`] for an index that nothing else is derived from. It is one instruction, where
    /// LLVM would shift and add.
    #[inline(always)]
    pub fn scattered(self, index: u32) -> Self {
        let address;
        // SAFETY: registers only.
        unsafe {
            asm!(
                "mad.lo.u32 {}, {}, {}, {};",
                out(reg32) address, in(reg32) index, const size_of::<T>(), in(reg32) self.address,
                options(pure, nomem, nostack)
            );
        }
        Self::at(address)
    }

    #[inline(always)]
    pub fn cast<U: Copy>(self) -> Shared<U> {
        Shared::at(self.address)
    }

    /// # Safety
    /// The address holds a `T`, written by this thread or before a barrier.
    #[inline(always)]
    pub unsafe fn read(self) -> T {
        // SAFETY: element 0 is at the address.
        unsafe { self.read_at::<0>() }
    }

    /// Reads an element, with its offset in the instruction.
    ///
    /// # Safety
    /// As [`Shared::read`], for that element.
    #[inline(always)]
    pub unsafe fn read_at<const INDEX: usize>(self) -> T {
        let mut value = MaybeUninit::<T>::uninit();
        let words = value.as_mut_ptr().cast::<u32>();
        // SAFETY: the caller vouches for the address, and the words lie within `value`.
        unsafe {
            each_piece!(
                T,
                |FIRST| asm!(
                    "ld.shared.v4.b32 {{{}, {}, {}, {}}}, [{} + {}];",
                    out(reg32) *words.add(FIRST), out(reg32) *words.add(FIRST + 1),
                    out(reg32) *words.add(FIRST + 2), out(reg32) *words.add(FIRST + 3),
                    in(reg32) self.address, const INDEX * size_of::<T>() + 4 * FIRST, options(pure, readonly, nostack)
                ),
                asm!(
                    "ld.shared.b32 {}, [{} + {}];",
                    out(reg32) *words.add(FIRST), in(reg32) self.address, const INDEX * size_of::<T>() + 4 * FIRST, options(pure, readonly, nostack)
                )
            );
        }
        // SAFETY: every word of it was filled from a `T`.
        unsafe { value.assume_init() }
    }

    /// # Safety
    /// The address is within its array, no other thread uses it before a barrier, and `T` has no
    /// padding.
    #[inline(always)]
    pub unsafe fn write(self, value: T) {
        // SAFETY: element 0 is at the address.
        unsafe { self.write_at::<0>(value) }
    }

    /// Writes an element, with its offset in the instruction.
    ///
    /// # Safety
    /// As [`Shared::write`], for that element.
    #[inline(always)]
    pub unsafe fn write_at<const INDEX: usize>(self, value: T) {
        let words = (&raw const value).cast::<u32>();
        // SAFETY: the caller vouches for the address, and the words lie within `value`.
        unsafe {
            each_piece!(
                T,
                |FIRST| asm!(
                    "st.shared.v4.b32 [{} + {}], {{{}, {}, {}, {}}};", in(reg32) self.address, const INDEX * size_of::<T>() + 4 * FIRST,
                    in(reg32) *words.add(FIRST), in(reg32) *words.add(FIRST + 1),
                    in(reg32) *words.add(FIRST + 2), in(reg32) *words.add(FIRST + 3), options(nostack)
                ),
                asm!(
                    "st.shared.b32 [{} + {}], {};", in(reg32) self.address, const INDEX * size_of::<T>() + 4 * FIRST, in(reg32) *words.add(FIRST), options(nostack)
                )
            );
        }
    }
}

/// Texels that keep only their first 1, 3 or 4 `slots`.
impl Shared<u32> {
    /// The texel at this index. The other slots are zero.
    ///
    /// # Safety
    /// As [`Shared::read`].
    #[inline(always)]
    pub unsafe fn read_slots<const INDEX: usize>(self, slots: u32) -> [u32; 4] {
        // SAFETY: each read has the size of a texel.
        unsafe {
            match slots {
                1 => [self.read_at::<INDEX>(), 0, 0, 0],
                3 => {
                    let [red, green, blue] = self.cast::<[u32; 3]>().read_at::<INDEX>();
                    [red, green, blue, 0]
                }
                _ => self.cast::<[u32; 4]>().read_at::<INDEX>(),
            }
        }
    }

    /// # Safety
    /// As [`Shared::write`].
    #[inline(always)]
    pub unsafe fn write_slots(self, slots: u32, texel @ [red, green, blue, _]: [u32; 4]) {
        // SAFETY: each write has the size of a texel.
        unsafe {
            match slots {
                1 => self.write(red),
                3 => self.cast().write([red, green, blue]),
                _ => self.cast().write(texel),
            }
        }
    }
}

macro_rules! access {
    ($type:literal, $address:expr) => {{
        let value;
        asm!(
            concat!("ld.shared.", $type, " {}, [{}];"),
            out(reg32) value, in(reg32) $address, options(pure, readonly, nostack)
        );
        value
    }};
    ($type:literal, $address:expr, $offset:expr, $value:expr) => {
        asm!(
            concat!("st.shared.", $type, " [{} + {}], {};"),
            in(reg32) $address, const $offset, in(reg32) $value, options(nostack)
        )
    };
}

/// Numbers of 1, 2 or 4 `bytes`, in the low bits of a word.
impl Shared<u8> {
    /// # Safety
    /// As [`Shared::read`].
    #[inline(always)]
    pub unsafe fn read_number(self, bytes: u32) -> u32 {
        // SAFETY: the load has the number's size, and gives no more bits than that.
        unsafe {
            let value = match bytes {
                1 => access!("u8", self.address),
                2 => access!("u16", self.address),
                _ => access!("u32", self.address),
            };
            core::hint::assert_unchecked(bytes != 1 || value < 256);
            value
        }
    }

    /// Writes the number at this index.
    ///
    /// # Safety
    /// As [`Shared::write`].
    #[inline(always)]
    pub unsafe fn write_number<const INDEX: u32>(self, bytes: u32, value: u32) {
        // SAFETY: the store has the number's size.
        unsafe {
            match bytes {
                1 => access!("u8", self.address, INDEX, value),
                2 => access!("u16", self.address, 2 * INDEX, value),
                _ => access!("u32", self.address, 4 * INDEX, value),
            }
        }
    }
}
