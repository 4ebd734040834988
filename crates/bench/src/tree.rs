//! The directory trees that benchmarks run on.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use crate::error::Error;

pub(crate) struct Tree {
    pub(crate) parent: PathBuf,
    pub(crate) name: String,
    /// The regular files, in path order.
    files: Vec<PathBuf>,
    /// Their sizes, added up. Never zero.
    pub(crate) bytes: u64,
}

impl Tree {
    pub(crate) fn scan(path: impl AsRef<Path>) -> Result<Self, Error> {
        let root = path.as_ref().canonicalize().map_err(Error::at(&path))?;
        let (Some(parent), Some(name)) =
            (root.parent(), root.file_name().and_then(|it| it.to_str()))
        else {
            return Err(Error::file(path, "a tree needs a name in UTF-8"));
        };
        let (mut files, mut bytes) = (Vec::new(), 0);
        for found in WalkDir::new(&root).sort_by_file_name() {
            let found = found.map_err(Error::at(&path))?;
            if found.file_type().is_file() {
                bytes += found.metadata().map_err(Error::at(&path))?.len();
                files.push(found.into_path());
            }
        }
        if bytes == 0 {
            return Err(Error::file(path, "holds no data"));
        }
        Ok(Self { parent: parent.into(), name: name.into(), files, bytes })
    }

    /// The files' contents, one after another.
    pub(crate) fn contents(&self) -> Result<Vec<u8>, Error> {
        let mut contents = Vec::with_capacity(self.bytes as usize);
        for path in &self.files {
            let read = File::open(path).and_then(|mut file| file.read_to_end(&mut contents));
            read.map_err(Error::at(path))?;
        }
        Ok(contents)
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn the_regular_files_are_joined_in_path_order() {
        let scratch = tempfile::tempdir().unwrap();
        let root = scratch.path().join("notes");
        fs::create_dir_all(root.join("b")).unwrap();
        assert_eq!(Tree::scan(&root).err(), Some(Error::file(&root, "holds no data")));

        for (name, content) in [("c", "three"), ("b/z", "two "), ("a", "one ")] {
            fs::write(root.join(name), content).unwrap();
        }
        std::os::unix::fs::symlink("a", root.join("link")).unwrap();
        let tree = Tree::scan(root.join("b/..")).unwrap();
        assert_eq!((&tree.name[..], tree.bytes), ("notes", 13));
        assert_eq!(tree.contents().unwrap(), b"one two three");
    }
}
