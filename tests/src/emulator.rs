//! A virtual machine of the emulator for one test. docs/emulator.md is the manual.

use std::collections::BTreeMap;
use std::ffi::CString;
use std::marker::PhantomData;
use std::path::Path;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use texwarp::{Backend, Engine};

use exports::*;

#[cfg(feature = "emulator")]
mod exports {
    use std::ffi::c_char;

    // cust links the library.
    unsafe extern "C" {
        pub fn texwarp_emulator_start(settings: *const c_char) -> u32;
        pub fn texwarp_emulator_stop(system: u32);
        pub fn texwarp_emulator_edit_ptx(system: u32, from: *const c_char, to: *const c_char);
        pub fn texwarp_emulator_read(
            system: u32,
            entry: *const c_char,
            buffer: *mut c_char,
            capacity: usize,
        ) -> usize;
    }
}

/// Lets the tests that need the emulator compile without it, so that they show as ignored.
#[cfg(not(feature = "emulator"))]
mod exports {
    use std::ffi::c_char;

    fn absent() -> ! {
        panic!("this test needs the emulator: run `cargo xtask test`")
    }

    pub unsafe fn texwarp_emulator_start(_: *const c_char) -> u32 {
        absent()
    }

    pub unsafe fn texwarp_emulator_stop(_: u32) {
        absent()
    }

    pub unsafe fn texwarp_emulator_edit_ptx(_: u32, _: *const c_char, _: *const c_char) {
        absent()
    }

    pub unsafe fn texwarp_emulator_read(
        _: u32,
        _: *const c_char,
        _: *mut c_char,
        _: usize,
    ) -> usize {
        absent()
    }
}

/// What the lanes of a warp do after a branch has split them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lanes {
    /// They meet again, as on hardware. Count instructions with this.
    Reconverging,
    /// They stay apart until an instruction synchronises them.
    Hostile,
}

/// One launch, as counted. Loads and stores are those of global memory.
#[derive(Clone, Debug, Deserialize, PartialEq, Eq)]
#[serde(deny_unknown_fields)]
pub struct Launch {
    pub kernel: String,
    pub blocks: u64,
    pub threads_per_block: u64,
    pub dynamic_shared_bytes: u64,
    pub warp_instructions: u64,
    /// Summed over the warp instructions.
    pub active_lanes: u64,
    pub load_bytes: u64,
    pub load_sectors: u64,
    pub distinct_load_sectors: u64,
    pub store_bytes: u64,
    pub store_sectors: u64,
    pub distinct_store_sectors: u64,
    pub bank_conflicts: u64,
    pub global_atomics: u64,
    pub shared_atomics: u64,
}

/// What the program has allocated and not freed, even if its context has since gone.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Eq)]
pub struct Allocations {
    pub device: usize,
    pub device_bytes: usize,
    pub pinned: usize,
    pub pinned_bytes: usize,
}

/// Settings. Those left out come from the `TEXWARP_EMULATOR_*` variables.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct EmulatorBuilder {
    variables: BTreeMap<String, String>,
}

impl EmulatorBuilder {
    fn set(mut self, name: &str, value: impl ToString) -> Self {
        self.variables
            .insert(format!("TEXWARP_EMULATOR_{name}"), value.to_string());
        self
    }

    pub fn seed(self, seed: u64) -> Self {
        self.set("SEED", seed)
    }

    pub fn lanes(self, lanes: Lanes) -> Self {
        self.set("LANES", format!("{lanes:?}").to_lowercase())
    }

    pub fn resident_blocks(self, blocks: usize) -> Self {
        self.set("RESIDENT_BLOCKS", blocks)
    }

    pub fn devices(self, devices: u32) -> Self {
        self.set("DEVICES", devices)
    }

    /// The memory of each device.
    pub fn memory(self, bytes: usize) -> Self {
        self.set("MEMORY", bytes)
    }

    pub fn checks(self, on: bool) -> Self {
        self.set("CHECKS", on)
    }

    /// Without counters, [`Emulator::launches`] stays empty.
    pub fn counters(self, on: bool) -> Self {
        self.set("COUNTERS", on)
    }

