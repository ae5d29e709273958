// SPDX-License-Identifier: GPL-2.0

//! The ways to use a link. They translate arguments and results, and do nothing else.

pub(crate) mod announcer;
pub(crate) mod chardev;
pub(crate) mod client;
pub(crate) mod netlink;
pub(crate) mod nodes;
