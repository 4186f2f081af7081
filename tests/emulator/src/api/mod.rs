//! The exported driver calls. cuda.h documents each of them, and what their pointers must be.

#![allow(non_snake_case, reason = "the names are cuda.h's")]
#![allow(clippy::missing_safety_doc, reason = "the contracts are cuda.h's")]

mod capture;
mod context;
mod control;
mod copy;
mod device;
mod launch;
mod lookup;
mod memory;
mod module;
mod pointer;
mod preferences;
mod stream;
mod texture;

pub use crate::driver::Handle;
pub use {
    capture::*, context::*, control::*, copy::*, device::*, launch::*, lookup::*, memory::*,
    module::*, pointer::*, preferences::*, stream::*, texture::*,
};

use crate::Status;
use crate::driver::system::{Device, System};
use crate::driver::{self, Outcome};
use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

/// A `T *` through which a call returns a value. It may be null.
#[repr(transparent)]
pub struct Out<'a, T>(Option<NonNull<T>>, PhantomData<&'a mut T>);

impl<'a, T> From<&'a mut T> for Out<'a, T> {
    fn from(place: &'a mut T) -> Self {
        Self(Some(place.into()), PhantomData)
    }
}

impl<T> Out<'_, T> {
    /// Computes the value only if there is somewhere to put it.
    fn fill(self, value: impl FnOnce() -> Outcome<T>) -> Outcome {
        let place = self.0.ok_or(Status::InvalidValue)?;
        let value = value()?;
        // SAFETY: the pointer came from a `&mut T`, or from a C caller who promises as much.
        unsafe { place.write(value) };
        Ok(())
    }

    fn set(self, value: T) -> Outcome {
        self.fill(|| Ok(value))
    }

    fn set_if_wanted(self, value: T) {
        let _ = self.set(value);
    }
}

/// Keeps a panic from crossing into C.
fn contain(body: impl FnOnce() -> Outcome) -> Status {
    match catch_unwind(AssertUnwindSafe(body)) {
        Ok(outcome) => outcome.err().unwrap_or(Status::Success),
        Err(_) => Status::Unknown,
    }
}

/// Every call that needs `cuInit` passes through here, and is charged to a system.
fn call_in(
    name: &'static str,
    system: impl FnOnce() -> Outcome<Arc<System>>,
    body: impl FnOnce() -> Outcome,
) -> Status {
    contain(|| {
        if driver::is_forked() {
            return Err(Status::NotInitialized);
        }
        let system = system()?;
        if !system.initialised.load(Relaxed) {
            return Err(Status::NotInitialized);
        }
        system.admit(name)?;
        system.captures().admit_call(name)?;
        body()
    })
}

fn call(name: &'static str, body: impl FnOnce() -> Outcome) -> Status {
    call_in(name, driver::calling_system, body)
}

/// A call that needs no `cuInit`. It is counted by its name alone, and cannot be made to fail.
fn stateless_call(name: &'static str, body: impl FnOnce() -> Outcome) -> Status {
    contain(|| {
        if !driver::is_forked()
            && let Ok(system) = driver::calling_system()
        {
            system.ledger().called(name);
        }
        body()
    })
}

/// A call that makes the host or a stream wait, unless the settings skip it.
fn wait_call(name: &'static str, body: impl FnOnce() -> Outcome) -> Status {
    call(name, || {
        if driver::calling_system()?.skips_wait(name) {
            Ok(())
        } else {
            body()
        }
    })
}

/// A call that takes a `CUdevice`.
fn device_call(name: &'static str, device: i32, body: impl FnOnce(Device) -> Outcome) -> Status {
    let system = || {
        Device::find(device)
            .map(|device| device.system)
            .or_else(|_| driver::calling_system())
    };
    call_in(name, system, || body(Device::find(device)?))
}

/// A call that takes a context, or null. A thread has one stack of contexts for all systems, so the
/// stack stays usable while the thread's newest system awaits its `cuInit`.
fn context_call(name: &'static str, context: Handle, body: impl FnOnce() -> Outcome) -> Status {
    let system = || {
        let named = driver::device_of(context).map(|device| device.system);
        (named.or_else(|| driver::calling_system().ok()))
            .filter(|system| system.initialised.load(Relaxed))
            .or_else(|| System::of_environment().ok())
            .ok_or(Status::NotInitialized)
    };
    call_in(name, system, body)
}

fn require(condition: bool) -> Outcome {
    if condition {
        Ok(())
    } else {
        Err(Status::InvalidValue)
    }
}
