//! Launches of kernels and of host functions.

use super::{Handle, call, require};
use crate::Status;
use crate::config::limits;
use crate::driver::context::Function;
use crate::driver::queue::Task;
use crate::driver::{Outcome, publish, with_stream};
use crate::fault::Report;
use crate::machine::Launch;
use crate::observer::Shape;
use crate::program::Kernel;
use std::ffi::c_void;

fn check_shape(function: &Function, shape: &Shape) -> Outcome {
    let kernel = &function.kernel;
    let within = |sides: [u32; 3], limits: [u32; 3]| {
        (0..3).all(|axis| (1..=limits[axis]).contains(&sides[axis]))
    };
    let max_threads = kernel
        .max_threads
        .unwrap_or(u32::MAX)
        .min(limits::THREADS_PER_BLOCK);
    let allowed = within(shape.grid, limits::GRID)
        && within(shape.block, limits::BLOCK)
        && shape.threads_per_block() <= max_threads
        && kernel
            .required_block
            .is_none_or(|required| required == shape.block)
        && shape.dynamic_shared_bytes <= function.max_dynamic_shared_bytes;
    require(allowed).map_err(|status| {
        let text = format!("kernel `{}` cannot be launched with {shape:?}", kernel.name);
        publish(Report { status, text })
    })
}

/// # Safety
///
/// `arguments` must be null, or point to one pointer for each parameter, to a value of its size.
unsafe fn pack(kernel: &Kernel, arguments: *mut *mut c_void) -> Outcome<Vec<u8>> {
    require(kernel.parameters.is_empty() || !arguments.is_null())?;
    let mut packed = vec![0; kernel.parameter_bytes as usize];
    for (index, place) in kernel.parameters.iter().enumerate() {
        // SAFETY: there is a pointer for each parameter.
        let argument = unsafe { *arguments.add(index) }.cast::<u8>();
        require(!argument.is_null())?;
        // SAFETY: the argument has the parameter's size, and `place` lies within `packed`.
        unsafe { argument.copy_to(packed.as_mut_ptr().add(place.start as usize), place.len()) };
    }
    Ok(packed)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn cuLaunchKernel(
    function: Handle,
    grid_x: u32,
    grid_y: u32,
    grid_z: u32,
    block_x: u32,
    block_y: u32,
    block_z: u32,
    dynamic_shared_bytes: u32,
    stream: Handle,
    arguments: *mut *mut c_void,
    extra: *mut *mut c_void,
) -> Status {
    let shape = Shape {
        grid: [grid_x, grid_y, grid_z],
        block: [block_x, block_y, block_z],
        dynamic_shared_bytes,
    };
    call("cuLaunchKernel", || {
        if !extra.is_null() {
            return Err(Status::NotSupported);
        }
        with_stream(stream, |context, stream| {
            let function = context.function(function)?;
            check_shape(function, &shape)?;
            let kernel = function.kernel.clone();
            // SAFETY: the caller passes the kernel's arguments.
            let parameters = unsafe { pack(&kernel, arguments) }?;
            context.queue.push(
                stream,
                Task::Launch(Launch {
                    kernel,
                    shape,
                    parameters,
                }),
            );
            Ok(())
        })
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn cuLaunchHostFunc(
    stream: Handle,
    function: Option<unsafe extern "C" fn(*mut c_void)>,
    data: *mut c_void,
) -> Status {
    call("cuLaunchHostFunc", || {
        let (function, data) = (function.ok_or(Status::InvalidValue)?, data as usize);
        // SAFETY: the caller promises that any thread may call the function with this data.
        let task = Task::Host(Box::new(move || unsafe { function(data as *mut c_void) }));
        with_stream(stream, |context, stream| {
            context.queue.push(stream, task);
            Ok(())
        })
    })
}
