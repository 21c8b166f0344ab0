//! What can be tested without a service. The calls themselves are tested with the service.

mod compatibility;
mod settings;
