//! What the operations take and give. The field names are those of the HTTP API.

pub(crate) mod base64;
mod names;
mod program;
mod reaction;
mod replay;
mod session;
mod status;
mod values;

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

pub(crate) use self::names::Names;
pub use self::program::*;
pub use self::reaction::*;
pub use self::replay::*;
pub use self::session::*;
pub use self::status::*;
pub(crate) use self::values::*;
use crate::Problem;

#[derive(Clone, Debug, Default, Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Paging {
    /// The `next` of the page before.
    pub after: Option<String>,
    /// Most items in the page; 100 by default.
    #[param(minimum = 1, maximum = 10000)]
    pub limit: Option<usize>,
}

impl Paging {
    pub(crate) const MOST: usize = 10_000;

    pub(crate) fn checked_limit(&self) -> Result<usize, Problem> {
        match self.limit.unwrap_or(100) {
            limit @ 1..=Paging::MOST => Ok(limit),
            _ => Err(Problem::invalid(format!("`limit` is from 1 to {}", Paging::MOST))),
        }
    }
}

/// How many sessions an operation changed.
#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
pub struct Count {
    pub count: u64,
}
