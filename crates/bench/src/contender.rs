//! The archivers that race, and the commands that they run.

use std::str::FromStr;

use pleat_codec::Method;

use crate::error::Error;

/// A family of archiver at one setting, named as in `zstd-3`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Contender {
    pub(crate) name: String,
    pub(crate) commands: Commands,
}

/// Lines for bash. `$T` is the tree, `$A` the archive and `$O` the destination. `$CORES` is the
/// number of cores, and `$SEVEN_ZIP` the name under which 7-Zip is installed. The user sets `$BEFORE`
/// to a directory with another build of pleat, and `$KEY` to an age key whose public half is in `$KEY.pub`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Commands {
    pub(crate) create: String,
    pub(crate) extract: String,
    pub(crate) verify: String,
}

/// A contender's family and setting.
pub(crate) fn split_name(name: &str) -> (&str, &str) {
    name.split_once('-').unwrap_or((name, ""))
}

impl Contender {
    pub(crate) fn family(&self) -> &str {
        split_name(&self.name).0
    }

    /// Some tools do not restore every symbolic link, so their trees cannot be compared.
    pub(crate) fn is_faithful(&self) -> bool {
        !matches!(self.family(), "zpaq" | "7z" | "ppmd")
    }
}

impl FromStr for Contender {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let commands = match split_name(name) {
            ("pleat", "max") => Some(Commands::pleat("--max")),
            ("pleat", method) if Method::from_name(method).is_some() => {
                Some(Commands::pleat(&format!("--method={method}")))
            }
            (family, level) => level.parse().ok().and_then(|level| Commands::of(family, level)),
        };
        let commands = commands.ok_or_else(|| Error::UnknownContender(name.into()))?;
        Ok(Self { name: name.into(), commands })
    }
}

impl Commands {
    fn of(family: &str, n: u16) -> Option<Self> {
        Some(match family {
            // pleat would read -12 as -1 -2.
            "pleat" if (1..=9).contains(&n) => Self::pleat(&format!("-{n}")),
            "zstd" => Self::behind_tar(&format!("zstd -q -T0 --ultra -{n}"), "zstd -qd"),
            "zstdlong" => Self::behind_tar(
                &format!("zstd -q -T0 --ultra --long=31 -{n}"),
                "zstd -qd --long=31",
            ),
            "pleatpipe" => Self::behind_tar(&format!("pleat -{n}"), "{ cat | unpleat; }"),
            "before" => Self::pleat_in("$BEFORE/", &format!("-{n}"), ""),
            "pleatage" => {
                Self::pleat_in("", &format!("-{n} --recipients-file $KEY.pub"), " --identity $KEY")
            }
            "zstdage" => Self::behind_tar(
                &format!("zstd -q -T0 -{n} | age -R $KEY.pub"),
                "{ age -d -i $KEY | zstd -qd; }",
            ),
            "xz" => Self::behind_tar(&format!("xz -T0 -{n}"), "xz -T0 -d"),
            "gzip" | "pigz" => Self::behind_tar(&format!("{family} -{n}"), &format!("{family} -d")),
            "bzip3" => Self::behind_tar(&format!("bzip3 -e -j$CORES -b{n}"), "bzip3 -d -j$CORES"),
            "7z" => Self::seven_zip(&format!("-mx={n}")),
            "ppmd" => Self::seven_zip(&format!("-m0=PPMd -mx={n}")),
            "zip" => Self {
                create: format!(r#"zip -qry -{n} "$A" "$T""#),
                extract: r#"unzip -q "$A" -d "$O""#.into(),
                verify: r#"unzip -qt "$A""#.into(),
            },
            "zpaq" => Self {
                create: format!(r#"zpaq a "$A" "$T" -m{n}"#),
                extract: r#"zpaq x "$A" -to "$O""#.into(),
                verify: r#"zpaq x "$A" -test"#.into(),
            },
            "squashfs" => Self {
                create: format!(
                    r#"mksquashfs "$T" "$A" -quiet -no-progress -b 1M -comp zstd -Xcompression-level {n}"#
                ),
                extract: r#"unsquashfs -q -n -d "$O/$T" "$A""#.into(),
                verify: r#"unsquashfs -q -n -pf /dev/null "$A""#.into(),
            },
            _ => return None,
        })
    }

    fn pleat(option: &str) -> Self {
        Self::pleat_in("", option, "")
    }

    fn pleat_in(directory: &str, writing: &str, reading: &str) -> Self {
        Self {
            create: format!(r#"{directory}pleat {writing} -o "$A" "$T""#),
            extract: format!(r#"{directory}unpleat{reading} -k -C "$O" "$A""#),
            verify: format!(r#"{directory}unpleat{reading} -t "$A""#),
        }
    }

    fn behind_tar(pack: &str, unpack: &str) -> Self {
        Self {
            create: format!(r#"tar --sort=name -cf - "$T" | {pack} >"$A""#),
            extract: format!(r#"{unpack} <"$A" | tar -xf - -C "$O""#),
            verify: format!(r#"{unpack} <"$A" >/dev/null"#),
        }
    }

    fn seven_zip(options: &str) -> Self {
        Self {
            create: format!(r#"$SEVEN_ZIP a -t7z -snl {options} "$A" "$T""#),
            extract: r#"$SEVEN_ZIP x -snld20 -o"$O" "$A""#.into(),
            verify: r#"$SEVEN_ZIP t "$A""#.into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_gives_the_commands() {
        for (name, create) in [
            ("pleat-3", r#"pleat -3 -o "$A" "$T""#),
            ("pleat-max", r#"pleat --max -o "$A" "$T""#),
            ("pleat-shannon-fano", r#"pleat --method=shannon-fano -o "$A" "$T""#),
            ("zstd-19", r#"tar --sort=name -cf - "$T" | zstd -q -T0 --ultra -19 >"$A""#),
        ] {
            assert_eq!(name.parse::<Contender>().unwrap().commands.create, create);
        }
    }

    #[test]
    fn other_names_are_refused() {
        for name in ["", "zstd", "zstd-max", "rar-5", "pleat-12", "pleat-zip"] {
            assert_eq!(name.parse::<Contender>(), Err(Error::UnknownContender(name.into())));
        }
    }
}
