//! Writes output files safely, and prints diagnostics.

use std::{
    fmt::Display,
    fs::{self, File, OpenOptions},
    io::{self, ErrorKind, Write},
    path::{Path, PathBuf},
};

/// Linux's limit on a chain of symbolic links.
const MAX_LINKS: usize = 40;

/// Prints a line on stderr. Unlike `eprintln!`, it does not panic if nobody is reading.
pub fn print_to_stderr(line: impl Display) {
    writeln!(io::stderr(), "{line}").ok();
}

/// Whether a path leads to a pipe or a device.
pub fn is_stream(path: &Path) -> bool {
    path.metadata()
        .is_ok_and(|found| !found.is_file() && !found.is_dir())
}

/// The file that a path's links lead to, which need not exist yet.
fn link_target(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        match fs::read_link(&path) {
            Ok(target) => path.set_file_name(target),
            Err(_) => return Ok(path),
        }
    }
    Err(io::Error::other("its links go round in a circle"))
}

/// Writes a file atomically: to a temporary file beside it, then a rename. A failure leaves the old file intact. A
/// symbolic link is followed, and a pipe or a device is written directly.
pub fn write_file(path: &Path, bytes: &[u8]) -> io::Result<()> {
    if is_stream(path) {
        return OpenOptions::new().write(true).open(path)?.write_all(bytes);
    }
    let target = link_target(path)?;
    let old = target.metadata().ok();
    match &old {
        Some(old) if old.is_dir() => return Err(ErrorKind::IsADirectory.into()),
        Some(old) if old.permissions().readonly() => {
            return Err(io::Error::new(
                ErrorKind::PermissionDenied,
                "it is read-only",
            ));
        }
        _ => {}
    }
    // Create it as an ordinary file, so that it gets the default permissions and not a temporary file's.
    let create = |draft: &Path| File::create_new(draft);
    let draft = tempfile::Builder::new().make_in(target.with_file_name("."), create)?;
    let mut file = draft.as_file();
    if let Some(old) = old {
        // Some file systems have no permissions to keep.
        file.set_permissions(old.permissions()).ok();
    }
    file.write_all(bytes)?;
    file.sync_all()?;
    draft
        .persist(target)
        .map(drop)
        .map_err(|failure| failure.error)
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};

    use super::*;

    #[test]
    fn links_stay_links_and_a_replaced_file_keeps_its_permissions() {
        let folder = tempfile::tempdir().unwrap();
        let at = |name| folder.path().join(name);
        fs::create_dir(at("runs")).unwrap();
        symlink("runs/one", at("latest")).unwrap();
        write_file(&at("latest"), b"first").unwrap();
        fs::set_permissions(at("runs/one"), fs::Permissions::from_mode(0o640)).unwrap();
        write_file(&at("latest"), b"second").unwrap();
        assert!(at("latest").is_symlink());
        assert_eq!(fs::read(at("runs/one")).unwrap(), b"second");
        assert_eq!(
            at("runs/one").metadata().unwrap().permissions().mode() & 0o777,
            0o640
        );
        assert_eq!(fs::read_dir(at("runs")).unwrap().count(), 1);

        fs::set_permissions(at("runs/one"), fs::Permissions::from_mode(0o440)).unwrap();
        assert!(write_file(&at("latest"), b"third").is_err());
        assert_eq!(fs::read(at("runs/one")).unwrap(), b"second");
    }

    #[test]
    fn a_pipe_is_written_into_and_not_replaced() {
        let folder = tempfile::tempdir().unwrap();
        let pipe = folder.path().join("pipe");
        assert!(
            std::process::Command::new("mkfifo")
                .arg(&pipe)
                .status()
                .unwrap()
                .success()
        );
        std::thread::scope(|scope| {
            let reader = scope.spawn(|| fs::read(&pipe).unwrap());
            write_file(&pipe, b"through").unwrap();
            assert_eq!(reader.join().unwrap(), b"through");
        });
        assert!(pipe.metadata().unwrap().file_type().is_fifo());
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn a_full_device_is_an_error() {
        let failure = write_file(Path::new("/dev/full"), b"anything").unwrap_err();
        assert_eq!(failure.kind(), ErrorKind::StorageFull);
    }
}
