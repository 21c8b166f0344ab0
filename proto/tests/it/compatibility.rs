//! The `.proto` files keep every promise that they have made, and say what each means.

use std::collections::BTreeSet;

use lockstep_proto::v1::FILE_DESCRIPTOR_SET;
use prost::Message;
use prost_types::field_descriptor_proto::Label;
use prost_types::{FileDescriptorProto, FileDescriptorSet};

/// One line for each call, field and enum value that has been published. Lines are only added.
const PUBLISHED: &str = include_str!("published.txt");

/// Something that a `.proto` file declares.
struct Element {
    /// All of it that a client depends on.
    signature: String,
    /// Where it is in the descriptor, as `SourceCodeInfo` spells that.
    path: Vec<i32>,
}

fn files() -> Vec<FileDescriptorProto> {
    FileDescriptorSet::decode(FILE_DESCRIPTOR_SET).unwrap().file
}

fn elements(file: &FileDescriptorProto) -> Vec<Element> {
    let mut elements = Vec::new();
    let mut add = |signature: String, path: &[i32]| {
        let signature = signature.replace(".lockstep.v1.", "");
        elements.push(Element { signature, path: path.to_vec() });
    };
    for (message, m) in file.message_type.iter().zip(0..) {
        add(format!("message {}", message.name()), &[4, m]);
        for (field, f) in message.field.iter().zip(0..) {
            let type_of = |field: &prost_types::FieldDescriptorProto| {
                field.type_name.clone().unwrap_or(format!("{:?}", field.r#type()).to_lowercase())
            };
            let entry = message.nested_type.iter().find(|entry| {
                field.type_name().ends_with(&format!("{}.{}", message.name(), entry.name()))
            });
            let ty = type_of(field);
            let shape = match (entry, field.oneof_index) {
                (Some(entry), _) => {
                    format!("map<{}, {}>", type_of(&entry.field[0]), type_of(&entry.field[1]))
                }
                _ if field.label() == Label::Repeated => format!("repeated {ty}"),
                _ if field.proto3_optional() => format!("optional {ty}"),
                (_, Some(index)) => format!("{} {ty}", message.oneof_decl[index as usize].name()),
                _ => ty,
            };
            let name = format!("{}.{}", message.name(), field.name());
            add(format!("{name} = {}: {shape}", field.number()), &[4, m, 2, f]);
        }
    }
    for (enumeration, e) in file.enum_type.iter().zip(0..) {
        add(format!("enum {}", enumeration.name()), &[5, e]);
        for (value, v) in enumeration.value.iter().zip(0..) {
            add(format!("{} = {}", value.name(), value.number()), &[5, e, 2, v]);
        }
    }
    for (service, s) in file.service.iter().zip(0..) {
        for (method, m) in service.method.iter().zip(0..) {
            let stream = |streams| if streams { "stream " } else { "" };
            let request = format!("{}{}", stream(method.client_streaming()), method.input_type());
            let reply = format!("{}{}", stream(method.server_streaming()), method.output_type());
            let name = format!("{}.{}/{}", file.package(), service.name(), method.name());
            add(format!("{name}({request}) -> {reply}"), &[6, s, 2, m]);
        }
    }
    elements
}

#[test]
fn what_was_published_is_unchanged_and_what_is_new_is_listed() {
    let declared: BTreeSet<String> =
        files().iter().flat_map(elements).map(|element| element.signature).collect();
    let published: BTreeSet<String> = PUBLISHED.lines().map(str::to_owned).collect();
    let lines = |a: &BTreeSet<String>, b| a.difference(b).cloned().collect::<Vec<_>>().join("\n");
    let (broken, new) = (lines(&published, &declared), lines(&declared, &published));
    assert!(broken.is_empty(), "clients depend on these:\n{broken}\n");
    assert!(new.is_empty(), "add these to published.txt:\n{new}\n");
}

#[test]
fn every_element_has_a_comment() {
    for file in files() {
        let locations = &file.source_code_info.as_ref().unwrap().location;
        for Element { signature, path } in elements(&file) {
            let location = locations.iter().find(|location| location.path == path).unwrap();
            assert!(!location.leading_comments().trim().is_empty(), "{signature} has no comment");
        }
    }
}
