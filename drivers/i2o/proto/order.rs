// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Byte order, and how to notice that its setting is wrong.

/// The order in which the BP stores the bytes of a number.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum ByteOrder {
    /// Most significant first.
    Big,
    /// Least significant first.
    Little,
}

impl ByteOrder {
    /// The opposite of [`Self::name`].
    pub fn parse(name: &str) -> Option<Self> {
        [Self::Big, Self::Little]
            .into_iter()
            .find(|order| order.name() == name)
    }

    /// The value of a module parameter that selects this order.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Big => "big",
            Self::Little => "little",
        }
    }

    /// The order that this is not.
    pub const fn other(self) -> Self {
        match self {
            Self::Big => Self::Little,
            Self::Little => Self::Big,
        }
    }
}

/// What the BP's values have shown of a byte order setting.
///
/// One value that fits only the configured order settles the matter for good, so that a BP that
/// breaks later cannot take the link down by looking like a wrong setting.
#[derive(Clone, Copy, Debug, Default)]
pub struct Evidence {
    proven: bool,
    against: u32,
}

impl Evidence {
    /// Weighs one value, which `fits` the configured order or not, and the other order or not.
    pub fn weigh(&mut self, fits: bool, fits_other: bool) {
        match (fits, fits_other) {
            (true, false) => self.proven = true,
            (false, true) => self.against = self.against.saturating_add(1),
            _ => {}
        }
    }

    /// Tells whether the setting is known to be right.
    pub fn is_proven(self) -> bool {
        self.proven
    }

    /// How many values speak for the other setting, while none has proven this one.
    pub fn doubts(self) -> u32 {
        if self.proven {
            0
        } else {
            self.against
        }
    }

    /// Forgets the doubts, but not a proof.
    pub fn forgive(&mut self) {
        self.against = 0;
    }
}
