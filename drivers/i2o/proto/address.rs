// SPDX-License-Identifier: GPL-2.0 OR MIT

//! PCI addresses, as an administrator writes them.

/// The address of a PCI function.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Address {
    domain: u32,
    bus: u32,
    slot: u32,
    function: u32,
}

impl Address {
    /// Parses `[domain:]bus:slot.function`, in hexadecimal.
    pub fn parse(text: &str) -> Option<Self> {
        let (rest, function) = text.trim().split_once('.')?;
        let mut fields = rest.rsplit(':');
        let address = Self {
            function: field(function, 0x7)?,
            slot: field(fields.next()?, 0x1f)?,
            bus: field(fields.next()?, 0xff)?,
            domain: field(fields.next().unwrap_or("0"), u32::MAX)?,
        };
        fields.next().is_none().then_some(address)
    }

    /// The function's number within its device.
    pub fn function(self) -> u32 {
        self.function
    }

    /// The device's number on its bus.
    pub fn slot(self) -> u32 {
        self.slot
    }
}

fn field(text: &str, max: u32) -> Option<u32> {
    let value = u32::from_str_radix(text, 16).ok()?;
    (value <= max && !text.starts_with('+')).then_some(value)
}

/// The functions that may be bound.
#[derive(Clone, Copy, Debug)]
pub struct Selection<'a>(&'a str);

impl<'a> Selection<'a> {
    /// Parses addresses of functions 0, with commas between. An empty list selects all.
    pub fn parse(list: &'a str) -> Option<Self> {
        let valid = |item| Address::parse(item).is_some_and(|address| address.function == 0);
        (list.is_empty() || list.split(',').all(valid)).then_some(Self(list))
    }

    /// Tells whether `address` is selected.
    pub fn contains(self, address: Address) -> bool {
        let names_it = |item| Address::parse(item) == Some(address);
        self.0.is_empty() || self.0.split(',').any(names_it)
    }
}
