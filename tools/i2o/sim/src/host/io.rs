// SPDX-License-Identifier: GPL-2.0

//! Registers, as accesses to the model.

use std::marker::PhantomData;

use super::prelude::Result;
use crate::machine;

#[derive(Clone, Copy)]
pub struct Region<const SIZE: usize>;
#[derive(Clone, Copy)]
pub struct Mmio<'a, T>(pub PhantomData<&'a T>);
pub struct Location<R>(pub usize, pub PhantomData<R>);

/// Some bits of a register.
pub struct Field(pub u32);

impl Field {
    pub fn get(self) -> u32 {
        self.0
    }
}

impl PartialEq<u32> for Field {
    fn eq(&self, other: &u32) -> bool {
        self.0 == *other
    }
}

pub trait Register: From<u32> + Into<u32> {
    const OFFSET: usize;
}

pub trait IoBase {}

pub trait Io: Sized {
    fn try_read32(&self, offset: usize) -> Result<u32> {
        Ok(machine::read(offset as u32))
    }

    fn read<R: Register>(&self, at: Location<R>) -> R {
        machine::read(at.0 as u32).into()
    }

    fn try_read<R: Register>(&self, at: Location<R>) -> Result<R> {
        Ok(self.read(at))
    }

    fn write_reg<R: Register>(&self, value: R) {
        machine::write(R::OFFSET as u32, value.into());
    }
}

impl<T> Io for Mmio<'_, T> {}

pub mod register {
    use super::{Location, PhantomData, Register};

    pub trait Array: Register {
        const LEN: usize;
        const STRIDE: usize;

        fn try_at(index: usize) -> Option<Location<Self>> {
            (index < Self::LEN).then(|| Location(Self::OFFSET + index * Self::STRIDE, PhantomData))
        }
    }
}

macro_rules! registers {
    (@field $high:literal $low:literal $name:ident bool) => {
        pub fn $name(self) -> bool {
            self.raw >> $low & 1 != 0
        }
    };
    (@field $high:literal $low:literal $name:ident) => {
        pub fn $name(self) -> $crate::io::Field {
            $crate::io::Field((self.raw & u32::MAX >> (31 - $high)) >> $low)
        }
    };
    ($($(#[$doc:meta])* $vis:vis $name:ident(u32) $([$len:literal, stride = $stride:literal])?
        @ $offset:literal {
        $($(#[$field_doc:meta])* $high:literal : $low:literal $field:ident $(=> $kind:ident)?;)*
    })*) => {$(
        #[allow(non_camel_case_types)]
        #[derive(Clone, Copy)]
        $vis struct $name {
            raw: u32,
        }

        $vis const $name: $crate::io::Location<$name> =
            $crate::io::Location($offset, std::marker::PhantomData);

        impl $name {
            pub fn from_raw(raw: u32) -> Self {
                Self { raw }
            }

            pub fn into_raw(self) -> u32 {
                self.raw
            }

            $($crate::io::register!(@field $high $low $field $($kind)?);)*
        }

        impl From<u32> for $name {
            fn from(raw: u32) -> Self {
                Self { raw }
            }
        }

        impl From<$name> for u32 {
            fn from(register: $name) -> u32 {
                register.raw
            }
        }

        impl $crate::io::Register for $name {
            const OFFSET: usize = $offset;
        }

        $(impl $crate::io::register::Array for $name {
            const LEN: usize = $len;
            const STRIDE: usize = $stride;
        })?
    )*};
}
pub(crate) use registers as register;
