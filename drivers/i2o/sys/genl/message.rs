// SPDX-License-Identifier: GPL-2.0

//! Requests, and the messages that answer them.

use super::{
    gfp,
    Family, //
};
use core::{
    marker::PhantomData,
    mem::ManuallyDrop, //
};
use kernel::{
    alloc::Flags,
    bindings,
    error::to_result,
    prelude::*, //
};

/// Adds attributes to a message.
///
/// # Invariants
///
/// `skb` is valid, and ours to write, for `'a`.
pub(crate) struct Writer<'a> {
    skb: *mut bindings::sk_buff,
    _borrow: PhantomData<&'a mut bindings::sk_buff>,
}

impl Writer<'_> {
    /// Fails with `EMSGSIZE` if there is no room.
    pub(crate) fn put(&mut self, kind: u16, value: &[u8]) -> Result {
        let len = i16::try_from(value.len()).map_err(|_| EMSGSIZE)?;
        // SAFETY: `skb` is ours by the type invariant, and `value` has `len` bytes.
        to_result(unsafe {
            bindings::nla_put(self.skb, kind.into(), len.into(), value.as_ptr().cast())
        })
    }

    /// Adds an attribute that holds those which `fill` adds.
    pub(crate) fn nest(&mut self, kind: u16, fill: impl FnOnce(&mut Self) -> Result) -> Result {
        let before = self.len();
        let kind = c_int::from(kind) | bindings::NLA_F_NESTED as c_int;
        // SAFETY: `skb` is ours by the type invariant.
        let nest = unsafe { bindings::nla_reserve(self.skb, kind, 0) };
        if nest.is_null() {
            return Err(EMSGSIZE);
        }
        fill(self)?;
        let len = u16::try_from(self.len() - before).map_err(|_| EMSGSIZE)?;
        // SAFETY: `nest` points into `skb`, whose data never moves.
        unsafe { (*nest).nla_len = len };
        Ok(())
    }

    fn len(&self) -> u32 {
        // SAFETY: `skb` is valid by the type invariant.
        unsafe { (*self.skb).len }
    }

    /// Adds a whole message for the socket and sequence number `to`, or nothing.
    fn message(
        &mut self,
        family: &Family,
        (port, sequence): (u32, u32),
        flags: u32,
        command: u8,
        fill: impl FnOnce(&mut Writer<'_>) -> Result,
    ) -> Result {
        let family = family.raw.get();
        // SAFETY: `skb` is ours by the type invariant, and the family is only read.
        let header = unsafe {
            bindings::genlmsg_put(self.skb, port, sequence, family, flags as c_int, command)
        };
        if header.is_null() {
            return Err(EMSGSIZE);
        }
        let result = fill(self);
        // SAFETY: `header` is that of the last message in `skb`.
        unsafe {
            match result {
                Ok(()) => bindings::genlmsg_end(self.skb, header),
                Err(_) => bindings::genlmsg_cancel(self.skb, header),
            }
        }
        result
    }
}

