# Debian's names for what the build needs: HiGHS is compiled from source, and its bindings are generated.
BUILD_PACKAGES := g++ cmake libclang-dev
MPI_PACKAGES := libopenmpi-dev openmpi-bin

# rustup's folder, for a shell that has not been restarted since Rust was installed.
export PATH := $(PATH):$(HOME)/.cargo/bin

.PHONY: demo test

# Builds the program, and lists the equilibria of an example.
demo:
	@scripts/prepare $(BUILD_PACKAGES)
	cargo run --release --locked -- solve examples/market.toml --all

# Runs every test, those on MPI ranks and those of a build without MPI too.
test:
	@scripts/prepare $(BUILD_PACKAGES) $(MPI_PACKAGES)
	cargo test --locked --features mpi
	cargo test --locked --test suite a_build_without_mpi
