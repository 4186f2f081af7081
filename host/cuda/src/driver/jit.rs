//! The driver's compiler of PTX.

use std::ffi::{CStr, CString};
use std::ptr;

use cust::module::Module;
use cust::sys::{self, CUjit_option, CUresult};
use texwarp_core::{Error, ErrorKind, Result};

use super::Checked;

const LOG_BYTES: usize = 4096;

/// Loads a module into the current context. An error holds the compiler's log.
pub fn compile(kernel: &str, ptx: String) -> Result<Module> {
    let ptx = CString::new(ptx).expect("PTX is text");
    let step = format!("compile the kernel {kernel}");
    let error = match Module::from_ptx_cstr(&ptx, &[]).or_cannot(&step) {
        Err(error) if error.kind() != ErrorKind::OutOfMemory => error,
        outcome => return outcome,
    };
    Err(match error_log(&ptx).as_str() {
        "" => error,
        log => Error::new(error.kind(), format!("{error}. The compiler's log: {log}")),
    })
}

/// Compiles `ptx` again, since cust cannot ask for the log. Its lines are joined into one.
fn error_log(ptx: &CStr) -> String {
    let mut log = [0u8; LOG_BYTES];
    let mut options = [
        CUjit_option::CU_JIT_ERROR_LOG_BUFFER,
        CUjit_option::CU_JIT_ERROR_LOG_BUFFER_SIZE_BYTES,
    ];
    let mut values = [
        log.as_mut_ptr().cast(),
        ptr::without_provenance_mut(LOG_BYTES),
    ];
    let mut module = ptr::null_mut();
    // SAFETY: each option has its value, the log has that size, and nothing else has the module.
    unsafe {
        let status = sys::cuModuleLoadDataEx(
            &mut module,
            ptx.as_ptr().cast(),
            options.len() as u32,
            options.as_mut_ptr(),
            values.as_mut_ptr(),
        );
        if status == CUresult::CUDA_SUCCESS {
            sys::cuModuleUnload(module);
        }
    }
    let text = log.split(|&byte| byte == 0).next().unwrap_or_default();
    let text = String::from_utf8_lossy(text);
    text.trim().lines().collect::<Vec<_>>().join("; ")
}