    /// Appends a line of JSON for each launch and each copy.
    pub fn counters_file(self, path: &Path) -> Self {
        self.set("COUNTERS_FILE", path.display())
    }

    /// Makes one driver call, counted from 1, do nothing and return an error.
    pub fn fail_call(self, number: u64) -> Self {
        self.set("FAIL_CALL", number)
    }

    /// The `CUresult` of that call, in place of `CUDA_ERROR_UNKNOWN`.
    pub fn fail_with(self, code: u32) -> Self {
        self.set("FAIL_WITH", code)
    }

    /// The same settings for a subprocess, to pass to `Command::envs`.
    pub fn variables(&self) -> &BTreeMap<String, String> {
        &self.variables
    }

    pub fn start(&self) -> Emulator {
        let lines = self
            .variables
            .iter()
            .map(|(name, value)| format!("{name}={value}\n"));
        let settings = c_string(&lines.collect::<String>());
        // SAFETY: the settings are a C string.
        let system = unsafe { texwarp_emulator_start(settings.as_ptr()) };
        assert_ne!(system, 0, "the emulator refuses {settings:?}");
        Emulator {
            system,
            thread: PhantomData,
        }
    }
}

fn c_string(text: &str) -> CString {
    CString::new(text).unwrap()
}

/// While this lives, an engine built on its thread gets a machine that no other test shares. The
/// engine keeps that machine, on any thread and after this is dropped.
pub struct Emulator {
    system: u32,
    thread: PhantomData<*const ()>,
}

impl Emulator {
    pub fn builder() -> EmulatorBuilder {
        EmulatorBuilder::default().counters(true)
    }

    /// A CUDA engine with the default settings, on the machine that this thread started last.
    pub fn engine(&self) -> texwarp::Result<Engine> {
        Engine::builder().backend(Backend::Cuda).build()
    }

    /// Modules that are loaded from now on have `replacement` wherever their PTX has `original`.
    pub fn edit_ptx(&self, original: &str, replacement: &str) {
        let (original, replacement) = (c_string(original), c_string(replacement));
        // SAFETY: both are C strings.
        unsafe { texwarp_emulator_edit_ptx(self.system, original.as_ptr(), replacement.as_ptr()) };
    }

    /// The launches that have run, in that order.
    pub fn launches(&self) -> Vec<Launch> {
        self.parsed("launches")
    }

    pub fn bytes_to_device(&self) -> u64 {
        self.parsed("bytes_to_device")
    }

    pub fn bytes_to_host(&self) -> u64 {
        self.parsed("bytes_to_host")
    }

    /// How many driver calls have been made.
    pub fn calls(&self) -> u64 {
        self.parsed("calls")
    }

    /// The name of the call that `fail_call` chose, once it has been made.
    pub fn failed_call(&self) -> Option<String> {
        self.text("failed_call")
    }

    pub fn live_allocations(&self) -> Allocations {
        self.parsed("live_allocations")
    }

    /// The text of the latest fault, refused launch or refused module.
    pub fn last_report(&self) -> Option<String> {
        self.text("last_report")
    }

    fn parsed<T: DeserializeOwned>(&self, entry: &str) -> T {
        serde_json::from_str(&self.text(entry).expect("the ledger has this entry")).unwrap()
    }

    fn text(&self, entry: &str) -> Option<String> {
        let (entry, mut buffer) = (c_string(entry), Vec::<u8>::new());
        loop {
            let (start, capacity) = (buffer.as_mut_ptr().cast(), buffer.len());
            // SAFETY: the entry is a C string, and the buffer has that capacity.
            let length =
                unsafe { texwarp_emulator_read(self.system, entry.as_ptr(), start, capacity) };
            if length < capacity {
                buffer.truncate(length);
                return (length > 0).then(|| String::from_utf8(buffer).unwrap());
            }
            buffer.resize(length + 1, 0);
        }
    }
}

impl Drop for Emulator {
    fn drop(&mut self) {
        // SAFETY: the call takes any number.
        unsafe { texwarp_emulator_stop(self.system) };
    }
}
