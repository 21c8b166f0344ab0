# The fuzz targets are outside the workspace. With its lock file and its target folder, checking
# them compiles few dependencies again.
cp Cargo.lock fuzz/Cargo.lock
cargo fmt --manifest-path fuzz/Cargo.toml --check
cargo clippy --manifest-path fuzz/Cargo.toml --target-dir "${CARGO_TARGET_DIR:-target}" \
    --no-default-features -- -D warnings
