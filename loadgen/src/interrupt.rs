//! Ctrl-C: the first asks the run to stop and save, the second exits.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::failure::Exit;
use crate::output::note;

static REQUESTED: AtomicBool = AtomicBool::new(false);

/// From now on an interrupt or a termination only raises the flag. Call it once there is something
/// to save; until then, dying at once is the right response.
pub fn watch() {
    // It fails only if the handler is already there.
    let _ = ctrlc::set_handler(|| {
        if REQUESTED.swap(true, Relaxed) {
            std::process::exit(Exit::Interrupted.code().into());
        }
        note("stopping and saving what was measured; press Ctrl-C again to exit now");
    });
}

#[inline]
pub fn requested() -> bool {
    REQUESTED.load(Relaxed)
}
