//! Converting: any source into a format other than pleat's own.

use std::io::{Read, Write};

use pleat_format::catalog::Layout;

use crate::formats::{Compressor, Origin, Target};
use crate::fs::contents::{Contents, Dense};
use crate::model::{Cause, Error, Observer, PackOptions, Purpose, Source, Summary};
use crate::ops::archive::Archive;
use crate::ops::convert::{Conversion, Repacked};

impl<R: Read> Archive<R> {
    /// As [`Self::convert`], into another format. Of `options.write`, the level, the resources and
    /// `cancel` count. The entries of joined archives go into one output.
    pub fn convert_to(
        mut self,
        mut out: impl Write,
        format: impl Into<Target>,
        options: &PackOptions,
        observer: &mut dyn Observer,
    ) -> Result<Summary, Error> {
        options.write.refuse_encryption("another format")?;
        let (format, level) = (format.into(), options.write.level);
        let conversion = Conversion::of(&self, options);
        let (budget, stream_name) = (&conversion.budget, self.lone_name.entry.clone());
        #[cfg(feature = "zip")]
        if format == Target::Zip {
            use crate::formats::zip::{Writer, ZipSink};
            let mut sink =
                ZipSink::new(Writer::new(out, options, budget)?, conversion.keep_broken, budget);
            let source = conversion.open(self, Purpose::Flatten)?.naming_stream(stream_name);
            let summary = conversion.run(source, &mut sink, observer)?;
            return Ok(Summary { archive_bytes: sink.zip.finish(observer)?, ..summary });
        }
        let compressor = Compressor::new(&mut out, format, &Origin::default(), level, budget)?;
        let mut sink =
            self.tar_sink(compressor, budget, |it| options.override_metadata(&mut it.metadata))?;
        let mut source = conversion.open(self, Purpose::Repack { whole_up_to: 0 })?;
        if format == Target::Tar {
            source = source.naming_stream(stream_name);
        } else if let Some(origin) = lone_origin(&mut source) {
            // The tar has written nothing yet.
            drop(sink);
            let compressor = Compressor::new(out, format, &origin, level, budget)?;
            return compress_lone(&conversion, source, compressor, observer);
        }
        let summary = conversion.run(source, &mut sink, observer)?;
        Ok(Summary { archive_bytes: sink.finish()?.finish()?, ..summary })
    }
}

/// What to store of the lone file or stream that `source` starts with, if it does.
fn lone_origin(source: &mut Repacked<'_, impl Source>) -> Option<Origin> {
    let batch = source.peek().filter(|batch| batch.layout != Layout::Tree)?;
    Some(Origin::of(&batch.members.first()?.names.first()?.entry))
}

/// Joined streams and lone files make one output, as they do when they are unpacked.
fn compress_lone(
    conversion: &Conversion<'_>,
    mut source: Repacked<'_, impl Source>,
    compressor: Compressor<impl Write>,
    observer: &mut dyn Observer,
) -> Result<Summary, Error> {
    let mut sink = Contents::new(Dense(compressor), conversion.keep_broken, &conversion.budget);
    let mut total = Summary::default();
    while !source.is_drained() {
        let shard = source.shard();
        if shard.layout == Layout::Tree {
            return Err(Cause::NotLone.into());
        }
        total.add(conversion.run(shard, &mut sink, observer)?);
    }
    Ok(Summary { archive_bytes: sink.output.0.finish()?, ..total })
}
