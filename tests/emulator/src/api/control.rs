//! Exports that NVIDIA's driver lacks, through which a test starts and inspects a system of its own.
//!
//! Every text is a C string, and none of these counts as a driver call.

use super::device::write_text;
use crate::config::Config;
use crate::driver::{self, system::System};
use std::ffi::{CStr, c_char};

/// # Safety
///
/// `text` must be a C string.
unsafe fn owned(text: *const c_char) -> String {
    // SAFETY: the caller's promise.
    unsafe { CStr::from_ptr(text) }.to_string_lossy().into()
}

fn start(settings: &str) -> Result<u32, String> {
    let mut config = Config::from_environment()?;
    for line in settings.lines() {
        let (name, value) = line.split_once('=').unwrap_or((line, ""));
        config.set(name, value)?;
    }
    let system = System::new(config)?;
    let number = system.number;
    driver::bind(system);
    Ok(number)
}

/// Binds a new system to this thread, and returns its number, or 0 if a setting is wrong.
/// `settings` are lines of `VARIABLE=value`, which override the environment.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texwarp_emulator_start(settings: *const c_char) -> u32 {
    // SAFETY: the caller passes a C string.
    start(&unsafe { owned(settings) }).unwrap_or_else(|problem| {
        eprintln!("texwarp emulator: {problem}");
        0
    })
}

/// Unbinds a system from this thread. It lives on while it has contexts.
#[unsafe(no_mangle)]
pub extern "C" fn texwarp_emulator_stop(system: u32) {
    driver::unbind(system);
}

/// Makes the system load `replacement` wherever a module has `original`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texwarp_emulator_edit_ptx(
    system: u32,
    original: *const c_char,
    replacement: *const c_char,
) {
    if let Some(system) = System::find(system) {
        // SAFETY: the caller passes C strings.
        unsafe { system.add_edit(owned(original), owned(replacement)) };
    }
}

/// Writes an entry of the system's ledger as `snprintf` would, and returns its whole length, which
/// is 0 if it has no value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn texwarp_emulator_read(
    system: u32,
    entry: *const c_char,
    buffer: *mut c_char,
    capacity: usize,
) -> usize {
    // SAFETY: the caller passes a C string.
    let entry = unsafe { owned(entry) };
    let text = System::find(system).and_then(|system| system.ledger().entry(&entry));
    let text = text.unwrap_or_default();
    if capacity > 0 {
        // SAFETY: the caller provides `capacity` bytes.
        unsafe { write_text(buffer, capacity, text.as_bytes()) };
    }
    text.len()
}
