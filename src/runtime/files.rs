//! Where breathd keeps this user's files, and how it writes one.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{env, fs};

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

/// The system's usual place for a program's settings. It need not exist yet.
pub fn user_folder() -> Option<PathBuf> {
    let named = |variable| env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute());
    // A Windows profile may have been redirected with this variable alone.
    let moved = named("XDG_CONFIG_HOME").or_else(|| named("APPDATA").filter(|_| cfg!(windows)));
    Some(moved.or_else(dirs::config_dir).filter(|parent| parent.is_absolute())?.join("breathd"))
}

/// Writes beside the file and renames, so that neither a full disk nor a crash leaves half of it.
/// A new file is for this user's eyes only; an old one keeps its permissions, and a link stays a link.
/// A read-only file is refused, though a rename could replace it.
pub fn replace_file(path: &Path, bytes: &[u8]) -> io::Result<()> {
    write_beside(path, bytes, tempfile::Builder::new())
}

/// As `replace_file`, but a new file may be read by others, as any document may.
pub fn replace_document(path: &Path, bytes: &[u8]) -> io::Result<()> {
    #[cfg_attr(windows, expect(unused_mut))]
    let mut draft = tempfile::Builder::new();
    #[cfg(unix)]
    draft.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    write_beside(path, bytes, draft)
}

fn write_beside(given: &Path, bytes: &[u8], draft: tempfile::Builder) -> io::Result<()> {
    let links = std::iter::successors(Some(given.to_owned()), |link| {
        Some(link.with_file_name("").join(link.read_link().ok()?))
    });
    let path = links.take(MAX_LINKS).last().unwrap_or_default();
    if path.is_symlink() || (path != given && !path.exists()) {
        return Err(io::Error::new(
            io::ErrorKind::NotFound,
            format!("it is a link to {}, which is not there", path.display()),
        ));
    }
    if let Ok(old) = fs::metadata(&path) {
        if old.permissions().readonly() {
            return Err(io::Error::new(io::ErrorKind::PermissionDenied, "it is read-only"));
        }
        // It may be another user's. Or it is a device, such as the standard output, which cannot be replaced.
        let mut file = fs::OpenOptions::new().append(true).open(&path)?;
        if !old.is_file() {
            return file.write_all(bytes);
        }
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    let mut draft = draft.tempfile_in(folder)?;
    draft.write_all(bytes)?;
    draft.as_file().sync_all()?;
    if let Ok(old) = fs::metadata(&path) {
        draft.as_file().set_permissions(old.permissions())?;
    }
    Ok(draft.persist(&path).map(drop)?)
}

/// What to do about a failure to write.
pub fn cure_for_writing(error: &io::Error) -> &'static str {
    use io::ErrorKind::*;
    match error.kind() {
        StorageFull | QuotaExceeded => "free some space, or choose another folder",
        FileTooLarge => "choose a disk that takes larger files",
        PermissionDenied | ReadOnlyFilesystem => {
            "allow writing to it, or choose a folder that you may write in"
        }
        NotADirectory | AlreadyExists => "it is a file, so choose a folder",
        _ => "check its name, and that its disk is connected",
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::unix::fs::{PermissionsExt, symlink};

    use super::*;

    #[test]
    fn a_link_stays_a_link_and_a_protected_file_stays_as_it_is() {
        let folder = tempfile::tempdir().unwrap();
        let (link, file) = (folder.path().join("link"), folder.path().join("file"));
        symlink("file", &link).unwrap();
        assert!(replace_file(&link, b"a").unwrap_err().to_string().contains("is a link to"));
        replace_file(&file, b"b").unwrap();
        replace_file(&link, b"c").unwrap();
        fs::set_permissions(&file, fs::Permissions::from_mode(0o444)).unwrap();
        assert_eq!(replace_file(&link, b"d").unwrap_err().to_string(), "it is read-only");
        assert!(link.is_symlink() && fs::read(&file).unwrap() == b"c");
    }
}
