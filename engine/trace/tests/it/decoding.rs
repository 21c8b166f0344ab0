use lockstep_trace::text::{Decoder, Encoding, decode, decode_as};

const TEXT: &str = "A; % café 🚦\nB;\n\nA;";

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

#[test]
fn every_encoding_and_line_end_gives_the_same_text_however_it_is_cut() {
    for line_end in ["\n", "\r\n", "\r"] {
        for mark in ["", "\u{feff}"] {
            let text = format!("{mark}{}", TEXT.replace('\n', line_end));
            let files =
                [utf16(&text, u16::to_le_bytes), utf16(&text, u16::to_be_bytes), text.into()];
            for (bytes, size) in files.iter().flat_map(|bytes| [1, 2, 3, 99].map(|n| (bytes, n))) {
                let (mut decoder, mut decoded) = (Decoder::new(None), String::new());
                bytes
                    .chunks(size)
                    .for_each(|chunk| decoder.push(chunk, false, &mut decoded).unwrap());
                decoder.push(&[], true, &mut decoded).unwrap();
                assert_eq!((decoded.as_str(), decoder.take_warning()), (TEXT, None));
            }
        }
    }
}

#[test]
fn a_guessed_code_page_is_never_silent() {
    let guessed = decode(b"A;\n% caf\xe9 \x80").unwrap();
    assert_eq!(guessed.text, "A;\n% café €");
    assert_eq!(guessed.warning.map(|warning| warning.line), Some(2));
    let told = decode_as(b"% \xe4\xe0", Encoding::for_label(b"windows-1251")).unwrap();
    assert_eq!((told.text.as_str(), told.warning), ("% да", None));
}

#[test]
fn what_is_not_text_is_named() {
    let files: [(&[u8], &str); 4] = [
        (b"PK\x03\x04....", "workbook"),
        (b"\x1f\x8b\x08\x00", "compressed"),
        (b"\xff\xfe\0\0A\0\0\0", "UTF-32"),
        (b"\xff\xfeA\0\0\xd8A\0", "not valid UTF-16LE"),
    ];
    for (bytes, cause) in files {
        assert!(decode(bytes).unwrap_err().message().contains(cause), "{cause}");
    }
}
