//! A warp's registers, as rows of 32 lanes, and the loops that compute on them.

use std::sync::Arc;

pub const WARP: usize = 32;

/// A set of lanes, one bit each.
pub type Mask = u32;

/// The lanes in a mask, lowest first.
pub fn each(mut lanes: Mask) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = lanes.trailing_zeros() as usize;
        lanes &= lanes.wrapping_sub(1);
        (lane < WARP).then_some(lane)
    })
}

/// The mask of those of `lanes` that pass a test.
pub fn select(lanes: Mask, test: impl Fn(usize) -> bool) -> Mask {
    each(lanes).fold(0, |mask, lane| mask | Mask::from(test(lane)) << lane)
}

/// A register, an immediate or a special register: each has a row, and a 64-bit one has two.
/// A predicate holds 0 or 1. In a narrow register, the bits above its width mean nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Register {
    pub row: u32,
    pub bits: u32,
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Row([u32; WARP]);

pub struct Registers(Vec<Row>);

impl Registers {
    pub(crate) fn new(rows: u32, garbage: u32) -> Self {
        Self(vec![Row([garbage; WARP]); rows as usize])
    }

    /// The register's low 32 bits in every lane.
    #[inline(always)]
    pub(crate) fn low(&self, register: Register) -> &[u32; WARP] {
        &self.0[register.row as usize].0
    }

    #[inline(always)]
    pub(crate) fn low_mut(&mut self, register: Register) -> &mut [u32; WARP] {
        &mut self.0[register.row as usize].0
    }

    #[inline(always)]
    pub(crate) fn get(&self, register: Register, lane: usize) -> u64 {
        let high = match register.bits {
            64 => self.0[register.row as usize + 1].0[lane],
            _ => 0,
        };
        u64::from(self.low(register)[lane]) | u64::from(high) << 32
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, register: Register, lane: usize, value: u64) {
        self.low_mut(register)[lane] = value as u32;
        if register.bits == 64 {
            self.0[register.row as usize + 1].0[lane] = (value >> 32) as u32;
        }
    }

    /// The register's value in every lane.
    #[inline(always)]
    pub(crate) fn all(&self, register: Register) -> [u64; WARP] {
        let mut values = self.low(register).map(u64::from);
        if register.bits == 64 {
            let high = &self.0[register.row as usize + 1].0;
            for lane in 0..WARP {
                values[lane] |= u64::from(high[lane]) << 32;
            }
        }
        values
    }

    /// The lanes in which a predicate holds.
    #[inline(always)]
    pub(crate) fn mask(&self, predicate: Register) -> Mask {
        let row = self.low(predicate);
        let mut mask = 0;
        for lane in 0..WARP {
            mask |= (row[lane] & 1).wrapping_neg() & 1 << lane;
        }
        mask
    }

    /// Writes one row of a register: half 0 is the low one.
    #[inline(always)]
    pub(crate) fn blend(&mut self, to: Register, half: usize, values: &[u32; WARP], lanes: Mask) {
        let row = &mut self.0[to.row as usize + half].0;
        if lanes == Mask::MAX {
            *row = *values;
            return;
        }
        for lane in 0..WARP {
            let chosen = u32::from(lanes & 1 << lane != 0).wrapping_neg();
            row[lane] = values[lane] & chosen | row[lane] & !chosen;
        }
    }

    #[inline(always)]
    fn reader<T: Value>(&self, register: Register) -> impl Fn(usize) -> T {
        let row = register.row as usize;
        let (low, high) = (&self.0[row].0, &self.0[row + usize::from(T::BITS == 64)].0);
        #[inline(always)]
        move |lane| T::from_register(u64::from(low[lane]) | u64::from(high[lane]) << 32)
    }
}

/// What a lane of a register can hold.
pub(crate) trait Value: Copy + 'static {
    const BITS: u32;
    const FLOAT: bool = false;
    /// Takes the low `BITS` bits.
    fn from_register(bits: u64) -> Self;
    /// Extends by the type's sign.
    fn to_register(self) -> u64;
}

macro_rules! values {
    ($($type:ty: $width:expr, $float:expr, $from:expr, $to:expr;)*) => {$(
        impl Value for $type {
            const BITS: u32 = $width;
            const FLOAT: bool = $float;
            #[inline(always)]
            fn from_register(bits: u64) -> Self {
                $from(bits)
            }
            #[inline(always)]
            fn to_register(self) -> u64 {
                $to(self)
            }
        }
    )*};
    ($($type:ty),*) => {
        values! { $($type: <$type>::BITS, false, |bits| bits as $type, |value| value as u64;)* }
    };
}

values!(u8, i8, u16, i16, u32, i32, u64, i64);
values! {
    (): 0, false, |_| (), |()| 0;
    bool: 1, false, |bits| bits & 1 != 0, u64::from;
    f32: 32, true, |bits| f32::from_bits(bits as u32), |value: f32| u64::from(value.to_bits());
    f64: 64, true, f64::from_bits, f64::to_bits;
}

/// An instruction that only reads and writes the registers of the given lanes.
pub type Compute = Arc<dyn Fn(&mut Registers, Mask) + Send + Sync>;

/// Compiles `formula` into a loop over a warp. The loop computes every lane and keeps the active
/// ones, so the formula must accept any input.
pub(crate) fn compile<A: Value, B: Value, C: Value, D: Value, R: Value>(
    portable: bool,
    to: Register,
    from: [Register; 4],
    formula: impl Fn(A, B, C, D) -> R + Send + Sync + 'static,
) -> Compute {
    #[cfg(target_arch = "x86_64")]
    if !portable && is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
        // A closure inherits the target features of the function that defines it.
        #[target_feature(enable = "avx2,fma")]
        fn vectorised<A: Value, B: Value, C: Value, D: Value, R: Value>(
            to: Register,
            from: [Register; 4],
            formula: impl Fn(A, B, C, D) -> R + Send + Sync + 'static,
        ) -> Compute {
            Arc::new(move |registers, lanes| apply(registers, lanes, to, &from, &formula))
        }
        // SAFETY: the CPU has both features.
        return unsafe { vectorised(to, from, formula) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = portable;
    Arc::new(move |registers, lanes| apply(registers, lanes, to, &from, &formula))
}

#[inline(always)]
fn apply<A: Value, B: Value, C: Value, D: Value, R: Value>(
    registers: &mut Registers,
    lanes: Mask,
    to: Register,
    from: &[Register; 4],
    formula: &impl Fn(A, B, C, D) -> R,
) {
    let (mut low, mut high) = ([0; WARP], [0; WARP]);
    {
        let (a, b) = (registers.reader(from[0]), registers.reader(from[1]));
        let (c, d) = (registers.reader(from[2]), registers.reader(from[3]));
        for lane in 0..WARP {
            let bits = formula(a(lane), b(lane), c(lane), d(lane)).to_register();
            (low[lane], high[lane]) = (bits as u32, (bits >> 32) as u32);
        }
    }
    registers.blend(to, 0, &low, lanes);
    if R::BITS == 64 {
        registers.blend(to, 1, &high, lanes);
    }
}
