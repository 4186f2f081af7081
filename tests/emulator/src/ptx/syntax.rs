//! The syntax tree of a module. Names borrow from the source.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Predicate,
    Bits,
    Unsigned,
    Signed,
    Float,
    BrainFloat,
}

/// A fundamental type such as `.u32`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Type {
    pub class: Class,
    pub bits: u32,
}

impl Type {
    pub fn named(name: &str) -> Option<Self> {
        let (class, bits) = match name.split_at_checked(1)? {
            ("p", "red") => (Class::Predicate, "1"),
            ("b", "f16") => (Class::BrainFloat, "16"),
            ("b", bits @ ("8" | "16" | "32" | "64")) => (Class::Bits, bits),
            ("u", bits @ ("8" | "16" | "32" | "64")) => (Class::Unsigned, bits),
            ("s", bits @ ("8" | "16" | "32" | "64")) => (Class::Signed, bits),
            ("f", bits @ ("16" | "32" | "64")) => (Class::Float, bits),
            _ => return None,
        };
        Some(Self {
            class,
            bits: bits.parse().ok()?,
        })
    }

    pub fn is_float(self) -> bool {
        matches!(self.class, Class::Float | Class::BrainFloat)
    }

    pub fn is_signed(self) -> bool {
        self.class == Class::Signed
    }

    pub fn bytes(self) -> usize {
        self.bits.div_ceil(8) as usize
    }
}

/// A literal. Floats are kept as their bits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Integer(u64),
    Single(u32),
    Double(u64),
}

impl Number {
    pub fn negated(self) -> Self {
        match self {
            Self::Integer(value) => Self::Integer(value.wrapping_neg()),
            Self::Single(bits) => Self::Single(bits ^ 1 << 31),
            Self::Double(bits) => Self::Double(bits ^ 1 << 63),
        }
    }

    /// The literal's bits as an operand of the given width, if it can be one.
    pub fn encode(self, bits: u32, float: bool) -> Option<u64> {
        match (self, bits) {
            (Self::Integer(value), 1) => Some(u64::from(value != 0)),
            (Self::Integer(value), _) if !float || value == 0 => Some(value),
            (Self::Single(value), 32) => Some(value.into()),
            (Self::Single(value), 64) if float => Some(f64::from(f32::from_bits(value)).to_bits()),
            (Self::Double(value), 32) if float => {
                Some((f64::from_bits(value) as f32).to_bits().into())
            }
            (Self::Double(value), 64) => Some(value),
            _ => None,
        }
    }
}

#[derive(Default)]
pub struct Module<'a> {
    pub variables: Vec<Variable<'a>>,
    pub functions: Vec<Function<'a>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    Register,
    Param,
    Local,
    Shared,
    Global,
    Const,
}

#[derive(Clone)]
pub struct Variable<'a> {
    pub name: &'a str,
    pub line: u32,
    pub storage: Storage,
    pub external: bool,
    pub element: Type,
    pub alignment: u32,
    pub bytes: u32,
    /// The `N` of `%r<N>`.
    pub range: Option<u32>,
    pub initialiser: Vec<Initialiser<'a>>,
}

#[derive(Clone)]
pub enum Initialiser<'a> {
    Number(Number),
    /// The bits under `mask` of a symbol's address.
    Address {
        name: &'a str,
        offset: u64,
        mask: u64,
    },
}

/// A kernel or a device function that has a body.
pub struct Function<'a> {
    pub name: &'a str,
    pub line: u32,
    pub is_kernel: bool,
    pub results: Vec<Variable<'a>>,
    pub parameters: Vec<Variable<'a>>,
    pub max_block: Option<[u32; 3]>,
    pub required_block: Option<[u32; 3]>,
    pub body: Vec<Statement<'a>>,
}

pub enum Statement<'a> {
    Variable(Variable<'a>),
    Label(&'a str),
    BranchTargets(&'a str, Vec<&'a str>),
    Scope(Vec<Statement<'a>>),
    Instruction(Instruction<'a>),
}

pub struct Instruction<'a> {
    pub line: u32,
    pub guard: Option<Operand<'a>>,
    /// With its modifiers, as in `ld.global.u32`.
    pub opcode: &'a str,
    pub operands: Vec<Operand<'a>>,
    /// From a `used_bytes_mask` pragma just before it.
    pub used_bytes: Option<u32>,
}

#[derive(Debug)]
pub enum Operand<'a> {
    Name(&'a str),
    /// `!p`
    Not(&'a str),
    /// `d|p`
    Pair(Box<[Operand<'a>; 2]>),
    /// `name+4`
    Offset(&'a str, u64),
    Number(Number),
    /// `[name+4]`, or `[4]`.
    Address(Option<&'a str>, u64),
    /// `[texture, {s, t}]`
    Texel(&'a str, Box<Operand<'a>>),
    /// `{a, b}`
    Vector(Vec<Operand<'a>>),
    /// `(a, b)`
    List(Vec<Operand<'a>>),
}
