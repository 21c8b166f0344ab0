fn main() {
    // These folders are built into the crate, and cargo does not see a change in them by itself.
    println!("cargo::rerun-if-changed=../examples");
    println!("cargo::rerun-if-changed=console/app");
}
