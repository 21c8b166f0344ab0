//! Indices into the tables of a [`Kernel`](crate::Kernel).

use serde::{Deserialize, Serialize};

macro_rules! id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub struct $name(pub u32);

        impl $name {
            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

id! {
    /// A statement. A child's id is lower than its parent's.
    NodeId
}
id! {
    /// A signal declaration. Shadowing is resolved, so two declarations never share an id.
    SignalId
}
id! {
    /// A variable declaration.
    VariableId
}
id! {
    /// A place where control can rest between instants.
    PauseId
}
id! {
    /// The counter of one counted `abort` or one `repeat`.
    CounterId
}
