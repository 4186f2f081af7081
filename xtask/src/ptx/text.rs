//! Tidying and vetting the PTX that rustc emits.

/// Drops comments, blank lines and needless whitespace. Statements keep their lines.
pub fn minify(ptx: &str) -> String {
    let mut out = String::with_capacity(ptx.len());
    let mut rest = ptx;
    let mut after_gap = false;
    while let Some(first) = rest.chars().next() {
        let length = if rest.starts_with("//") {
            rest.find('\n').unwrap_or(rest.len())
        } else if rest.starts_with("/*") {
            after_gap = true;
            rest.find("*/").map_or(rest.len(), |end| end + 2)
        } else if first == '\n' {
            if !out.is_empty() && !out.ends_with('\n') {
                out.push('\n');
            }
            1
        } else if first.is_ascii_whitespace() {
            after_gap = true;
            1
        } else {
            if after_gap && !out.is_empty() && !out.ends_with(['\n', ',']) {
                out.push(' ');
            }
            after_gap = false;
            let length = match first {
                '"' => rest[1..].find('"').map_or(rest.len(), |end| end + 2),
                _ => first.len_utf8(),
            };
            out.push_str(&rest[..length]);
            length
        };
        rest = &rest[length..];
    }
    out
}

/// Gives each kernel that a comment `// maxnreg KERNEL COUNT` names that directive.
pub fn limit_registers(ptx: &str) -> String {
    let mut limited = ptx.to_owned();
    let requests = ptx
        .lines()
        .filter_map(|line| line.trim().strip_prefix("// maxnreg ")?.split_once(' '));
    for (kernel, count) in requests {
        let entry = limited.find(&format!(".entry {kernel}("));
        if let Some(body) = entry.and_then(|entry| Some(entry + limited[entry..].find('{')?)) {
            limited.insert_str(body, &format!(".maxnreg {count}\n"));
        }
    }
    limited
}

/// The functions that minified PTX declares but does not define. Nothing links it later, so the
/// driver would refuse the module.
pub fn unresolved_functions(ptx: &str) -> Vec<&str> {
    let declarations = ptx.split(".extern .func").skip(1);
    declarations.filter_map(function_name).collect()
}

fn function_name(declaration: &str) -> Option<&str> {
    let declaration = declaration.trim_start();
    let after_result = match declaration.strip_prefix('(') {
        Some(result) => result.split_once(')')?.1,
        None => declaration,
    };
    let mut words = after_result.trim_start().split([' ', '\n', '(', ';']);
    words.next()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn minify_keeps_one_statement_a_line() {
        let ptx = "//\n// header\n\n.version 7.0\r\n\t@%p1 bra \t$L1; // why\n\
                   \tadd.s32 \t%r1, %r2,/* unused */ 4;\n\n$L1:\n";
        let expected = ".version 7.0\n@%p1 bra $L1;\nadd.s32 %r1,%r2,4;\n$L1:\n";
        assert_eq!(minify(ptx), expected);
    }

    #[test]
    fn only_the_named_kernel_is_limited() {
        let ptx = "// maxnreg b 64\n.entry a()\n{\n}\n.entry b()\n{\n}\n";
        assert_eq!(
            minify(&limit_registers(ptx)),
            ".entry a()\n{\n}\n.entry b()\n.maxnreg 64\n{\n}\n"
        );
    }

    #[test]
    fn minify_leaves_strings_alone() {
        let ptx = ".pragma \"a,  b // c\";\n";
        assert_eq!(minify(ptx), ptx);
    }

    #[test]
    fn only_external_functions_are_unresolved() {
        let ptx = minify(
            ".extern .shared .align 16 .b8 tile[];\n\
             .extern .func  (.param .b32 func_retval0) log2f\n(\n\t.param .b32 x\n)\n;\n\
             .extern\t.func abort();\n\
             .func helper()\n{\nret;\n}\n",
        );
        assert_eq!(unresolved_functions(&ptx), ["log2f", "abort"]);
    }
}
