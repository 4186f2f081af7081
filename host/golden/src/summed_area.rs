//! Summed-area tables.

use bytemuck::pod_read_unaligned;
use texwarp_core::{PixelView, Pixels, Result, SumType, VerifyTally};

use crate::expected::{Bounds, Expected};
use crate::judge::{self, Judge};

/// One entry. Integers are exact in the first field, and floats are summed in the second.
#[derive(Clone, Copy, Default)]
pub struct Entry {
    whole: u64,
    float: f64,
    /// The sum of magnitudes, which rounding errors scale with.
    magnitude: f64,
}

impl Entry {
    /// As a table of this type stores it.
    pub fn bytes(&self, sum_type: SumType) -> impl Iterator<Item = u8> + use<> {
        let bits = match sum_type {
            SumType::F64 => self.float.to_bits(),
            _ => self.whole,
        };
        bits.to_le_bytes().into_iter().take(sum_type.bytes())
    }
}

impl std::ops::AddAssign for Entry {
    fn add_assign(&mut self, other: Self) {
        self.whole = self.whole.wrapping_add(other.whole);
        self.float += other.float;
        self.magnitude += other.magnitude;
    }
}

/// Calls `take` with each row of the table of the stored numbers.
pub fn for_each_row(source: PixelView, mut take: impl FnMut(u32, &[Entry])) {
    let mut row = vec![Entry::default(); source.width() as usize * source.channels()];
    for y in 0..source.height() {
        let mut running = [Entry::default(); 4];
        for (x, entries) in (0..).zip(row.chunks_exact_mut(source.channels())) {
            let numbers = source.numbers(x, y);
            for ((entry, running), number) in entries.iter_mut().zip(&mut running).zip(numbers) {
                *running += Entry {
                    whole: number as u64,
                    float: number,
                    magnitude: number.abs(),
                };
                *entry += *running;
            }
        }
        take(y, &row);
    }
}

pub fn check(judge: &Judge, source: PixelView, table: &Pixels) -> Result<VerifyTally> {
    let sum_type = SumType::of(&source.shape);
    judge::check_shape(table.shape, sum_type.table_of(&source.shape))?;
    // Each order of summation rounds at most once for each column and each row.
    let slack = f64::from(source.width() + source.height()) * f64::EPSILON;
    if judge.is_foreign() {
        let mut expected =
            Expected::filled(source.shape.size, source.channels(), Bounds::exactly(0.0))?;
        for_each_row(source, |y, row| {
            for (bounds, entry) in expected.bounds[y as usize * row.len()..]
                .iter_mut()
                .zip(row)
            {
                *bounds = match sum_type {
                    SumType::F64 if entry.magnitude.is_finite() => {
                        Bounds::within(entry.float, slack * entry.magnitude)
                    }
                    SumType::F64 => Bounds::exactly(entry.float),
                    _ => Bounds::exactly(entry.whole as f64),
                };
            }
        });
        return Ok(judge.expect(expected));
    }
    let (mut stored, mut wrong) = (table.as_bytes().chunks_exact(sum_type.bytes()), None);
    for_each_row(source, |y, row| {
        for (i, (entry, bytes)) in row.iter().zip(&mut stored).enumerate() {
            let agrees = match sum_type {
                SumType::U32 => u64::from(pod_read_unaligned::<u32>(bytes)) == entry.whole,
                SumType::U64 => pod_read_unaligned::<u64>(bytes) == entry.whole,
                _ => match pod_read_unaligned::<f64>(bytes) {
                    sum if entry.magnitude.is_finite() => {
                        (sum - entry.float).abs() <= slack * entry.magnitude
                    }
                    sum => sum == entry.float || (sum.is_nan() && entry.float.is_nan()),
                },
            };
            if !agrees {
                wrong.get_or_insert((i / source.channels(), y, entry.float));
            }
        }
    });
    match wrong {
        Some((x, y, sum)) => Err(judge::failure(format_args!(
            "the sums disagree with the golden model; that at ({x}, {y}) is not {sum}"
        ))),
        None => Ok(VerifyTally::new(source.shape.texels(), 0)),
    }
}
