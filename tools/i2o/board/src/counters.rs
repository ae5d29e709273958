// SPDX-License-Identifier: GPL-2.0

//! The counters. Each field's name is also its name for users.

macro_rules! counters {
    ($(#[$doc:meta])* $name:ident { $($field:ident),* $(,)? }) => {
        $(#[$doc])*
        #[derive(Default)]
        pub struct $name {
            $(pub $field: u64,)*
        }

        impl $name {
            pub fn named(&self) -> Vec<(String, u64)> {
                vec![$((stringify!($field).into(), self.$field),)*]
            }
        }
    };
}

counters! {
    /// What the chip sees of the agent.
    BusCounters {
        config_reads, config_writes, master_clears, register_reads, register_writes,
        inbound_empty_pops, outbound_empty_pops, frame_reads, frame_writes,
        frame_read_accesses, frame_write_accesses,
        push_writes, push_bytes, push_bursts, push_stores, push_refused,
        dma_transfers, dma_bytes, dma_bursts,
        interrupts, resignals, idle_cause_reads,
        dead_accesses, late_writes, late_frame_writes, stale_entries, injected_returns,
        lost_inbound, lost_outbound, doubtful_outbound,
    }
}

counters! {
    /// What the firmware has done.
    FirmwareCounters {
        received, received_bytes, bad_headers,
        received_urgent, received_reliable, received_normal, received_other,
        sent, sent_bytes, starved, send_failures,
        doorbells, doorbell_bits, message1s, boots, halts,
        ledger_received, ledger_damaged, ledger_disordered, ledger_unexplained,
    }
}

counters! {
    /// What became of triggers.
    TriggerCounters { triggers_fired, trigger_errors }
}
