//! Summed-area tables.

use super::judge;
use texwarp_core::{PixelView, Pixels, Result, SumType, VerifyTally};

/// One entry. Integers are exact in the first field, and floats are summed in the second.
#[derive(Clone, Copy, Default)]
pub struct Entry {
    pub whole: u64,
    pub float: f64,
    /// The sum of magnitudes, which rounding errors scale with.
    magnitude: f64,
}

impl std::ops::AddAssign for Entry {
    fn add_assign(&mut self, other: Self) {
        self.whole = self.whole.wrapping_add(other.whole);
        self.float += other.float;
        self.magnitude += other.magnitude;
    }
}

/// Calls `take` with each row of the table of `numbers(x, y)`.
pub fn for_each_row(
    source: PixelView,
    numbers: impl Fn(u32, u32) -> [f64; 4],
    mut take: impl FnMut(u32, &[Entry]),
) {
    let mut row = vec![Entry::default(); source.width() as usize * source.channels()];
    for y in 0..source.height() {
        let mut running = [Entry::default(); 4];
        for (x, entries) in (0..).zip(row.chunks_exact_mut(source.channels())) {
            for ((entry, running), number) in
                entries.iter_mut().zip(&mut running).zip(numbers(x, y))
            {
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

pub fn check(source: PixelView, table: &Pixels) -> Result<VerifyTally> {
    let sum_type = SumType::of(&source.shape);
    judge::check_shape(table.shape, sum_type.table_of(&source.shape))?;
    // Each order of summation rounds at most once for each column and each row.
    let slack = f64::from(source.width() + source.height()) * f64::EPSILON;
    let (mut stored, mut wrong) = (table.as_bytes().chunks_exact(sum_type.bytes()), None);
    for_each_row(
        source,
        |x, y| source.numbers(x, y),
        |y, row| {
            for (i, (entry, bytes)) in row.iter().zip(&mut stored).enumerate() {
                let agrees = match sum_type {
                    SumType::U32 => {
                        u64::from(bytemuck::pod_read_unaligned::<u32>(bytes)) == entry.whole
                    }
                    SumType::U64 => bytemuck::pod_read_unaligned::<u64>(bytes) == entry.whole,
                    _ => match bytemuck::pod_read_unaligned::<f64>(bytes) {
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
        },
    );
    match wrong {
        Some((x, y, sum)) => Err(judge::failure(format_args!(
            "the sums disagree with the golden model; that at ({x}, {y}) is not {sum}"
        ))),
        None => Ok(VerifyTally::new(source.shape.texels(), 0)),
    }
}
