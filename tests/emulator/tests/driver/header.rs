//! The exports against NVIDIA's cuda.h: signatures, layouts, result codes and documented errors.

use crate::harness::*;
use cuda::Status;
use cuda::api::*;
use std::ffi::{CStr, c_char};
use std::io::Write;
use std::mem::offset_of;
use std::path::Path;
use std::process::{Command, Stdio};
use std::{fs, ptr};

const CUDA_H: &str = match option_env!("TEXWARP_CUDA_H") {
    Some(path) => path,
    None => "cuda.h",
};

/// Has a C++ compiler evaluate conditions on cuda.h, and returns its complaints.
fn evaluate(conditions: &[String]) -> Result<(), String> {
    let mut compiler = Command::new("c++")
        .args(["-std=c++20", "-fsyntax-only", "-w", "-xc++", "-", "-I"])
        .arg(Path::new(CUDA_H).parent().unwrap())
        .stdin(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .expect("a C++ compiler is installed");
    let assertions = conditions
        .iter()
        .map(|condition| format!("static_assert({condition}, \"{condition}\");\n"));
    let source = include_str!("header.hpp").to_owned() + &assertions.collect::<String>();
    compiler
        .stdin
        .take()
        .unwrap()
        .write_all(source.as_bytes())
        .unwrap();
    let output = compiler.wait_with_output().unwrap();
    match output.status.success() {
        true => Ok(()),
        false => Err(String::from_utf8_lossy(&output.stderr).into()),
    }
}

fn cpp_type(rust: &str) -> String {
    let inside = |prefix, suffix| {
        rust.strip_prefix(prefix)?
            .strip_suffix(suffix)
            .map(cpp_type)
    };
    if let Some(pointee) = inside("Out<", ">").or(inside("*mut ", "")) {
        format!("{pointee}*")
    } else if let Some(pointee) = inside("Option<&", ">").or(inside("*const ", "")) {
        format!("{pointee} const*")
    } else if let Some(parameter) = inside("Option<unsafe extern \"C\" fn(", ")>") {
        format!("void (*)({parameter})")
    } else if let Some(length) = inside("[u8; ", "]") {
        format!("std::type_identity_t<u8[{length}]>")
    } else {
        rust.into()
    }
}

/// The condition for a Rust definition, given from its name on.
fn signature(definition: &str) -> String {
    let (head, _) = definition.split_once('{').unwrap();
    let (name, rest) = head.split_once('(').unwrap();
    let (parameters, result) = rest.rsplit_once(") -> ").unwrap();
    let types = parameters
        .split(',')
        .filter_map(|parameter| parameter.split_once(": "));
    let types: Vec<_> = types.map(|(_, rust)| cpp_type(rust.trim())).collect();
    format!(
        "stands_in(({result}(*)({}))nullptr, {name})",
        types.join(", ")
    )
}

#[test]
#[cfg_attr(not(has_cuda_h), ignore = "needs cuda.h: run `cargo xtask tools`")]
fn every_export_has_the_headers_signature() {
    let mut conditions = Vec::new();
    for file in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("src/api")).unwrap() {
        let source = fs::read_to_string(file.unwrap().path()).unwrap();
        let exports = source.split("#[unsafe(no_mangle)]").skip(1);
        let definitions = exports.map(|export| export.split_once("extern \"C\" fn ").unwrap().1);
        conditions.extend(
            definitions
                .filter(|definition| !definition.starts_with("texwarp_"))
                .map(signature),
        );
    }
    assert!(
        conditions
            .iter()
            .any(|condition| condition.contains("cuLaunchKernel"))
    );
    assert_eq!(
        conditions.len(),
        exports().len(),
        "each export can be looked up by name"
    );
    evaluate(&conditions).unwrap_or_else(|complaints| panic!("{complaints}"));
}

#[test]
#[cfg_attr(not(has_cuda_h), ignore = "needs cuda.h: run `cargo xtask tools`")]
fn a_wrong_signature_is_noticed() {
    let check = |parameters| {
        evaluate(&[signature(&format!(
            "cuMemAlloc_v2({parameters}) -> Status {{"
        ))])
    };
    assert_eq!(check("a: Out<u64>, b: usize"), Ok(()));
    for wrong in [
        "a: Out<u64>, b: u32",
        "a: Out<u32>, b: usize",
        "a: u64, b: usize",
        "a: Out<u64>",
    ] {
        assert!(check(wrong).is_err(), "{wrong}");
    }
}

fn name_of(code: u32) -> Option<&'static str> {
    let mut name = ptr::null::<c_char>();
    checked(cuGetErrorName(code, (&mut name).into())).ok()?;
    // SAFETY: the call gave a static C string.
    unsafe { CStr::from_ptr(name) }.to_str().ok()
}

