//! Measures the interpreter on a loop of address arithmetic, a load and floating-point work.

#[expect(dead_code, reason = "the tests use the rest")]
#[path = "../tests/driver/harness.rs"]
mod harness;

use cuda::config::Config;
use std::time::Instant;

const SHAPE: [u32; 2] = [256, 256];
const ROUNDS: u32 = 2000;
/// Reads the second half of a buffer whose first half takes the results.
const LOOP: &str = "
    add.u32 %r1, %thread, %r0;
    and.b32 %r1, %r1, 0xffff;
    mul.wide.u32 %rd0, %r1, 4;
    add.s64 %rd0, %rd0, %buffer;
    ld.global.u8 %r2, [%rd0+262144];
    cvt.rn.f32.u32 %r2, %r2;
    fma.rn.f32 %result, %r2, 0.5, %result;
    sub.u32 %r0, %r0, 1;
    setp.ne.u32 %p0, %r0, 0;
    @%p0 bra again;";

fn main() {
    let body = format!("mov.u32 %r0, {ROUNDS}; mov.b32 %result, 0; again: {LOOP}");
    let threads = SHAPE[0] * SHAPE[1];
    let instructions = f64::from(threads * ROUNDS) * LOOP.matches(';').count() as f64;
    for checks in [false, true] {
        let context = harness::Context::with(Config {
            checks,
            ..Config::default()
        });
        let buffer = context.zeroed(2 * threads as usize);
        let start = Instant::now();
        let launched = context.launch(&body, SHAPE, buffer, harness::DEFAULT_STREAM);
        launched
            .and_then(|()| context.read(buffer, 1))
            .expect("the kernel is valid");
        let millions = instructions / start.elapsed().as_secs_f64() / 1e6;
        let checks = if checks { "on" } else { "off" };
        println!("checks {checks}: {millions:.0} million thread-instructions a second");
    }
}
