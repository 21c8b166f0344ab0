fn main() {
    // The examples are built into the crate, and cargo does not see a new one by itself.
    println!("cargo::rerun-if-changed=../examples");
}
