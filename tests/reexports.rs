//! `pleat-archive` goes on exporting the types of the other two libraries that the release did.
//! `.ci/api` cannot check that, because it looks at one crate at a time.

use std::any::TypeId;

macro_rules! assert_reexported {
    ($source:ident: $($name:ident),+) => {
        $(assert_eq!(TypeId::of::<pleat_archive::$name>(), TypeId::of::<$source::$name>());)+
    };
}

#[test]
fn the_archive_crate_exports_the_types_of_the_format_and_the_codec() {
    assert_reexported!(pleat_codec: DecodeError, Level);
    assert_reexported!(pleat_format: Attribute, Corruption, Device, Feature, Limit, Metadata);
    assert_reexported!(pleat_format: Method, Owner, Parity, PathFault, Timestamp);
    assert_eq!(TypeId::of::<pleat_archive::FormatError>(), TypeId::of::<pleat_format::Error>());
}

#[test]
fn the_codec_exports_the_method_of_the_format() {
    assert_eq!(TypeId::of::<pleat_codec::Method>(), TypeId::of::<pleat_format::Method>());
}
