//! A decoded kernel: what `decode` produces and `machine` runs.

use crate::lanes::{Compute, Register};
use std::ops::Range;

/// An index into a kernel's code.
pub type Pc = u32;

/// Stands for a place that control never reaches.
pub const NOWHERE: Pc = Pc::MAX;

/// The address of the first device function. The others follow, one byte apart.
pub const FUNCTION_ADDRESSES: u64 = 0xf << 48;

/// A kernel, together with its module's device functions.
#[derive(Clone, Default)]
pub struct Kernel {
    pub name: String,
    pub code: Vec<Instruction>,
    pub entry: Pc,
    pub functions: Vec<Function>,
    /// The size of a warp's register file.
    pub rows: u32,
    pub constants: Vec<(Register, u64)>,
    pub specials: Vec<(Register, Special)>,
    pub parameters: Vec<Range<u32>>,
    pub parameter_bytes: u32,
    /// Static shared memory, padded to where the dynamic part begins.
    pub shared_bytes: u32,
    pub local_bytes: u32,
    /// From `.maxntid`.
    pub max_threads: Option<u32>,
    /// From `.reqntid`.
    pub required_block: Option<[u32; 3]>,
}

/// A device function. Nothing recurses, so its registers and its frame have fixed places.
#[derive(Clone)]
pub struct Function {
    pub entry: Pc,
    /// Zero in lanes that are not inside the function.
    pub return_address: Register,
    /// Places in local memory.
    pub parameters: Vec<Range<u32>>,
    pub results: Vec<Range<u32>>,
}

#[derive(Clone)]
pub struct Instruction {
    pub operation: Operation,
    pub guard: Option<Guard>,
    pub line: u32,
    /// The steps of a computation, for checks that follow values.
    pub flows: Vec<Flow>,
}

/// The registers of one step of a computation.
#[derive(Clone, Copy)]
pub struct Flow {
    pub to: Register,
    pub from: [Register; 4],
    /// The third source is a predicate that picks the first or the second.
    pub selects: bool,
}

#[derive(Clone, Copy)]
pub struct Guard {
    pub predicate: Register,
    pub negated: bool,
}

#[derive(Clone)]
pub enum Operation {
    Compute(Compute),
    Load(Box<Transfer>),
    Store(Box<Transfer>),
    Atomic(Box<Atomic>),
    Fetch(Box<Fetch>),
    Fence(Scope),
    /// `join` is where the lanes that part here meet again.
    Branch {
        target: Pc,
        join: Pc,
    },
    IndexedBranch {
        index: Register,
        targets: Box<[Pc]>,
        join: Pc,
    },
    Call(Box<Call>),
    Return {
        function: usize,
    },
    Collective(Box<Collective>),
    Barrier(Box<Barrier>),
    ActiveMask(Register),
    Clock(Register),
    Sleep,
    Trap,
    Exit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Space {
    Generic,
    Global,
    Const,
    Shared,
    Local,
    /// A kernel's parameters. Those of device functions live in local memory.
    Param,
}

impl Space {
    /// The spaces that appear in the generic one at an offset.
    pub const WINDOWED: [Self; 3] = [Self::Shared, Self::Local, Self::Param];
    pub const WINDOW_BYTES: u64 = 1 << 32;

    /// The generic address of this space's address 0.
    pub fn window(self) -> u64 {
        match self {
            Self::Generic | Self::Global | Self::Const => 0,
            Self::Shared => 1 << 56,
            Self::Local => 2 << 56,
            Self::Param => 3 << 56,
        }
    }

    /// The space that a generic address points into.
    pub fn of(address: u64) -> Self {
        let holds = |space: &Self| address.wrapping_sub(space.window()) < Self::WINDOW_BYTES;
        Self::WINDOWED
            .into_iter()
            .find(holds)
            .unwrap_or(Self::Global)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ordering {
    Weak,
    /// `ld.global.nc`: the kernel promises never to write these bytes.
    NonCoherent,
    Volatile,
    Relaxed,
    Acquire,
    Release,
    AcquireRelease,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Scope {
    Block,
    Device,
    System,
}

/// The memory operand of an instruction.
#[derive(Clone, Copy)]
pub struct Location {
    pub space: Space,
    pub base: Register,
    pub offset: u64,
    pub ordering: Ordering,
    pub scope: Scope,
    /// One bit for each byte that the compiler added to widen a load, and never looks at.
    pub unused_bytes: u32,
}

/// A load or a store, with a register for each element of its vector.
#[derive(Clone)]
pub struct Transfer {
    pub location: Location,
    pub element_bytes: usize,
    pub signed: bool,
    pub registers: Vec<Register>,
}

#[derive(Clone)]
pub struct Atomic {
    pub location: Location,
    pub bytes: usize,
    pub result: Register,
    pub operands: [Register; 2],
    /// From the old value and the operands to the new value.
    pub update: fn(u64, [u64; 2], Space) -> u64,
}

#[derive(Clone)]
pub struct Fetch {
    pub results: Vec<Register>,
    pub texture: Register,
    /// Two coordinates, and then nothing, a level of detail, or their derivatives by x and by y.
    pub arguments: Vec<Register>,
}

#[derive(Clone)]
pub struct Call {
    /// Holds the function's address.
    pub callee: Register,
    /// Places in local memory.
    pub arguments: Vec<Range<u32>>,
    pub results: Vec<Range<u32>>,
}

/// An instruction that waits for the lanes in its member mask.
#[derive(Clone)]
pub struct Collective {
    pub kind: CollectiveKind,
    pub members: Register,
    pub sources: [Register; 3],
    /// Whether a vote's predicate is negated.
    pub negated: bool,
    pub result: Register,
    pub predicate: Register,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CollectiveKind {
    Synchronise,
    Shuffle(Shuffle),
    All,
    Any,
    Uniform,
    Ballot,
    MatchAny,
    MatchAll,
    Elect,
    Reduce(Reduction),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shuffle {
    Up,
    Down,
    Butterfly,
    Index,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reduction {
    Add,
    Min { signed: bool },
    Max { signed: bool },
    And,
    Or,
    Xor,
}

#[derive(Clone)]
pub struct Barrier {
    pub id: Register,
    /// Without a count, the whole block takes part.
    pub threads: Option<Register>,
    /// False for `bar.arrive`.
    pub waits: bool,
    /// Whether all lanes of a warp must use this very instruction.
    pub aligned: bool,
    pub tally: Option<(Tally, Guard, Register)>,
}

/// What `bar.red` makes of the threads' predicates.
#[derive(Clone, Copy)]
pub enum Tally {
    Count,
    All,
    Any,
}

/// A special register that stays the same for a thread's life. The `usize`s are axes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Special {
    Thread(usize),
    BlockSize(usize),
    Block(usize),
    GridSize(usize),
    Lane,
    Warp,
    LanesEqual,
    LanesBelow,
    LanesAtOrBelow,
    LanesAbove,
    LanesAtOrAbove,
    DynamicSharedBytes,
}
