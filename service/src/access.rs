//! Who is calling, and what they may do.

use std::fmt;
use std::path::Path;

use crate::settings::Secret;
use crate::{Settings, StartError};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Access {
    None,
    Read,
    Full,
}

#[derive(Clone, Copy, Debug)]
pub struct Caller {
    pub access: Access,
    pub request_id: RequestId,
}

/// The trace id of a W3C `traceparent`, or else a random one.
#[derive(Clone, Copy, Debug)]
pub struct RequestId {
    id: u128,
    /// The caller's tracing system records this request, so the log should too.
    pub(crate) is_sampled: bool,
}

impl Caller {
    /// Code in the same process, which needs no key.
    pub fn trusted() -> Caller {
        Caller { access: Access::Full, request_id: RequestId::new(None) }
    }
}

impl RequestId {
    pub(crate) fn new(traceparent: Option<&str>) -> RequestId {
        let random = || RequestId { id: fastrand::u128(1..), is_sampled: false };
        traceparent.and_then(RequestId::parse).unwrap_or_else(random)
    }

    fn parse(traceparent: &str) -> Option<RequestId> {
        let mut fields = traceparent.split('-');
        let mut field = |digits: usize| {
            let is_digit = |byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f');
            let text = fields.next().filter(|f| f.len() == digits && f.bytes().all(is_digit))?;
            u128::from_str_radix(text, 16).ok()
        };
        let (version, id, parent, flags) = (field(2)?, field(32)?, field(16)?, field(2)?);
        // Only later versions may have more fields.
        let is_valid = version != 0xff && (version > 0 || fields.next().is_none());
        (is_valid && id != 0 && parent != 0).then_some(RequestId { id, is_sampled: flags & 1 == 1 })
    }

    pub(crate) fn digits(self) -> [u8; 32] {
        std::array::from_fn(|place| {
            b"0123456789abcdef"[(self.id >> (124 - 4 * place)) as usize & 15]
        })
    }
}

impl fmt::Display for RequestId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", self.id)
    }
}

/// The hashes of the keys. `blake3::Hash` compares in constant time, and hides a key's length.
pub(crate) struct Keys(Vec<(blake3::Hash, Access)>);

impl Keys {
    pub fn load(settings: &Settings) -> Result<Keys, StartError> {
        let mut keys = Keys(Vec::new());
        keys.add(&settings.api_keys, settings.api_keys_file.as_deref(), Access::Full)?;
        keys.add(&settings.read_keys, settings.read_keys_file.as_deref(), Access::Read)?;
        Ok(keys)
    }

    fn add(
        &mut self,
        given: &[Secret],
        file: Option<&Path>,
        access: Access,
    ) -> Result<(), StartError> {
        let mut keys: Vec<String> = given.iter().map(|key| key.0.trim().to_owned()).collect();
        keys.extend(file.map(read_keys).transpose()?.into_iter().flatten());
        for key in keys {
            // An empty key is most likely a variable that failed to expand. It must not open the door.
            if key.is_empty() || !key.bytes().all(|byte| byte.is_ascii_graphic()) {
                let rule = "an API key is one or more visible ASCII characters, with no spaces";
                return Err(StartError(rule.to_owned()));
            }
            self.0.push((blake3::hash(key.as_bytes()), access));
        }
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// What the holder of this `Authorization` header may do.
    pub fn access(&self, authorization: Option<&str>) -> Access {
        if self.is_empty() {
            return Access::Full;
        }
        let bearer = authorization.and_then(|header| header.split_once(' '));
        let Some((_, key)) = bearer.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
        else {
            return Access::None;
        };
        let offered = blake3::hash(key.trim().as_bytes());
        let grants =
            self.0.iter().map(|&(key, access)| [Access::None, access][usize::from(key == offered)]);
        grants.max().unwrap_or(Access::None)
    }
}

fn read_keys(path: &Path) -> Result<Vec<String>, StartError> {
    let refuse = |cause: &dyn fmt::Display| {
        StartError::of(format_args!("cannot read keys from {}", path.display()), cause)
    };
    let bytes = std::fs::read(path).map_err(|error| refuse(&error))?;
    let text = lockstep_trace::text::decode(&bytes).map_err(|error| refuse(&error))?.text;
    let lines =
        text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let keys: Vec<String> = lines.map(str::to_owned).collect();
    if keys.is_empty() { Err(refuse(&"it holds none")) } else { Ok(keys) }
}

#[cfg(test)]
mod tests {
    use super::RequestId;

    const TRACE: &str = "0123456789abcdef0123456789abcdef";

    #[test]
    fn a_valid_traceparent_names_the_request() {
        let id = RequestId::new(Some(&format!("00-{TRACE}-00000000000000a1-01")));
        assert_eq!((id.to_string().as_str(), id.is_sampled), (TRACE, true));
        assert_eq!(id.digits(), TRACE.as_bytes());
        assert!(RequestId::parse(&format!("01-{TRACE}-00000000000000a1-00-more")).is_some());
    }

    #[test]
    fn an_invalid_traceparent_is_ignored() {
        for header in [
            format!("ff-{TRACE}-00000000000000a1-01"),
            format!("00-{TRACE}-0000000000000000-01"),
            format!("00-{TRACE}-00000000000000a1-01-more"),
            format!("00-{}-00000000000000a1-01", TRACE.to_uppercase()),
            format!("00-{:032}-00000000000000a1-01", 0),
            format!("00-{TRACE}"),
        ] {
            assert!(RequestId::parse(&header).is_none(), "{header}");
        }
    }
}
