//! The kernels of a module's PTX. `cargo xtask` includes this file too, since it cannot depend on what it builds.

use std::string::String;

const ENTRY: &str = ".visible .entry ";

fn name_of(entry: &str) -> &str {
    entry.split('(').next().unwrap_or_default()
}

pub fn kernels(module: &str) -> impl Iterator<Item = &str> {
    module.split(ENTRY).skip(1).map(name_of)
}

/// The module without its other kernels.
pub fn alone(module: &str, kernel: &str) -> String {
    let mut parts = module.split(ENTRY);
    let mut ptx = String::from(parts.next().unwrap_or_default());
    for part in parts {
        if name_of(part) == kernel {
            ptx.extend([ENTRY, part]);
        } else if let Some(function) = part.find("\n.func") {
            // The compiler may put a function that several kernels call after any of them.
            ptx.push_str(&part[function + 1..]);
        }
    }
    ptx
}
