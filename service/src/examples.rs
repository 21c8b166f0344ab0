//! The programs of `examples/`, built into the binary.

use include_dir::{Dir, File, include_dir};

use crate::model::{Example, ExampleList};
use crate::{Call, Problem, Service};

static EXAMPLES: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/../examples");

impl Service {
    pub async fn list_examples(&self, _call: Call) -> Result<ExampleList, Problem> {
        let mut examples: Vec<Example> = EXAMPLES.files().filter_map(example).collect();
        examples.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(ExampleList { examples })
    }
}

fn example(file: &File<'_>) -> Option<Example> {
    let name = file.path().to_str()?.strip_suffix(".strl")?;
    let beside = |extension| EXAMPLES.get_file(format!("{name}.{extension}"))?.contents_utf8();
    Some(Example {
        name: name.to_owned(),
        source: file.contents_utf8()?.to_owned(),
        trace: beside("eso").or_else(|| beside("esi")).map(str::to_owned),
    })
}
