//! What a case must give: `fault STATUS`, or a list of results that repeats over the threads.
//!
//! | item | meaning |
//! | --- | --- |
//! | `-3`, `0xff` | these bits, in the result's width |
//! | `0x3f800000~2` | within 2 of these bits: for a float, 2 ulp |
//! | `NaN` | any NaN of the result's width |
//! | `8*ITEM` | the item, for 8 threads |
//! | `4..7` | 4, 5 and 6, for three threads |

use crate::device::Failure;

#[derive(Clone, Copy, Debug)]
pub enum Item {
    Near { bits: u64, tolerance: u64 },
    NotANumber { width: u32 },
}

pub enum Expectation {
    Fault(String),
    Results(Vec<Item>),
}

impl Expectation {
    pub fn parse(text: &str, width: u32) -> Option<Self> {
        if let Some(status) = text.trim().strip_prefix("fault ") {
            return Some(Self::Fault(status.to_owned()));
        }
        let mut items = Vec::new();
        for word in text.split_whitespace() {
            if let Some((first, end)) = word.split_once("..") {
                let range = number(first, width)?..number(end, width)?;
                items.extend(range.map(|bits| Item::Near { bits, tolerance: 0 }));
            } else {
                let (count, item) = word.split_once('*').unwrap_or(("1", word));
                items.extend(vec![Item::parse(item, width)?; count.parse().ok()?]);
            }
        }
        (!items.is_empty()).then_some(Self::Results(items))
    }

    pub fn judge(&self, outcome: Result<Vec<u64>, Failure>) -> Result<(), String> {
        let (items, results) = match (self, outcome) {
            (Self::Results(items), Ok(results)) => (items, results),
            (Self::Fault(name), Err(found)) if *name == format!("{:?}", found.status) => {
                return Ok(());
            }
            (Self::Fault(name), Ok(_)) => return Err(format!("no fault, expected {name}")),
            (_, Err(Failure { status, report })) => return Err(format!("{status:?}: {report}")),
        };
        if results.len() % items.len() != 0 {
            return Err(format!("{} results do not fit the threads", items.len()));
        }
        let mut pairs = results.into_iter().zip(items.iter().cycle()).enumerate();
        match pairs.find(|(_, (found, item))| !item.admits(*found)) {
            Some((thread, (found, item))) => {
                Err(format!("thread {thread} has {found:#x}, not {item:x?}"))
            }
            None => Ok(()),
        }
    }
}

impl Item {
    fn parse(text: &str, width: u32) -> Option<Self> {
        if text == "NaN" {
            return Some(Self::NotANumber { width });
        }
        let (bits, tolerance) = text.split_once('~').unwrap_or((text, "0"));
        Some(Self::Near {
            bits: number(bits, width)?,
            tolerance: number(tolerance, width)?,
        })
    }

    fn admits(self, found: u64) -> bool {
        match self {
            Self::Near { bits, tolerance } => bits.abs_diff(found) <= tolerance,
            Self::NotANumber { width: 16 } => found & 0x7fff > 0x7c00,
            Self::NotANumber { width: 32 } => f32::from_bits(found as u32).is_nan(),
            Self::NotANumber { .. } => f64::from_bits(found).is_nan(),
        }
    }
}

fn number(text: &str, width: u32) -> Option<u64> {
    let value = match text.strip_prefix("0x") {
        Some(digits) => i128::from_str_radix(digits, 16),
        None => text.parse(),
    };
    let fits = |value: &i128| (-1 << (width - 1)..1 << width).contains(value);
    Some(value.ok().filter(fits)? as u64 & u64::MAX >> (64 - width))
}
