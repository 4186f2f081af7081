//! Tells the tests what this machine has, so that those that cannot run show as ignored.

use std::path::Path;

fn main() {
    println!("cargo::rerun-if-changed=../../shared/images");
    set("shared_files", Path::new("../../shared/images").is_dir());

    #[cfg(target_arch = "x86_64")]
    let (avx2, avx512) = (
        is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma"),
        is_x86_feature_detected!("avx512vbmi") && is_x86_feature_detected!("avx512vnni"),
    );
    #[cfg(not(target_arch = "x86_64"))]
    let (avx2, avx512) = (false, false);
    set("has_avx2", avx2);
    set("has_avx512", avx512);
}

fn set(name: &str, present: bool) {
    println!("cargo::rustc-check-cfg=cfg({name})");
    if present {
        println!("cargo::rustc-cfg={name}");
    }
}
