//! Generates the messages, and a method of `Client` for each unary call. It needs no `protoc`.

use std::fmt::Write;
use std::path::PathBuf;
use std::{env, fs};

use prost_build::{Config, Method, Service, ServiceGenerator};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=lockstep");
    let mut compiler = protox::Compiler::new(["."])?;
    compiler.include_source_info(true).include_imports(true);
    compiler.open_file("lockstep/v1/lockstep.proto")?;
    let out = PathBuf::from(env::var_os("OUT_DIR").ok_or("cargo sets OUT_DIR")?);
    fs::write(out.join("descriptors.bin"), compiler.encode_file_descriptor_set())?;
    Config::new()
        // So that a new field, case or value breaks no user's code.
        .type_attribute(".", "#[non_exhaustive]")
        .bytes(["."])
        .btree_map(["."])
        .boxed(".lockstep.v1.ReactionResult.result.problem")
        .boxed(".lockstep.v1.ReplayResponse.part.summary")
        .service_generator(Box::new(UnaryMethods))
        .compile_fds(compiler.file_descriptor_set())?;
    Ok(())
}

/// Unlike tonic's generator, this puts no type of tonic in the public API.
struct UnaryMethods;

impl ServiceGenerator for UnaryMethods {
    fn generate(&mut self, service: Service, code: &mut String) {
        code.push_str("impl crate::Client {\n");
        for method in &service.methods {
            if method.client_streaming || method.server_streaming {
                continue;
            }
            method.comments.append_with_indent(1, code);
            let Method { name, proto_name, input_type, output_type, .. } = method;
            writeln!(
                code,
                "    pub async fn {name}(&self, request: impl Into<{input_type}>) \
                 -> Result<{output_type}, crate::Error> {{\n        \
                 self.unary(path!(\"{proto_name}\"), request.into()).await\n    }}"
            )
            .expect("a string takes any text");
        }
        code.push_str("}\n");
    }
}