#[test]
#[cfg_attr(not(has_cuda_h), ignore = "needs cuda.h: run `cargo xtask tools`")]
fn every_status_in_the_header_has_its_name() {
    let header = fs::read_to_string(CUDA_H).unwrap();
    let (_, rest) = header.split_once("typedef enum cudaError_enum {").unwrap();
    let (body, _) = rest.split_once("} CUresult;").unwrap();
    let mut lines = body
        .lines()
        .map(str::trim)
        .filter(|line| line.starts_with("CUDA_"))
        .peekable();
    assert!(
        lines
            .peek()
            .is_some_and(|line| line.starts_with("CUDA_SUCCESS"))
    );
    for line in lines {
        let (name, code) = line.split_once('=').expect(line);
        let code = code.split(',').next().unwrap().trim().parse().expect(line);
        assert_eq!(name_of(code), Some(name.trim()));
    }
}

#[test]
#[cfg_attr(not(has_cuda_h), ignore = "needs cuda.h: run `cargo xtask tools`")]
fn result_codes_and_the_copy_descriptor_are_the_headers() {
    let mut conditions: Vec<_> = (0..1000)
        .filter_map(|code| Some(format!("{} == {code}", name_of(code)?)))
        .collect();
    conditions.push(format!("sizeof(Copy2d) == {}", size_of::<Copy2d>()));
    let mut field =
        |name: &str, offset| conditions.push(format!("offsetof(Copy2d, {name}) == {offset}"));
    field("WidthInBytes", offset_of!(Copy2d, width_in_bytes));
    field("Height", offset_of!(Copy2d, height));
    for (end, start) in [
        ("src", offset_of!(Copy2d, source)),
        ("dst", offset_of!(Copy2d, destination)),
    ] {
        for (name, offset) in [
            ("XInBytes", offset_of!(CopyEnd, x_in_bytes)),
            ("Y", offset_of!(CopyEnd, y)),
            ("MemoryType", offset_of!(CopyEnd, memory_type)),
            ("Host", offset_of!(CopyEnd, host)),
            ("Device", offset_of!(CopyEnd, device)),
            ("Array", offset_of!(CopyEnd, array)),
            ("Pitch", offset_of!(CopyEnd, pitch)),
        ] {
            field(&format!("{end}{name}"), start + offset);
        }
    }
    evaluate(&conditions).unwrap_or_else(|complaints| panic!("{complaints}"));
}

#[test]
#[cfg_attr(not(has_cuda_h), ignore = "needs cuda.h: run `cargo xtask tools`")]
fn the_descriptors_of_textures_are_the_headers() {
    let mut conditions = vec![
        format!("CU_MEMORYTYPE_ARRAY == {}", CopyEnd::ARRAY),
        format!(
            "CU_RESOURCE_TYPE_MIPMAPPED_ARRAY == {}",
            ResourceDescriptor::MIPMAPPED_ARRAY
        ),
        format!(
            "CU_TRSF_NORMALIZED_COORDINATES == {}",
            TextureDescriptor::NORMALIZED_COORDINATES
        ),
    ];
    macro_rules! layouts {
        ($($type:ident: $($ours:ident $theirs:literal),*;)*) => {$(
            let name = stringify!($type);
            conditions.push(format!("sizeof({name}) == {}", size_of::<$type>()));
            $(conditions.push(format!("offsetof({name}, {}) == {}", $theirs, offset_of!($type, $ours)));)*
        )*};
    }
    layouts! {
        ArrayDescriptor: height "Height", depth "Depth", format "Format", channels "NumChannels", flags "Flags";
        ResourceDescriptor: array "res.mipmap.hMipmappedArray", flags "flags";
        TextureDescriptor: filter "filterMode", flags "flags", max_anisotropy "maxAnisotropy",
            mipmap_filter "mipmapFilterMode", level_bias "mipmapLevelBias",
            level_range "minMipmapLevelClamp", border "borderColor";
    }
    evaluate(&conditions).unwrap_or_else(|complaints| panic!("{complaints}"));
}

