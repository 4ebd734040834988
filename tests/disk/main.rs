//! What the tools leave on the disk, and how they cope with a system that refuses or fails.

mod durability;
mod existing;
mod lone_file;
mod memory;
mod refusals;
mod rights;
mod streams;
