//! Putting the files on disk without harming what is there.

use std::collections::HashSet;
use std::fs::{self, File, OpenOptions};
use std::io::{self, Read, Write};
use std::path::Path;

use super::{ExportError, note};

const MAX_NAME_CHARS: usize = 64;

/// Whether others on the machine may read a file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Readers {
    /// Also for keys that are public anyway, so that a container's user can read them.
    Everyone,
    Owner,
}

#[derive(Default)]
pub(super) struct Files {
    /// Paths are relative, with `/`.
    files: Vec<(String, Vec<u8>, Readers)>,
    /// In lower case, which is all that Windows and macOS tell apart.
    stems: HashSet<String>,
}

impl Readers {
    pub(super) fn of_key(is_public: bool) -> Self {
        if is_public {
            Self::Everyone
        } else {
            Self::Owner
        }
    }
}

impl Files {
    pub(super) fn add(&mut self, path: impl Into<String>, content: impl Into<Vec<u8>>) {
        self.add_for(Readers::Everyone, path, content);
    }

    pub(super) fn add_for(
        &mut self,
        readers: Readers,
        path: impl Into<String>,
        content: impl Into<Vec<u8>>,
    ) {
        self.files.push((path.into(), content.into(), readers));
    }

    /// A path in `folder` that resembles the user's `name`, is valid on every system, and is not taken.
    pub(super) fn stem(&mut self, folder: &str, name: &str) -> String {
        let safe = |it: char| {
            if it.is_alphanumeric() || it == '-' {
                it
            } else {
                '_'
            }
        };
        let mut name: String = name.chars().take(MAX_NAME_CHARS).map(safe).collect();
        name.truncate(name.floor_char_boundary(2 * MAX_NAME_CHARS));
        if name.is_empty() || is_windows_device(&name) {
            name.push('_');
        }
        let mut stem = format!("{folder}/{name}");
        let mut number = 1;
        while !self.stems.insert(stem.to_lowercase()) {
            number += 1;
            stem = format!("{folder}/{name}-{number}");
        }
        stem
    }

    pub(super) fn count(&self) -> usize {
        self.files.len()
    }

    pub(super) fn write(&self, folder: &Path) -> Result<(), ExportError> {
        let paths = || self.files.iter().map(|(path, ..)| folder.join(path));
        if !is_earlier_export(folder)
            && let Some(path) = paths().find(|path| path.symlink_metadata().is_ok())
        {
            return Err(ExportError::Occupied(path));
        }
        for (path, (_, content, readers)) in paths().zip(&self.files) {
            let parent = path.parent().unwrap_or(folder);
            fs::create_dir_all(parent).map_err(ExportError::writing(parent))?;
            replace(&path, content, *readers).map_err(ExportError::writing(&path))?;
        }
        Ok(())
    }
}

fn is_windows_device(name: &str) -> bool {
    matches!(
        name.to_ascii_lowercase().as_bytes(),
        b"con"
            | b"prn"
            | b"aux"
            | b"nul"
            | [b'c', b'o', b'm', b'0'..=b'9']
            | [b'l', b'p', b't', b'0'..=b'9']
    )
}

fn is_earlier_export(folder: &Path) -> bool {
    let mut start = [0; note::TITLE.len()];
    let read = File::open(folder.join(note::NAME)).and_then(|mut it| it.read_exact(&mut start));
    read.is_ok() && start == note::TITLE.as_bytes()
}

/// Makes a new file, so that neither an old one's permissions nor a link's target is involved.
fn replace(path: &Path, content: &[u8], readers: Readers) -> io::Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
        _ => {}
    }
    let mut options = OpenOptions::new();
    options.write(true).create_new(true);
    if readers == Readers::Owner {
        // On Windows a file takes its folder's permissions.
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    }
    options.open(path)?.write_all(content)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_name_gives_a_path_of_its_own_inside_the_folder() {
        let mut files = Files::default();
        let stems = ["Süd", "süd", "../a b", "COM1", ""].map(|name| files.stem("x", name));
        assert_eq!(stems, ["x/Süd", "x/süd-2", "x/___a_b", "x/COM1_", "x/_"]);
    }
}