/// A buffer that holds one message.
///
/// # Invariants
///
/// It owns the writer's `skb`.
pub(super) struct Packet(Writer<'static>);

impl Packet {
    pub(super) fn new(
        family: &Family,
        to: (u32, u32),
        command: u8,
        size: usize,
        flags: Flags,
        fill: impl FnOnce(&mut Writer<'_>) -> Result,
    ) -> Result<Self> {
        // SAFETY: There are no preconditions.
        let skb = unsafe { bindings::genlmsg_new(size, gfp(flags)) };
        if skb.is_null() {
            return Err(ENOMEM);
        }
        // INVARIANT: The buffer is new.
        let mut packet = Self(Writer {
            skb,
            _borrow: PhantomData,
        });
        packet.0.message(family, to, 0, command, fill)?;
        Ok(packet)
    }

    pub(super) fn into_raw(self) -> *mut bindings::sk_buff {
        ManuallyDrop::new(self).0.skb
    }
}

impl Drop for Packet {
    fn drop(&mut self) {
        // SAFETY: We own the buffer by the type invariant.
        unsafe { bindings::nlmsg_free(self.0.skb) };
    }
}

/// A request that is being handled.
///
/// # Invariants
///
/// `skb` and `info` were given to a `doit` callback that lasts for `'a`.
pub(crate) struct Request<'a> {
    skb: *const bindings::sk_buff,
    info: &'a bindings::genl_info,
}

unsafe extern "C" {
    fn i2o_may_reach_hardware(request: *const bindings::sk_buff) -> bool;
}

impl<'a> Request<'a> {
    /// # Safety
    ///
    /// Both must have been given to a `doit` callback that lasts for `'a`.
    pub(super) unsafe fn from_raw(
        skb: *const bindings::sk_buff,
        info: *mut bindings::genl_info,
    ) -> Self {
        // SAFETY: The caller's promise.
        let info = unsafe { &*info };
        Self { skb, info }
    }

    /// Tells whether its sender has `CAP_SYS_RAWIO`, and lockdown allows access to PCI devices.
    pub(crate) fn may_reach_hardware(&self) -> bool {
        // SAFETY: By the type invariant `skb` holds the request.
        unsafe { i2o_may_reach_hardware(self.skb) }
    }

    pub(crate) fn command(&self) -> u8 {
        // SAFETY: By the type invariant the request has a header.
        unsafe { (*self.info.genlhdr).cmd }
    }

    /// All that follows the headers.
    pub(crate) fn payload(&self) -> &'a [u8] {
        const HEADERS: usize = size_of::<bindings::nlmsghdr>() + size_of::<bindings::genlmsghdr>();
        let header = self.info.nlhdr;
        // SAFETY: Netlink has checked `nlmsg_len` against the buffer, which is the kernel's own
        // copy and stays unchanged for `'a`.
        let message =
            unsafe { core::slice::from_raw_parts(header.cast(), (*header).nlmsg_len as usize) };
        message.get(HEADERS..).unwrap_or_default()
    }

    /// Gives the error that is about to be returned a text.
    pub(crate) fn explain(&mut self, text: &'static CStr) {
        // SAFETY: By the type invariant `extack` is null or ours to fill in.
        if let Some(extack) = unsafe { self.info.extack.as_mut() } {
            extack._msg = text.as_char_ptr();
        }
    }

    /// Puts a message of at most `size` bytes in the caller's socket, or fails with `ENOBUFS`.
    pub(crate) fn reply(
        &self,
        family: &Family,
        size: usize,
        fill: impl FnOnce(&mut Writer<'_>) -> Result,
    ) -> Result {
        let port = self.info.snd_portid;
        let to = (port, self.info.snd_seq);
        let packet = Packet::new(family, to, self.command(), size, GFP_KERNEL, fill)?;
        // SAFETY: `init_net` and its socket never go. The call consumes the buffer.
        let sent = unsafe {
            bindings::netlink_unicast(bindings::init_net.genl_sock, packet.into_raw(), port, 1)
        };
        to_result(sent).map_err(|error| if error == EAGAIN { ENOBUFS } else { error })
    }
}

/// One round of a dump.
pub(crate) struct Dump<'a> {
    writer: Writer<'a>,
    to: (u32, u32),
    command: u8,
    /// Starts at 0, and keeps its value from round to round.
    pub(crate) position: &'a mut c_long,
}

impl<'a> Dump<'a> {
    /// # Safety
    ///
    /// Both must have been given to a `dumpit` callback that lasts for `'a`.
    pub(super) unsafe fn from_raw(
        skb: *mut bindings::sk_buff,
        callback: *mut bindings::netlink_callback,
    ) -> Self {
        // SAFETY: Generic netlink keeps its `genl_dumpit_info` in `data`, and leaves `args`, which
        // start as zeros, to the callback. The request's headers last as long as the dump.
        let (info, command, position) = unsafe {
            let info = &(*(*callback).data.cast::<bindings::genl_dumpit_info>()).info;
            (
                info,
                (*info.genlhdr).cmd,
                &mut (*callback).__bindgen_anon_1.args[0],
            )
        };
        Self {
            // INVARIANT: The buffer is the callback's to fill.
            writer: Writer {
                skb,
                _borrow: PhantomData,
            },
            to: (info.snd_portid, info.snd_seq),
            command,
            position,
        }
    }

    pub(crate) fn command(&self) -> u8 {
        self.command
    }

    /// Adds one message, or fails with `EMSGSIZE` if this round has no room for it.
    pub(crate) fn add(
        &mut self,
        family: &Family,
        fill: impl FnOnce(&mut Writer<'_>) -> Result,
    ) -> Result {
        self.writer
            .message(family, self.to, bindings::NLM_F_MULTI, self.command, fill)
    }
}
