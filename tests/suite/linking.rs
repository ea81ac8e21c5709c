//! The flags that `build.rs` gives the linker on each system.

use crate::common::{Folder, in_repository};

#[test]
fn the_flags_of_linux_linkers_are_passed_on_linux_only() {
    let folder = Folder::new();
    let script = in_repository("build.rs");
    folder.shell(&format!("mkdir lib && ${{RUSTC:-rustc}} --edition 2024 -o build '{}'", script.display())).exits(0);
    let flags = |system: &str, target: &str| {
        let cargo = format!("CARGO_CFG_UNIX= CARGO_CFG_TARGET_OS={system} HOST={target} TARGET={target} OUT_DIR=.");
        folder.shell(&format!("{cargo} CARGO_FEATURE_GUROBI=1 GUROBI_HOME=. ./build")).exits(0).prints("-Wl,-rpath,/")
    };
    flags("linux", "x86_64-unknown-linux-gnu").prints("--enable-new-dtags");
    assert_eq!(flags("macos", "aarch64-apple-darwin").stdout.matches("rustc-link-arg").count(), 1);
}
