# Debian's names for what the build needs: HiGHS is compiled from source, and its bindings are generated.
BUILD_PACKAGES := g++ cmake libclang-dev
MPI_PACKAGES := libopenmpi-dev openmpi-bin

# rustup's folder, for a shell that has not been restarted since Rust was installed.
export PATH := $(PATH):$(HOME)/.cargo/bin

PYTHON_ENV := $(CURDIR)/target/python

.PHONY: demo test test-python wheel

# Builds the program, and lists the equilibria of an example.
demo:
	@scripts/prepare $(BUILD_PACKAGES)
	cargo run --release --locked -- solve examples/market.toml --all

# Runs every test, those on MPI ranks and those of a build without MPI too. The Python tests come while
# the program is built with MPI, since one of them runs it under mpirun.
test:
	@scripts/prepare $(BUILD_PACKAGES) $(MPI_PACKAGES)
	cargo test --locked --features mpi
	$(MAKE) test-python
	cargo test --locked --test suite a_build_without_mpi

# The dev profile reuses the HiGHS that `cargo test` has compiled.
test-python:
	@scripts/prepare $(BUILD_PACKAGES)
	@scripts/python-env
	VIRTUAL_ENV="$(PYTHON_ENV)" "$(PYTHON_ENV)/bin/maturin" develop
	"$(PYTHON_ENV)/bin/pytest" --quiet

# Builds the Python package into target/wheels.
wheel:
	@scripts/prepare $(BUILD_PACKAGES)
	@scripts/python-env build
	"$(PYTHON_ENV)/bin/maturin" build --release --out target/wheels
