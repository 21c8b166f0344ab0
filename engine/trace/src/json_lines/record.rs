//! The fields of one object, and what they mean.

use std::borrow::Cow;
use std::fmt;

use lockstep_kernel::{Event, Type, Value};
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::Value as Json;

use crate::numbering::parse_instant;
use crate::spelling::parse_bare;
use crate::{Error, Interface, Outcome, SignalError, json};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Record<'a> {
    trace: Option<Json>,
    instant: Option<Json>,
    #[serde(borrow)]
    inputs: Option<Vec<Name<'a>>>,
    #[serde(borrow)]
    outputs: Option<Vec<Name<'a>>>,
    values: Option<Values>,
    /// For an inputoutput signal, which may have one value going in and another coming out.
    output_values: Option<Values>,
    error: Option<Json>,
    #[serde(rename = "status")]
    _status: Option<serde::de::IgnoredAny>,
}

#[derive(Deserialize)]
struct Name<'a>(#[serde(borrow)] Cow<'a, str>);

/// The members of an object. A map would keep, in silence, the last of two with one name.
struct Values(Vec<(String, Json)>);

impl<'de> Deserialize<'de> for Values {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Values, D::Error> {
        deserializer.deserialize_map(Values(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Values {
    type Value = Values;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object with the value of each signal")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut members: A) -> Result<Values, A::Error> {
        while let Some((name, value)) = members.next_entry()? {
            // Data frames write `null` where a signal has no value.
            if value != Json::Null {
                self.0.push((name, value));
            }
        }
        Ok(self)
    }
}

fn names<'a>(list: &'a Option<Vec<Name>>) -> impl Iterator<Item = &'a str> {
    list.iter().flatten().map(|name| name.0.as_ref())
}

fn entries(values: &Option<Values>) -> impl Iterator<Item = (&str, &Json)> {
    values.iter().flat_map(|values| &values.0).map(|(name, value)| (name.as_str(), value))
}

/// Tools that turn tables into JSON often quote every value.
fn from_json(json: &Json, ty: Type) -> Result<Value, SignalError> {
    json.as_str().map_or_else(|| json::from_json(json, ty), |text| parse_bare(text, ty))
}

fn as_text(json: &Json) -> Cow<'_, str> {
    json.as_str().map_or_else(|| json.to_string().into(), Cow::from)
}

impl Record<'_> {
    pub fn trace(&self) -> Option<Cow<'_, str>> {
        self.trace.as_ref().map(as_text)
    }

    pub fn instant(&self) -> Result<Option<u64>, Error> {
        let number = |json: &Json| json.as_u64().map_or_else(|| parse_instant(&as_text(json)), Ok);
        self.instant.as_ref().map(number).transpose()
    }

    pub fn inputs(&self, interface: &Interface) -> Result<Event, SignalError> {
        let values = entries(&self.values).filter(|(name, _)| self.is_received(name, interface));
        json::event_by(from_json, interface.inputs(), names(&self.inputs), values)
    }

    /// Whether a name under `values` is given to the program. An unknown one is, to be refused.
    fn is_received(&self, name: &str, interface: &Interface) -> bool {
        let is_in = |list| names(list).any(|listed| listed == name);
        let is_only_output = || interface.inputs().find(name).is_none() || is_in(&self.outputs);
        let has_result = self.outputs.is_some() && interface.outputs().find(name).is_some();
        !(has_result && is_only_output()) || is_in(&self.inputs)
    }

    pub fn result(&self, interface: &Interface) -> Result<Option<Outcome>, Error> {
        if let Some(error) = &self.error {
            let code = error.as_str().or_else(|| error.get("code")?.as_str());
            let code = code.ok_or_else(|| Error::malformed("`error` must be an error's code"))?;
            return Ok(Some(Outcome::Error(code.to_owned())));
        }
        if self.outputs.is_none() && self.output_values.is_none() {
            return Ok(None);
        }
        let is_emitted = |name: &str| {
            let is_overridden = entries(&self.output_values).any(|(given, _)| given == name);
            let is_listed = || names(&self.outputs).any(|listed| listed == name);
            !is_overridden && (!self.is_received(name, interface) || is_listed())
        };
        let values = entries(&self.values).filter(|(name, _)| is_emitted(name));
        let values = values.chain(entries(&self.output_values));
        Ok(Some(Outcome::Outputs(json::event_by(
            from_json,
            interface.outputs(),
            names(&self.outputs),
            values,
        )?)))
    }
}
