//! libFuzzer's entry point. `fuzz/run` builds it, and names the parser in `TARGET`.

#![no_main]

use std::path::PathBuf;
use std::sync::LazyLock;

mod targets;

/// The parser's name and its scratch file, once the corpus has its seed.
static TARGET: LazyLock<(String, PathBuf)> = LazyLock::new(|| {
    let name = std::env::var("TARGET").expect("TARGET names a parser");
    let (_, seed) =
        targets::seeds().into_iter().find(|(known, _)| *known == name).expect("a parser");
    std::fs::write("corpus/seed", seed).expect("the corpus folder exists");
    (name, PathBuf::from("input"))
});

#[unsafe(no_mangle)]
extern "C" fn LLVMFuzzerInitialize() -> i32 {
    LazyLock::force(&TARGET);
    0
}

/// # Safety
/// `data` points to `len` bytes, as libFuzzer promises.
#[unsafe(no_mangle)]
unsafe extern "C" fn LLVMFuzzerTestOneInput(data: *const u8, len: usize) -> i32 {
    // SAFETY: the caller's promise. A panic cannot leave this function, so it aborts.
    targets::parse(&TARGET.0, unsafe { std::slice::from_raw_parts(data, len) }, &TARGET.1);
    0
}
