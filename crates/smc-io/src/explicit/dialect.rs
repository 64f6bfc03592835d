//! How the dialects differ, beyond their headers.

use crate::format::Dialect;
use crate::joined::Join;
use crate::names::{identifier, unreserved};

impl Dialect {
    /// The number that its files give the first state.
    pub(super) fn first_state(self) -> usize {
        usize::from(self == Self::Mrmc)
    }

    pub(super) fn join(self) -> Join {
        if self == Self::Prism { Join::Earning } else { Join::All }
    }

    pub(super) fn spelling(self) -> fn(&str) -> String {
        if self == Self::Prism { unreserved } else { identifier }
    }
}
