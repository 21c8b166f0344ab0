//! Values by name, as a JSON object.

use std::fmt;

use serde::de::{Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

pub(crate) type JsonValues = serde_json::Map<String, serde_json::Value>;

/// Refuses a name that comes twice, of which serde would keep the last value in silence.
pub(crate) fn distinct<'de, D: Deserializer<'de>>(from: D) -> Result<JsonValues, D::Error> {
    from.deserialize_map(Distinct)
}

pub(crate) fn distinct_if_any<'de, D: Deserializer<'de>>(
    from: D,
) -> Result<Option<JsonValues>, D::Error> {
    #[derive(Deserialize)]
    struct Given(#[serde(deserialize_with = "distinct")] JsonValues);
    Ok(Option::deserialize(from)?.map(|Given(values)| values))
}

struct Distinct;

impl<'de> Visitor<'de> for Distinct {
    type Value = JsonValues;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object of names and values")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<JsonValues, A::Error> {
        let mut values = JsonValues::new();
        while let Some((name, value)) = entries.next_entry::<String, serde_json::Value>()? {
            if values.contains_key(&name) {
                return Err(A::Error::custom(format!("`{name:.64}` is given twice")));
            }
            values.insert(name, value);
        }
        Ok(values)
    }
}
