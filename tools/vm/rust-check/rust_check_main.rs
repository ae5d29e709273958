// SPDX-License-Identifier: GPL-2.0

//! Checks what an architecture's Rust support can get wrong. It loads only if all is right.

use core::hint::black_box;

use kernel::{
    bindings,
    jump_label::static_branch_unlikely,
    prelude::*,
    str::CString, //
};

module! {
    type: RustCheck,
    name: "rust_check",
    description: "Checks of the kernel's Rust support",
    license: "GPL",
}

/// `static_branch_unlikely!` wants its key to be a field.
#[repr(transparent)]
struct Key {
    inner: bindings::static_key_false,
}

#[expect(improper_ctypes)]
extern "C" {
    static rust_check_key: Key;
    fn rust_check_set_key(on: bool);
    fn rust_check_read_bitfields(family: &bindings::genl_family) -> c_uint;
}

/// Values at the edges of each half of a word, and two without a pattern.
const OPERANDS: [u64; 14] = [
    0,
    1,
    10,
    0x7fff_ffff,
    0xffff_ffff,
    0x1_0000_0000,
    0x1_0000_0001,
    0x0123_4567_89ab_cdef,
    0x7fff_ffff_ffff_ffff,
    0x8000_0000_0000_0000,
    0xfedc_ba98_7654_3210,
    0xffff_ffff_0000_0000,
    0xffff_ffff_ffff_fff6,
    0xffff_ffff_ffff_ffff,
];

type Answers = [(Option<u64>, Option<i64>); 3];

/// Next to the quotients, these would be derived from them and call no routine of their own.
#[inline(never)]
const fn remainders(a: u64, b: u64) -> (Option<u64>, Option<i64>) {
    (a.checked_rem(b), (a as i64).checked_rem(b as i64))
}

/// Quotient, remainder and product, each unsigned and signed.
const fn calculate(a: u64, b: u64) -> Answers {
    [
        (a.checked_div(b), (a as i64).checked_div(b as i64)),
        remainders(a, b),
        (a.checked_mul(b), (a as i64).checked_mul(b as i64)),
    ]
}

const PAIRS: usize = OPERANDS.len() * OPERANDS.len();

const fn pair(index: usize) -> (u64, u64) {
    (
        OPERANDS[index / OPERANDS.len()],
        OPERANDS[index % OPERANDS.len()],
    )
}

/// The compiler's answers, which no code of the kernel had a part in.
static EXPECTED: [Answers; PAIRS] = {
    let mut table = [[(None, None); 3]; PAIRS];
    let mut index = 0;
    while index < PAIRS {
        let (a, b) = pair(index);
        table[index] = calculate(a, b);
        index += 1;
    }
    table
};

fn arithmetic() -> bool {
    EXPECTED.iter().enumerate().all(|(index, expected)| {
        let (a, b) = black_box(pair(index));
        let seen = calculate(a, b);
        if seen != *expected {
            pr_err!("{a:#x} and {b:#x} give {seen:x?}, not {expected:x?}\n");
        }
        seen == *expected
    })
}

/// Here it is `core` that divides, not the module.
fn formatting() -> bool {
    CString::try_from_fmt(fmt!("{} {}", black_box(u64::MAX), black_box(i64::MIN)))
        .is_ok_and(|text| text.to_bytes() == b"18446744073709551615 -9223372036854775808")
}

#[inline(never)]
fn branch_is_taken() -> bool {
    // SAFETY: `c_side.c` defines this static key.
    unsafe { static_branch_unlikely!(rust_check_key, Key, inner) }
}

fn static_branch() -> bool {
    !branch_is_taken()
        && [true, false].into_iter().all(|on| {
            // SAFETY: A module's `init` may sleep.
            unsafe { rust_check_set_key(on) };
            branch_is_taken() == on
        })
}

/// A big-endian C compiler fills a byte from its other end.
fn bitfields() -> bool {
    (0..4).all(|bits: u8| {
        let mut family = bindings::genl_family::default();
        family.set_netnsok(bits >> 1);
        family.set_parallel_ops(bits & 1);
        // SAFETY: The function only reads the two fields.
        unsafe { rust_check_read_bitfields(&family) == bits.into() }
    })
}

struct RustCheck;

impl kernel::Module for RustCheck {
    fn init(_module: &'static ThisModule) -> Result<Self> {
        let mut result = Ok(Self);
        for (name, passed) in [
            ("64-bit arithmetic", arithmetic()),
            ("64-bit formatting", formatting()),
            ("static branch", static_branch()),
            ("bitfields", bitfields()),
        ] {
            pr_info!("{} {name}\n", if passed { "ok" } else { "not ok" });
            if !passed {
                result = Err(EINVAL);
            }
        }
        result
    }
}
