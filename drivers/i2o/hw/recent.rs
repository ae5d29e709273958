// SPDX-License-Identifier: GPL-2.0

//! The headers of the latest frames of one direction, for a crash report.

use crate::proto::header::Header;

const KEPT: usize = 16;

#[derive(Clone, Copy, Default)]
pub(crate) struct Recent {
    headers: [Option<Header>; KEPT],
    next: usize,
}

impl Recent {
    pub(super) fn note(&mut self, header: Header) {
        self.headers[self.next % KEPT] = Some(header);
        self.next = (self.next + 1) % KEPT;
    }

    /// The oldest comes first.
    pub(crate) fn headers(&self) -> impl Iterator<Item = Header> + '_ {
        (0..KEPT).filter_map(|age| self.headers[(self.next + age) % KEPT])
    }
}
