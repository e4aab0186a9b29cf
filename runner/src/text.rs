//! The one place where a file becomes text.

use crate::failure::{Fault, tell};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{BIG5, EUC_KR, GBK, MACINTOSH, SHIFT_JIS, WINDOWS_1251, WINDOWS_1252};
use epicut::__private::read_bytes;
use std::{io::ErrorKind, path::Path};

/// The text of a file, or of standard input for `-`, unpacked if it is gzip, and with every line end made `\n`.
///
/// A short file gives little to judge a legacy code page by, so the first whose text `makes_sense` is taken.
pub fn read(
    path: &Path,
    most_bytes: usize,
    makes_sense: impl Fn(&str) -> bool,
) -> Result<String, Fault> {
    let outcome = if path == Path::new("-") {
        read_bytes(std::io::stdin().lock(), most_bytes)
    } else {
        std::fs::File::open(path).and_then(|file| read_bytes(file, most_bytes))
    };
    let bytes = outcome
        .map_err(|error| {
            let help = match error.kind() {
                ErrorKind::InvalidData => "fetch or pack it again",
                _ => "check the path",
            };
            Fault::new(format!("cannot read it: {error}"), help)
        })?
        .ok_or_else(|| {
            Fault::limit(
                format!("the file holds more than {} MB of text", most_bytes >> 20),
                "store large matrices sparsely, or bind them from Rust",
            )
        })?;
    if bytes.starts_with(b"PK\x03\x04")
        || bytes.starts_with(b"\xd0\xcf\x11\xe0")
        || bytes.starts_with(b"\x1f\x8b")
    {
        return Err(Fault::new(
            "this is a workbook or an archive, not text",
            "save it as CSV, or unpack it",
        ));
    }
    let mut text = epicut_dsl::decode_unicode(&bytes).unwrap_or_else(|| {
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(&bytes, true);
        let guess = detector.guess(None, Utf8Detection::Deny);
        let mut candidates = [
            guess,
            WINDOWS_1252,
            WINDOWS_1251,
            SHIFT_JIS,
            GBK,
            EUC_KR,
            BIG5,
            MACINTOSH,
        ]
        .into_iter();
        let encoding = candidates
            .find(|own| makes_sense(&own.decode_without_bom_handling(&bytes).0))
            .unwrap_or(guess);
        tell(&format!(
            "note: {} is not Unicode, so it was read as {}",
            path.display(),
            encoding.name()
        ));
        encoding.decode_without_bom_handling(&bytes).0.into_owned()
    });
    text.truncate(text.trim_end_matches(['\u{1a}', '\0']).len());
    Ok(if text.contains('\r') {
        text.replace("\r\r\n", "\n")
            .replace("\r\n", "\n")
            .replace('\r', "\n")
    } else {
        text
    })
}
