// SPDX-License-Identifier: GPL-2.0

//! The static tables that describe a family.

use super::{
    fixed_name,
    Dump,
    Request, //
};
use kernel::{
    bindings,
    prelude::*, //
};

/// Answers a family's requests.
pub(crate) trait Handler {
    /// Handles a request whose attributes have passed its policy.
    fn request(request: &mut Request<'_>) -> Result;

    /// Adds what fits of a dump. It is called again for as long as it fails with `EMSGSIZE`.
    fn dump(dump: &mut Dump<'_>) -> Result;
}

/// What one attribute may hold.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Policy(bindings::nla_policy);

// SAFETY: It is never written, and points only to other static policies.
unsafe impl Sync for Policy {}

impl Policy {
    const REJECT: Self = Self::of_type(bindings::NLA_REJECT);
    pub(crate) const U8: Self = Self::of_type(bindings::NLA_U8);
    pub(crate) const U32: Self = Self::of_type(bindings::NLA_U32);
    pub(crate) const FLAG: Self = Self::of_type(bindings::NLA_FLAG);
    pub(crate) const STRING: Self = Self::of_type(bindings::NLA_NUL_STRING);
    pub(crate) const BINARY: Self = Self::of_type(bindings::NLA_BINARY);

    const fn of_type(kind: c_uint) -> Self {
        Self(bindings::nla_policy {
            type_: kind as u8,
            ..pin_init::zeroed()
        })
    }

    pub(crate) const fn nested(table: &'static [Self]) -> Self {
        let mut policy = Self::of_type(bindings::NLA_NESTED);
        policy.0.len = table.len() as u16 - 1;
        policy.0.__bindgen_anon_1.nested_policy = table.as_ptr().cast();
        policy
    }

    /// Makes a table that rejects all attributes but these.
    pub(crate) const fn table<const N: usize>(accepted: &[(u16, Self)]) -> [Self; N] {
        let mut table = [Self::REJECT; N];
        let mut index = 0;
        while index < accepted.len() {
            table[accepted[index].0 as usize] = accepted[index].1;
            index += 1;
        }
        table
    }
}

/// The request or the dump of one command.
#[repr(transparent)]
pub(crate) struct Operation(bindings::genl_split_ops);

// SAFETY: It is never written, and points only to code and static policies.
unsafe impl Sync for Operation {}

impl Operation {
    pub(crate) const fn request<H: Handler>(command: u8, policy: &'static [Policy]) -> Self {
        let mut raw: bindings::genl_split_ops = pin_init::zeroed();
        raw.cmd = command;
        raw.flags = bindings::GENL_CMD_CAP_DO as u8;
        raw.policy = policy.as_ptr().cast();
        raw.maxattr = policy.len() as c_uint - 1;
        raw.__bindgen_anon_1.__bindgen_anon_1.doit = Some(do_request::<H>);
        Self(raw)
    }

    pub(crate) const fn dump<H: Handler>(command: u8) -> Self {
        let mut raw: bindings::genl_split_ops = pin_init::zeroed();
        raw.cmd = command;
        raw.flags = bindings::GENL_CMD_CAP_DUMP as u8;
        raw.__bindgen_anon_1.__bindgen_anon_2.dumpit = Some(do_dump::<H>);
        Self(raw)
    }

    /// Makes the operation need `CAP_NET_ADMIN`.
    pub(crate) const fn privileged(mut self) -> Self {
        self.0.flags |= bindings::GENL_ADMIN_PERM as u8;
        self
    }
}

/// # Safety
///
/// Only generic netlink may call this, as `doit`.
unsafe extern "C" fn do_request<H: Handler>(
    skb: *mut bindings::sk_buff,
    info: *mut bindings::genl_info,
) -> c_int {
    // SAFETY: Both describe a request, and are valid for the call.
    let result = H::request(&mut unsafe { Request::from_raw(skb, info) });
    // Netlink takes this one error to mean that a dump has started, and sends no answer.
    if result == Err(EINTR) {
        // SAFETY: `skb` holds the request that `info` describes, whose header is only read.
        unsafe {
            let header = (*info).nlhdr.cast_mut();
            bindings::netlink_ack(skb, header, EINTR.to_errno(), (*info).extack);
        }
    }
    result.map_or_else(Error::to_errno, |()| 0)
}

/// # Safety
///
/// Only generic netlink may call this, as `dumpit`.
unsafe extern "C" fn do_dump<H: Handler>(
    skb: *mut bindings::sk_buff,
    callback: *mut bindings::netlink_callback,
) -> c_int {
    // SAFETY: Both belong to one dump, and are ours for the call.
    let result = H::dump(&mut unsafe { Dump::from_raw(skb, callback) });
    result.map_or_else(Error::to_errno, |()| 0)
}

/// A multicast group.
#[repr(transparent)]
pub(crate) struct Group(bindings::genl_multicast_group);

impl Group {
    /// `GENL_MCAST_CAP_NET_ADMIN`, which the bindings lack.
    const NEEDS_NET_ADMIN: u8 = 1 << 0;

    pub(crate) const fn new(name: &CStr) -> Self {
        Self(bindings::genl_multicast_group {
            name: fixed_name(name),
            flags: 0,
        })
    }

    /// Makes joining the group need `CAP_NET_ADMIN`.
    pub(crate) const fn privileged(mut self) -> Self {
        self.0.flags |= Self::NEEDS_NET_ADMIN;
        self
    }
}
