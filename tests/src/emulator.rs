//! A virtual machine of the emulator for one test. docs/emulator.md is the manual.

use std::collections::BTreeMap;
use std::ffi::{CStr, CString, c_char};
use std::marker::PhantomData;
use std::path::Path;
use std::sync::LazyLock;

use libloading::Library;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use texwarp::{Backend, Engine};

/// The library that texwarp finds as its driver. It stays loaded, since it holds the machines.
static LIBRARY: LazyLock<Library> = LazyLock::new(|| {
    // SAFETY: neither the emulator nor NVIDIA's driver asks anything of the program that loads it.
    unsafe { Library::new("libcuda.so.1") }.expect(NEEDS_EMULATOR)
});

const NEEDS_EMULATOR: &str = "this test needs the emulator: run `cargo xtask test`";

/// The functions of the emulator's `api/control.rs`.
struct Controls {
    start: unsafe extern "C" fn(*const c_char) -> u32,
    stop: extern "C" fn(u32),
    edit_ptx: unsafe extern "C" fn(u32, *const c_char, *const c_char),
    read: unsafe extern "C" fn(u32, *const c_char, *mut c_char, usize) -> usize,
}

// SAFETY: each field has the type of its export, and the library is never unloaded.
static CONTROLS: LazyLock<Controls> = LazyLock::new(|| unsafe {
    Controls {
        start: *LIBRARY.get("texwarp_emulator_start").expect(NEEDS_EMULATOR),
        stop: *LIBRARY.get("texwarp_emulator_stop").expect(NEEDS_EMULATOR),
        edit_ptx: *LIBRARY
            .get("texwarp_emulator_edit_ptx")
            .expect(NEEDS_EMULATOR),
        read: *LIBRARY.get("texwarp_emulator_read").expect(NEEDS_EMULATOR),
    }
});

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

    /// The CUDA that the driver serves, as `cuDriverGetVersion` gives it.
    pub fn version(self, version: u32) -> Self {
        self.set("VERSION", version)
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

    /// Makes this kernel fault whenever it runs.
    pub fn fail_kernel(self, name: &str) -> Self {
        self.set("FAIL_KERNEL", name)
    }

    /// The `CUresult` of that call, in place of `CUDA_ERROR_UNKNOWN`. It need not be in cuda.h.
    pub fn fail_with(self, code: u32) -> Self {
        self.set("FAIL_WITH", code)
    }

    /// After that call, all work in the machine's contexts fails likewise, as after a fault.
    pub fn fail_sticky(self, on: bool) -> Self {
        self.set("FAIL_STICKY", on)
    }

    /// Makes one of the [waits](Emulator::waits), counted from 1, do nothing and report success.
    pub fn skip_wait(self, number: u64) -> Self {
        self.set("SKIP_WAIT", number)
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
        let system = unsafe { (CONTROLS.start)(settings.as_ptr()) };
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

    /// What the driver calls a status.
    pub fn name_of(status: u32) -> Option<String> {
        type Name = unsafe extern "C" fn(u32, *mut *const c_char) -> u32;
        let mut name = std::ptr::null();
        // SAFETY: the function has this signature, and on success gives a static string.
        unsafe {
            let outcome = LIBRARY.get::<Name>("cuGetErrorName").unwrap()(status, &mut name);
            (outcome == 0).then(|| CStr::from_ptr(name).to_string_lossy().into_owned())
        }
    }

    /// A CUDA engine with the default settings, on the machine that this thread started last.
    pub fn engine(&self) -> texwarp::Result<Engine> {
        Engine::builder().backend(Backend::Cuda).build()
    }

    /// Modules that are loaded from now on have `replacement` wherever their PTX has `original`.
    pub fn edit_ptx(&self, original: &str, replacement: &str) {
        let (original, replacement) = (c_string(original), c_string(replacement));
        // SAFETY: both are C strings.
        unsafe { (CONTROLS.edit_ptx)(self.system, original.as_ptr(), replacement.as_ptr()) };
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

    /// How often one call has been made. Its name may lack the `_v2`.
    pub fn call_count(&self, name: &str) -> u64 {
        let name = name.trim_end_matches("_v2");
        // SAFETY: the symbol is not used.
        let is_exported = |name: &str| unsafe { LIBRARY.get::<*const ()>(name) }.is_ok();
        assert!(
            is_exported(name) || is_exported(&format!("{name}_v2")),
            "the emulator has no call named {name}"
        );
        self.parsed(&format!("calls.{name}"))
    }

    /// The calls of `cuStreamSynchronize`, `cuEventSynchronize`, `cuStreamWaitEvent` and
    /// `cuCtxSynchronize`.
    pub fn waits(&self) -> u64 {
        self.parsed("waits")
    }

    /// The name of the wait that `skip_wait` chose, once it has been made.
    pub fn skipped_wait(&self) -> Option<String> {
        self.text("skipped_wait")
    }

    /// The host's waits that would keep a core busy: neither their event nor their context has the
    /// `BLOCKING_SYNC` flag.
    pub fn spinning_waits(&self) -> u64 {
        self.parsed("spinning_waits")
    }

    /// How many streams have been created that synchronise with the default stream.
    pub fn blocking_streams(&self) -> u64 {
        self.parsed("blocking_streams")
    }

    /// How many have been created with `CU_STREAM_NON_BLOCKING`.
    pub fn non_blocking_streams(&self) -> u64 {
        self.parsed("non_blocking_streams")
    }

    /// The names of the kernels of each module loaded so far, in the order of loading.
    pub fn modules(&self) -> Vec<Vec<String>> {
        self.parsed("modules")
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
            let length = unsafe { (CONTROLS.read)(self.system, entry.as_ptr(), start, capacity) };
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
        (CONTROLS.stop)(self.system);
    }
}
