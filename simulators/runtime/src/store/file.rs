//! Keeping a SQLite file from other users of the machine. It holds imported keys and passwords.

use std::fs::OpenOptions;
use std::path::Path;

/// Makes the file unless it exists. SQLite gives its own files beside it the same permissions.
pub(super) fn create(path: &Path) {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    // If this fails for another reason, SQLite fails too and says why.
    let _ = options.write(true).create_new(true).open(path);
}

/// Takes the group's and others' rights from an existing database. Only its owner can do that.
#[cfg(unix)]
pub(super) fn restrict(path: &Path) {
    use std::fs::{Permissions, set_permissions};
    use std::os::unix::fs::PermissionsExt;

    for suffix in ["", "-wal", "-shm"] {
        let mut file = path.as_os_str().to_owned();
        file.push(suffix);
        let _ = set_permissions(file, Permissions::from_mode(0o600));
    }
}

/// On Windows a file has the rights of its folder.
#[cfg(not(unix))]
pub(super) fn restrict(_: &Path) {}
