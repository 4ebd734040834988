//! What extraction and `-t` say about repairing an archive that they have found damaged.

use std::io::{self, Seek, SeekFrom};
use std::path::Path;

use pleat_archive::{Action, Category, Cause, Error, Repair};

use crate::args::Args;
use crate::files::opened::Opened;
use crate::files::source::{STDIN, Source};
use crate::remote::is_url;
use crate::ui::console::Console;
use crate::ui::failure::shown;
use crate::ui::job::Job;
use crate::ui::json::Object;

/// Whether a repair might make `error` go away.
pub(crate) fn is_damage(error: &Error) -> bool {
    matches!(error.cause().category(), Category::Corrupt | Category::Truncated)
        || matches!(error.cause(), Cause::Io(Action::Read, _))
}

/// The command that repairs `archive`, fit for a shell.
fn command(archive: &Path) -> String {
    let name = shown(archive).to_string();
    let is_plain = |it: char| it.is_alphanumeric() || "/._-+,:@%=".contains(it);
    let prefix = if name.starts_with('-') { "./" } else { "" };
    match &name[..] {
        STDIN => "unpleat --repair FILE".into(),
        _ if is_url(archive) => "unpleat --repair -o FILE URL".into(),
        _ if name.chars().all(is_plain) => format!("unpleat --repair {prefix}{name}"),
        // The escapes of a shown name are those of this kind of quoting.
        _ if name.contains(['\\', '\'']) => {
            format!("unpleat --repair $'{prefix}{}'", name.replace('\'', "\\'"))
        }
        _ => format!("unpleat --repair '{prefix}{name}'"),
    }
}

/// Has extraction read a repaired copy if it needs one and can have one, and says so.
pub(crate) fn read_through_parity(opened: &mut Opened<'_>, console: &Console) {
    let (name, scratch) = (&opened.name, std::env::temp_dir());
    match opened.archive.read_through_parity(&mut Job::unpacking(console, name, &scratch)) {
        Ok(false) => {}
        Ok(true) => {
            let news = "damaged, but read in full through its parity; to mend it, run";
            console.warning(format_args!("{}: {news}: {}", shown(name), command(name)));
            opened.is_repaired = true;
        }
        Err(error) => console.notice(format_args!("{}: {error}", shown(name))),
    }
}

/// Says whether the damaged archive at `origin` in `source` can be repaired, and returns the same
/// for `--json`. A pipe cannot be read again to find out.
pub(crate) fn advise(
    source: &mut Source,
    origin: Option<u64>,
    args: &Args,
    job: &mut Job<'_>,
) -> Option<Object> {
    let (name, console) = (source.name.clone(), job.console);
    let Some(origin) = origin else {
        let advice = "if it was packed with --parity, save it to a file and try";
        console.notice(format_args!("{}: {advice}: {}", shown(&name), command(STDIN.as_ref())));
        return None;
    };
    source.seek(SeekFrom::Start(origin)).ok()?;
    let mut rehearse = || {
        if !Repair::may_apply_to(source)? {
            return Err(Error::from(Cause::NoParity));
        }
        let mut repair = Repair::examine(&mut *source, args.resources(), job)?;
        repair.is_needed().then(|| repair.write(io::sink(), job)).transpose()
    };
    let (is_repairable, message) = match rehearse() {
        Ok(Some(())) => (true, format!("can be repaired; run: {}", command(&name))),
        Ok(None) => (false, "cannot be repaired: it was written this way".into()),
        Err(error) => (false, error.to_string()),
    };
    console.notice(format_args!("{}: {message}", shown(&name)));
    Some(Object::new("repair").with("repairable", is_repairable).with("message", message))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_command_can_be_pasted_into_a_shell() {
        for (name, quoted) in [
            ("a/b.pleat", "a/b.pleat"),
            ("-f", "./-f"),
            ("my $files", "'my $files'"),
            ("it's\n", r"$'it\'s\n'"),
        ] {
            assert_eq!(command(name.as_ref()), format!("unpleat --repair {quoted}"));
        }
    }
}
