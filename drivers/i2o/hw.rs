// SPDX-License-Identifier: GPL-2.0

//! The only code that touches the bus.

mod memory;
mod port;
mod pull;
mod push;
mod recent;
mod regs;
mod rx_port;
mod tx_port;
mod unit;

pub(crate) use self::{
    port::{
        Fault,
        Pointers, //
    },
    pull::Pull,
    regs::{
        Causes,
        REGISTER_OFFSETS, //
    },
    rx_port::RxPort,
    tx_port::TxPort,
    unit::{
        Lost,
        Unit, //
    }, //
};
