//! Standard output, and files that are replaced whole or not at all.

use crate::failure::{Failure, Fault};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// Writes a result. A reader that has gone away is no error.
pub fn print(text: &str) -> Result<(), Failure> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(cannot_write(&error).in_file(Path::new("standard output")))
        }
        _ => Ok(()),
    }
}

fn cannot_write(error: &io::Error) -> Fault {
    let reason = if error.raw_os_error().is_some() {
        error.to_string()
    } else {
        error.kind().to_string()
    };
    Fault::new(
        format!("cannot write it: {reason}"),
        "choose a file in a folder that exists and can be written",
    )
}

/// A file that has been found writable.
pub struct Destination(PathBuf);

impl Destination {
    /// Refuses a path that cannot be written, or that is one of the files in use, to which it is then added.
    pub fn claim(path: Option<&Path>, in_use: &mut Vec<PathBuf>) -> Result<Option<Self>, Failure> {
        let Some(path) = path else { return Ok(None) };
        let refuse = |fault| Failure::Usage(path.display().to_string(), fault);
        let destination = Self::resolve(path).map_err(|error| refuse(cannot_write(&error)))?;
        if !destination.is_stream()
            && in_use
                .iter()
                .any(|other| other.canonicalize().as_ref().unwrap_or(other) == &destination.0)
        {
            return Err(refuse(Fault::new(
                "this command already uses that file",
                "choose another name, so that it is not overwritten",
            )));
        }
        in_use.push(destination.0.clone());
        Ok(Some(destination))
    }

    fn resolve(path: &Path) -> io::Result<Self> {
        let folder = path
            .parent()
            .filter(|parent| !parent.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        let name = path
            .file_name()
            .filter(|_| !path.is_dir() && !path.to_string_lossy().ends_with('/'))
            .ok_or(io::ErrorKind::IsADirectory)?;
        let destination = Self(
            path.canonicalize()
                .or_else(|_| folder.canonicalize().map(|folder| folder.join(name)))?,
        );
        if !destination.is_stream() {
            if destination
                .0
                .metadata()
                .is_ok_and(|found| found.permissions().readonly())
            {
                return Err(io::ErrorKind::PermissionDenied.into());
            }
            destination.draft()?;
        }
        Ok(destination)
    }

    /// Whether it is a device or a pipe, which is written to and never replaced.
    fn is_stream(&self) -> bool {
        self.0.metadata().is_ok_and(|found| !found.is_file())
    }

    fn draft(&self) -> io::Result<tempfile::NamedTempFile> {
        let create = |path: &Path| std::fs::File::create_new(path);
        tempfile::Builder::new()
            .prefix(".epicut")
            .make_in(self.0.parent().unwrap_or(Path::new(".")), create)
    }

    pub fn write(&self, text: &str) -> Result<(), Failure> {
        let replace = || {
            let mut draft = self.draft()?;
            draft.write_all(text.as_bytes())?;
            if let Ok(old) = self.0.metadata() {
                draft.as_file().set_permissions(old.permissions())?;
            }
            draft.as_file().sync_all()?;
            draft
                .persist(&self.0)
                .map(drop)
                .map_err(|failed| failed.error)
        };
        let written = if self.is_stream() {
            std::fs::write(&self.0, text)
        } else {
            replace()
        };
        written.map_err(|error| cannot_write(&error).in_file(&self.0))
    }
}
