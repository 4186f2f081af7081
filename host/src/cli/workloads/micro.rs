//! The workloads that are no operations: a copy, and a GPU's ways to sum and to count.

use texwarp_core::Pixels;
use texwarp_kernels::launch::micro::{BLOCK_WORDS, COUNTERS, Micro, ROUNDS};

use crate::{Engine, Error, ErrorKind, Result};

pub fn copy_on_host(engine: &Engine, noise: &Pixels) -> Result<()> {
    const BAND_ROWS: usize = 64;
    let (output, band) = (
        Pixels::allocate(&noise.shape)?,
        BAND_ROWS * noise.shape.row_bytes(),
    );
    engine
        .shared
        .workers
        .for_each(noise.height() as usize / BAND_ROWS, usize::MAX, &|index| {
            // SAFETY: the output is as large as the source, and each band is copied by one thread.
            unsafe {
                output
                    .start()
                    .add(index * band)
                    .copy_from_nonoverlapping(noise.as_bytes()[index * band..].as_ptr(), band)
            }
        });
    std::hint::black_box(output.start());
    Ok(())
}

/// A wrong answer is an error, since its time would mean nothing.
pub fn run(engine: &Engine, noise: &Pixels, kernel: Micro) -> Result<()> {
    let (mut session, zeros) = (
        engine.home().open()?,
        Pixels::filled(noise.shape, |_| Ok(()))?,
    );
    let mut planes = session.upload(&[noise.view(), zeros.view()])?;
    session.micro(kernel, &planes[0], &planes[1])?;
    let words = |image: &Pixels| bytemuck::pod_collect_to_vec::<u8, u32>(image.as_bytes());
    let (source, output) = (
        words(noise),
        words(&session.download(planes.split_off(1))?[0]),
    );
    let expected = match kernel {
        Micro::SumByShuffles | Micro::SumInSharedMemory => source
            .chunks((BLOCK_WORDS / ROUNDS) as usize)
            .map(|run| run.iter().fold(0u32, |sum, &word| sum.wrapping_add(word)))
            .collect(),
        Micro::CountAggregated | Micro::CountPlain => (0..COUNTERS)
            .map(|class| {
                source
                    .iter()
                    .filter(|&word| word % COUNTERS == class)
                    .count() as u32
            })
            .collect(),
        Micro::Copy => source,
    };
    output.starts_with(&expected).then_some(()).ok_or_else(|| {
        Error::new(
            ErrorKind::Verification,
            format_args!("{kernel:?} gave a wrong answer"),
        )
    })
}
