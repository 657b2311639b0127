//! The files that the paths stand for.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};

use crate::failure::Failure;

/// In a folder, the files with these endings are judged, in any case of letters.
pub const ENDINGS: [&str; 8] = ["xml", "json", "p7", "p7s", "p7m", "cms", "b64", "txt"];

/// The largest file that is judged. The Fachdienst takes no larger request.
pub const MAX_FILE_BYTES: u64 = 1024 * 1024;

pub enum Input {
    File(PathBuf),
    StandardInput,
}

#[derive(Default)]
pub struct Found {
    pub inputs: Vec<Input>,
    /// How many files in the folders have another ending.
    pub passed_over: usize,
}

/// Without a path, standard input is judged if something is piped into it.
pub fn find(paths: &[PathBuf]) -> Result<Found, Failure> {
    let mut found = Found::default();
    for path in paths {
        let unreadable = |error| Failure::usage(format!("cannot read {}: {error}", path.display()));
        if path == Path::new("-") {
            found.inputs.push(Input::StandardInput);
        } else if fs::metadata(path).map_err(unreadable)?.is_dir() {
            found.add_folder(path)?;
        } else {
            found.inputs.push(Input::File(path.clone()));
        }
    }
    if paths.is_empty() && is_piped() {
        found.inputs.push(Input::StandardInput);
    }
    match (found.inputs.is_empty(), paths.is_empty()) {
        (false, _) => Ok(found),
        (true, true) => Err(Failure::usage(
            "name a file or a folder to validate, or `-` for standard input",
        )),
        (true, false) => Err(Failure::usage(format!(
            "there is no file to validate: none ends in {}",
            ENDINGS.join(", ")
        ))),
    }
}

fn is_piped() -> bool {
    let has_content =
        || io::BufRead::fill_buf(&mut io::stdin().lock()).is_ok_and(|it| !it.is_empty());
    !io::stdin().is_terminal() && has_content()
}

impl Found {
    /// Hidden entries and links to folders are left out.
    fn add_folder(&mut self, folder: &Path) -> Result<(), Failure> {
        let entries = fs::read_dir(folder).and_then(Iterator::collect::<io::Result<Vec<_>>>);
        let mut entries = entries.map_err(|error| {
            Failure::usage(format!("cannot read {}: {error}", folder.display()))
        })?;
        entries.retain(|it| !it.file_name().as_encoded_bytes().starts_with(b"."));
        entries.sort_by_key(fs::DirEntry::file_name);
        for entry in entries {
            let path = entry.path();
            let is_fhir = path
                .extension()
                .is_some_and(|ending| ENDINGS.iter().any(|it| ending.eq_ignore_ascii_case(it)));
            if entry.file_type().is_ok_and(|it| it.is_dir()) {
                self.add_folder(&path)?;
            } else if is_fhir && (path.is_file() || !path.exists()) {
                self.inputs.push(Input::File(path));
            } else {
                self.passed_over += 1;
            }
        }
        Ok(())
    }
}

impl Input {
    pub fn name(&self) -> String {
        match self {
            Self::File(path) => path.display().to_string(),
            Self::StandardInput => "<stdin>".to_owned(),
        }
    }

    /// At most one byte more than [`MAX_FILE_BYTES`].
    pub fn read(&self) -> io::Result<Vec<u8>> {
        let source: Box<dyn Read> = match self {
            Self::File(path) => Box::new(File::open(path)?),
            Self::StandardInput => Box::new(io::stdin()),
        };
        let mut bytes = Vec::new();
        source.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}
