//! A file's bytes, unpacked and decoded.

use epicut_dsl::{Code, Diagnostic};
use flate2::bufread::MultiGzDecoder;
use std::io::{self, Read};
use std::path::Path;

/// The most bytes in a standard file, once it is unpacked.
pub const FILE_BYTES: usize = 256 << 20;

const GZIP_MAGIC: &[u8] = b"\x1f\x8b";

/// All that a source holds, unpacked if it is gzip. It stops, with `None`, as soon as that is more than `most`.
///
/// # Errors
/// If the source fails, or the archive is damaged.
pub fn read_bytes(mut source: impl Read, most: usize) -> io::Result<Option<Vec<u8>>> {
    let mut opening = Vec::new();
    (&mut source)
        .take(GZIP_MAGIC.len() as u64)
        .read_to_end(&mut opening)?;
    let whole = opening.as_slice().chain(source);
    let enough = most as u64 + 1;
    let mut bytes = Vec::new();
    if opening == GZIP_MAGIC {
        MultiGzDecoder::new(io::BufReader::new(whole))
            .take(enough)
            .read_to_end(&mut bytes)
            .map_err(|error| {
                let message = format!("the archive is damaged or cut short ({error})");
                io::Error::new(io::ErrorKind::InvalidData, message)
            })?;
    } else {
        whole.take(enough).read_to_end(&mut bytes)?;
    }
    Ok((bytes.len() <= most).then_some(bytes))
}

pub(super) fn too_large(name: &str) -> Diagnostic {
    let message = format!("{name} holds more than {} MB of text", FILE_BYTES >> 20);
    Diagnostic::new(Code::Limit, None, message).help("shorten the names, or make the model smaller")
}

fn unreadable(name: &str, error: &io::Error) -> Diagnostic {
    Diagnostic::new(Code::Data, None, format!("cannot read {name}: {error}")).help("check the path")
}

/// The text of a source. Bytes that are not Unicode are taken as Latin-1, which keeps different names different.
pub(crate) fn read_text(name: &str, source: impl Read) -> Result<String, Diagnostic> {
    let bytes = read_bytes(source, FILE_BYTES)
        .map_err(|error| unreadable(name, &error))?
        .ok_or_else(|| too_large(name))?;
    Ok(epicut_dsl::decode_unicode(&bytes)
        .unwrap_or_else(|| bytes.iter().map(|&byte| char::from(byte)).collect()))
}

pub(crate) fn read_file(path: &Path) -> Result<String, Diagnostic> {
    let name = path.display().to_string();
    let file = std::fs::File::open(path).map_err(|error| unreadable(&name, &error))?;
    read_text(&name, file)
}
