use std::io::{self, Read};
use std::sync::Arc;

/// Bytes that can be read at any offset, by several threads at once. Files and memory have it.
pub trait ReadAt: Send + Sync {
    /// Reads into `buffer` from `offset`, and says how many bytes. As with [`Read::read`](io::Read::read),
    /// that may be fewer than fit, and is zero only at the end.
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize>;

    /// The number of bytes.
    fn size(&self) -> io::Result<u64>;
}

impl ReadAt for [u8] {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        (&self[offset.min(self.len() as u64) as usize..]).read(buffer)
    }

    fn size(&self) -> io::Result<u64> {
        Ok(self.len() as u64)
    }
}

/// Implements the trait for types that only point to the bytes.
macro_rules! forward {
    ($([$($bound:tt)*] $pointer:ty),*) => {$(
        impl<$($bound)*> ReadAt for $pointer {
            fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
                (**self).read_at(buffer, offset)
            }

            fn size(&self) -> io::Result<u64> {
                (**self).size()
            }
        }
    )*};
}

forward!([] Vec<u8>, [T: ReadAt + ?Sized] &T, [T: ReadAt + ?Sized] Box<T>, [T: ReadAt + ?Sized] Arc<T>);
