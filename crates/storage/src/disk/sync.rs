//! Makes sled's writes durable.
//!
//! On Linux sled follows each write with `sync_file_range`, which neither syncs the file's size nor flushes the
//! drive's cache, and on that word it reuses the space of older data. Defining the symbol here makes the linker bind
//! sled to a real sync instead. On other systems sled makes a real sync itself.

use std::sync::atomic::{AtomicBool, Ordering};

static REAL: AtomicBool = AtomicBool::new(cfg!(not(target_os = "linux")));

/// Whether sled has been seen to make a real sync, so that durability never rests on the linker unchecked.
pub fn is_real() -> bool {
    REAL.load(Ordering::Relaxed)
}

// SAFETY: both signatures are those of the C library, `fdatasync` is sound for any argument, and it does all that a
// caller of `sync_file_range` can ask for.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
#[unsafe(no_mangle)]
extern "C" fn sync_file_range(fd: i32, _offset: i64, _length: i64, _flags: u32) -> i32 {
    unsafe extern "C" {
        safe fn fdatasync(fd: i32) -> i32;
    }
    REAL.store(true, Ordering::Relaxed);
    fdatasync(fd)
}
