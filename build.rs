//! Makes this package's programs start quickly on Linux, and find Gurobi. Crates that depend on the library are not
//! affected.
//!
//! HiGHS is C++, and loading the shared libstdc++ takes longer than solving a small game. So it is linked statically
//! where the toolchain has it.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed=CXX");
    if env::var_os("CARGO_FEATURE_GUROBI").is_some() && env::var_os("CARGO_CFG_UNIX").is_some() {
        record_gurobi_folder();
    }
    let target = env::var("TARGET").unwrap_or_default();
    if !target.ends_with("linux-gnu") || env::var("HOST") != Ok(target) {
        return;
    }
    let folder = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    if let Some(argument) = static_libstdcxx(&folder) {
        println!("cargo::rustc-link-arg={argument}");
    }
}

/// `highs-sys` asks for `-lstdc++`, and the linker takes the first folder that has it in any form.
fn static_libstdcxx(folder: &Path) -> Option<String> {
    let compiler = env::var_os("CXX").unwrap_or_else(|| "c++".into());
    let answer = Command::new(compiler).arg("-print-file-name=libstdc++.a").output().ok()?;
    let archive = fs::read(String::from_utf8(answer.stdout).ok()?.trim()).ok()?;
    fs::write(folder.join("libstdc++.a"), archive).ok()?;
    Some(format!("-L{}", folder.to_str()?))
}

/// Lets the program find Gurobi's library without `LD_LIBRARY_PATH`. Linting needs no library, so its lack only warns.
fn record_gurobi_folder() {
    println!("cargo::rerun-if-env-changed=GUROBI_HOME");
    match env::var_os("GUROBI_HOME").and_then(|home| Path::new(&home).join("lib").canonicalize().ok()) {
        Some(folder) => {
            // This lets `LD_LIBRARY_PATH` override the folder. The linkers of other systems refuse the flag.
            if env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "linux") {
                println!("cargo::rustc-link-arg=-Wl,--enable-new-dtags");
            }
            println!("cargo::rustc-link-arg=-Wl,-rpath,{}", folder.display());
        }
        None => println!(
            "cargo::warning=Gurobi's library was not found, so linking may fail: set GUROBI_HOME to the folder that \
             holds lib/libgurobi*.so, such as /opt/gurobi1300/linux64"
        ),
    }
}