#[test]
#[cfg_attr(not(has_cuda_h), ignore = "needs cuda.h: run `cargo xtask tools`")]
fn misuse_gives_an_error_that_the_header_lists_for_the_call() {
    let header = fs::read_to_string(CUDA_H).unwrap();
    let lists = |call: &str, status: Status| {
        let declaration = format!("CUresult CUDAAPI {}(", call.trim_end_matches("_v2"));
        let (before, _) = header.split_once(&declaration).unwrap();
        let (_, results) = before.rsplit_once("\\return").unwrap();
        results.contains(name_of(status.0).unwrap())
    };
    macro_rules! expect {
        ($($status:ident: $call:ident $arguments:tt;)*) => {$(
            assert_eq!($call $arguments, Status::$status, stringify!($call $arguments));
            assert!(lists(stringify!($call), Status::$status), stringify!($call $arguments));
        )*};
    }
    fn out<T: Default>() -> Out<'static, T> {
        Box::leak(Box::<T>::default()).into()
    }

    let context = Context::new();
    let (buffer, module) = (context.zeroed(2), context.load(&kernel("")).unwrap());
    let (function, mut host) = (context.function(module, "test"), [0_u8; 16]);
    let mut argument = [(&raw const buffer).cast_mut().cast()];
    let (host, arguments) = (host.as_mut_ptr().cast(), argument.as_mut_ptr());
    let [timed, untimed, unrecorded, gone] =
        [0, 2, 0, 0].map(|flags| output(|event| cuEventCreate(event, flags)));
    let [stream, closed] = [(); 2].map(|()| output(|stream| cuStreamCreate(stream, 1)));
    ok(cuEventDestroy_v2(gone));
    ok(cuStreamDestroy_v2(closed));
    for event in [timed, untimed] {
        ok(cuEventRecord(event, stream));
    }
    expect! {
        InvalidValue: cuInit(1);
        InvalidDevice: cuDeviceGet(out(), 1);
        InvalidDevice: cuDeviceTotalMem_v2(out(), -1);
        InvalidValue: cuDeviceGetAttribute(out(), 9999, 0);
        InvalidDevice: cuDevicePrimaryCtxRetain(out(), 1);
        InvalidContext: cuDevicePrimaryCtxRelease_v2(0);
        InvalidValue: cuDevicePrimaryCtxSetFlags_v2(0, 1 << 20);
        InvalidValue: cuCtxDestroy_v2(0);
        InvalidContext: cuCtxSetCurrent(stream);
        InvalidValue: cuMemAlloc_v2(out(), 0);
        OutOfMemory: cuMemAlloc_v2(out(), 1 << 50);
        InvalidValue: cuMemAllocPitch_v2(out(), out(), 8, 8, 3);
        InvalidValue: cuMemFree_v2(buffer + 4);
        InvalidValue: cuMemFreeHost(host);
        InvalidValue: cuMemsetD32_v2(buffer + 2, 0, 1);
        InvalidValue: cuMemsetD8_v2(buffer, 0, 9);
        InvalidValue: cuMemcpyDtoD_v2(buffer, buffer + 4, 8);
        InvalidValue: cuStreamCreate(out(), 2);
        InvalidHandle: cuStreamSynchronize(closed);
        InvalidHandle: cuStreamDestroy_v2(closed);
        InvalidHandle: cuStreamWaitEvent(stream, gone, 0);
        InvalidValue: cuEventCreate(out(), 4);
        InvalidHandle: cuEventRecord(gone, stream);
        InvalidHandle: cuEventSynchronize(gone);
        InvalidHandle: cuEventElapsedTime(out(), timed, unrecorded);
        InvalidHandle: cuEventElapsedTime(out(), timed, untimed);
        NotReady: cuEventElapsedTime(out(), timed, timed);
        NotReady: cuEventQuery(timed);
        NotReady: cuStreamQuery(stream);
        InvalidValue: cuFuncSetAttribute(function, 8, 1 << 20);
    }
    // SAFETY: the texts are C strings, `host` has 16 bytes, and the kernel takes one address.
    unsafe {
        expect! {
            InvalidValue: cuMemcpyHtoD_v2(buffer, host, 9);
            InvalidValue: cuMemcpyDtoH_v2(host, buffer, 9);
            InvalidHandle: cuMemcpyHtoDAsync_v2(buffer, host, 8, closed);
            InvalidPtx: cuModuleLoadData(out(), c"nonsense".as_ptr().cast());
            NoBinaryForGpu: cuModuleLoadData(out(), c"\x7fELF".as_ptr().cast());
            FileNotFound: cuModuleLoad(out(), c"absent.ptx".as_ptr());
            NotFound: cuModuleGetFunction(out(), module, c"absent".as_ptr());
            NotFound: cuModuleGetGlobal_v2(out(), out(), module, c"absent".as_ptr());
            InvalidValue: cuLaunchKernel(function, 0, 1, 1, 1, 1, 1, 0, 0, arguments, ptr::null_mut());
            InvalidValue: cuLaunchKernel(function, 1, 65536, 1, 1, 1, 1, 0, 0, arguments, ptr::null_mut());
            InvalidValue: cuLaunchKernel(function, 1, 1, 1, 1, 1, 65, 0, 0, arguments, ptr::null_mut());
            InvalidValue: cuLaunchKernel(function, 1, 1, 1, 33, 32, 1, 0, 0, arguments, ptr::null_mut());
            InvalidValue: cuLaunchKernel(function, 1, 1, 1, 1, 1, 1, 49153, 0, arguments, ptr::null_mut());
            InvalidHandle: cuLaunchKernel(module, 1, 1, 1, 1, 1, 1, 0, 0, arguments, ptr::null_mut());
        }
    }
    drop(context);
    expect! {
        InvalidContext: cuCtxPopCurrent_v2(out());
        InvalidContext: cuCtxSynchronize();
        InvalidContext: cuMemAlloc_v2(out(), 8);
        InvalidContext: cuStreamCreate(out(), 0);
    }
}
