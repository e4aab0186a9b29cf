//! Standard output, streams that are added to, and files that are replaced whole or not at all.

use crate::failure::{Failure, Fault, tell};
use same_file::Handle;
use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// The most symbolic links in a row that Linux follows.
const MOST_LINKS: usize = 40;

/// Writes to a stream. A reader that has gone away is no error.
fn send(mut stream: impl Write, bytes: &[u8]) -> io::Result<()> {
    match stream.write_all(bytes).and_then(|()| stream.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error),
        _ => Ok(()),
    }
}

/// Writes a result.
pub fn print(text: &str) -> Result<(), Failure> {
    send(io::stdout().lock(), text.as_bytes())
        .map_err(|error| cannot_write(&error).in_file(Path::new("standard output")))
}

/// Writes a result, to standard error if one of these outputs has asked for standard output to itself.
pub fn print_beside<'d>(
    text: &str,
    outputs: impl IntoIterator<Item = &'d Destination>,
) -> Result<(), Failure> {
    if outputs.into_iter().any(|output| is_dash(&output.name)) {
        tell(text.trim_end());
        return Ok(());
    }
    print(text)
}

fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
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

enum Target {
    StandardOutput,
    StandardError,
    /// A device, a pipe, or a descriptor that the shell opened. It is added to, and never replaced.
    Stream(PathBuf),
    /// An ordinary file or a place for one, past any symbolic links.
    File(PathBuf),
}

fn folder_of(path: &Path) -> &Path {
    let parent = path.parent().filter(|own| !own.as_os_str().is_empty());
    parent.unwrap_or(Path::new("."))
}

/// Whether an ordinary file is the one behind a standard stream. It opens nothing else, since a pipe would block.
fn is_behind(path: &Path, stream: io::Result<Handle>) -> bool {
    path.is_file() && stream.is_ok_and(|own| Handle::from_path(path).is_ok_and(|file| file == own))
}

impl Target {
    fn of(path: &Path) -> io::Result<Self> {
        if is_dash(path) || is_behind(path, Handle::stdout()) {
            return Ok(Self::StandardOutput);
        }
        if is_behind(path, Handle::stderr()) {
            return Ok(Self::StandardError);
        }
        let mut path = path.to_owned();
        for _ in 0..MOST_LINKS {
            let name = path
                .file_name()
                .filter(|_| !path.is_dir() && !path.to_string_lossy().ends_with('/'))
                .ok_or(io::ErrorKind::IsADirectory)?;
            let folder = folder_of(&path).canonicalize()?;
            path = folder.join(name);
            // These look like links to files, but stand for what the shell has opened.
            if folder.ends_with("fd") && (folder.starts_with("/proc") || folder.starts_with("/dev"))
            {
                path.metadata()?;
                return Ok(match path.file_name().and_then(|name| name.to_str()) {
                    Some("1") => Self::StandardOutput,
                    Some("2") => Self::StandardError,
                    _ => Self::Stream(path),
                });
            }
            match path.read_link() {
                Ok(next) => path = folder.join(next),
                Err(_) if path.exists() && !path.is_file() => return Ok(Self::Stream(path)),
                Err(_) => return Ok(Self::File(path)),
            }
        }
        // The system has its own words for a loop of links.
        path.metadata().map(|_| Self::Stream(path))
    }
}

fn draft(path: &Path) -> io::Result<tempfile::NamedTempFile> {
    tempfile::Builder::new()
        .prefix(".epicut")
        .make_in(folder_of(path), |path| File::create_new(path))
}

/// Whether a file has other names, which a replacement would leave with the old text.
fn has_hard_links(file: &std::fs::Metadata) -> bool {
    #[cfg(unix)]
    return std::os::unix::fs::MetadataExt::nlink(file) > 1;
    #[cfg(not(unix))]
    return false;
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    // Even where the draft is not kept, it shows that there is room before the old text goes.
    let mut draft = draft(path)?;
    draft.write_all(bytes)?;
    if let Ok(old) = path.metadata() {
        if has_hard_links(&old) {
            draft.close()?;
            return std::fs::write(path, bytes);
        }
        draft.as_file().set_permissions(old.permissions())?;
    }
    draft.as_file().sync_all()?;
    draft.persist(path).map(drop).map_err(|failed| failed.error)
}

/// Whether writing to an ordinary file, or to a place for one, would change a file in use.
fn is_same(path: &Path, used: &Path) -> bool {
    if is_dash(used) {
        return is_behind(path, Handle::stdin());
    }
    path == used || used.is_file() && is_behind(path, Handle::from_path(used))
}

/// An output that has been found writable.
pub struct Destination {
    /// As the command line gives it.
    name: PathBuf,
    target: Target,
}

impl Destination {
    /// The same as [`Self::open`], for an option that may be absent.
    pub fn claim(path: Option<&Path>, in_use: &mut Vec<PathBuf>) -> Result<Option<Self>, Failure> {
        path.map(|path| Self::open(path, in_use)).transpose()
    }

    /// Refuses a path that cannot be written, or that is one of the files in use, to which it is then added.
    pub fn open(path: &Path, in_use: &mut Vec<PathBuf>) -> Result<Self, Failure> {
        let refuse = |fault| Failure::Usage(path.display().to_string(), fault);
        let unwritable = |error: io::Error| refuse(cannot_write(&error));
        let target = Target::of(path).map_err(unwritable)?;
        if let Target::File(file) = &target {
            if file
                .metadata()
                .is_ok_and(|own| own.permissions().readonly())
            {
                return Err(unwritable(io::ErrorKind::PermissionDenied.into()));
            }
            draft(file).map_err(unwritable)?;
        }
        if let Target::File(file) | Target::Stream(file) = &target
            && (file.is_file() || !file.exists())
        {
            if in_use.iter().any(|used| is_same(file, used)) {
                return Err(refuse(Fault::new(
                    "this command already uses that file",
                    "choose another name, so that it is not overwritten",
                )));
            }
            in_use.push(file.clone());
        }
        Ok(Self {
            name: path.to_owned(),
            target,
        })
    }

    pub fn write(&self, contents: impl AsRef<[u8]>) -> Result<(), Failure> {
        let bytes = contents.as_ref();
        match &self.target {
            Target::StandardOutput => send(io::stdout().lock(), bytes),
            Target::StandardError => send(io::stderr().lock(), bytes),
            Target::Stream(path) => {
                let stream = OpenOptions::new().append(true).open(path);
                stream.and_then(|stream| send(stream, bytes))
            }
            Target::File(path) => replace(path, bytes),
        }
        .map_err(|error| cannot_write(&error).in_file(&self.name))
    }
}
