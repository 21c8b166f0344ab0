//! The ways to evaluate a circuit, and which of them this processor has.

use std::fmt;
use std::str::FromStr;

use crate::vector::Vectors;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Backend {
    /// The tape, on any processor.
    Portable,
    /// The tape, on 256-bit vectors.
    Avx2,
    /// The tape, on 512-bit vectors.
    Avx512,
    /// Generated code of two-input operations.
    NativeAvx2,
    /// Generated code with one `vpternlog` for each gate.
    NativeAvx512,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the back end `{0}` does not run on this machine")]
pub struct Unsupported(pub Backend);

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{0}` is not a back end; they are {all}", all = Backend::ALL.map(Backend::name).join(", "))]
pub struct UnknownBackend(String);

impl Backend {
    /// From the slowest to the fastest.
    pub const ALL: [Backend; 5] = [
        Backend::Portable,
        Backend::Avx2,
        Backend::Avx512,
        Backend::NativeAvx2,
        Backend::NativeAvx512,
    ];

    /// Those that run here, from the slowest to the fastest.
    pub fn available() -> Vec<Backend> {
        Backend::ALL.into_iter().filter(|backend| backend.is_available()).collect()
    }

    pub fn best() -> Backend {
        let best = Backend::ALL.into_iter().rfind(|backend| backend.is_available());
        best.unwrap_or(Backend::Portable)
    }

    pub fn is_available(self) -> bool {
        #[cfg(target_arch = "x86_64")]
        if self.is_native() && !crate::native::is_permitted() {
            return false;
        }
        Vectors::of(self).is_some()
    }

    pub fn is_native(self) -> bool {
        matches!(self, Backend::NativeAvx2 | Backend::NativeAvx512)
    }

    pub fn name(self) -> &'static str {
        match self {
            Backend::Portable => "portable",
            Backend::Avx2 => "avx2",
            Backend::Avx512 => "avx512",
            Backend::NativeAvx2 => "native-avx2",
            Backend::NativeAvx512 => "native-avx512",
        }
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Backend {
    type Err = UnknownBackend;

    fn from_str(name: &str) -> Result<Backend, UnknownBackend> {
        let known = Backend::ALL.into_iter().find(|backend| backend.name() == name);
        known.ok_or_else(|| UnknownBackend(name.to_owned()))
    }
}
