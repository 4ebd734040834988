//! The files that would be packed, for a caller that treats each on its own.

use std::path::{Path, PathBuf};

use super::failed_reads::FailedReads;
use crate::fs::scan;
use crate::model::{Error, Observer, PackOptions};

impl PackOptions {
    /// What these options choose at and under `inputs`, less the directories, in name order. Each
    /// path starts as its input does.
    #[doc(hidden)]
    pub fn files_under(
        &self,
        inputs: impl IntoIterator<Item = impl AsRef<Path>>,
        observer: &mut dyn Observer,
    ) -> Result<Vec<PathBuf>, Error> {
        let observer = &mut FailedReads::new(self, observer);
        scan::files_under(inputs, self, &self.write.budget(), observer)
    }
}
