//! `epicut convert`.

use crate::args;
use crate::failure::{Failure, Fault};
use crate::load::{Loaded, load};
use crate::output::{self, Destination};
use epicut::Format;
use flate2::{Compression, write::GzEncoder};
use std::io::Write;

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder
        .write_all(text.as_bytes())
        .and_then(|()| encoder.finish())
        .expect("writing to memory cannot fail")
}

pub fn convert(args: &args::Convert) -> Result<u8, Failure> {
    let path = &args.output;
    let Some(format) = args.to.map(Format::from).or_else(|| Format::of(path)) else {
        let fault = Fault::new(
            "this name does not say which format to write",
            "end it in .mps, .lp or .opt, or add `--to mps`, `--to lp` or `--to opt`",
        );
        return Err(Failure::Usage(path.display().to_string(), fault));
    };
    let Loaded {
        script, mut files, ..
    } = load(&args.input)?;
    let destination = Destination::open(path, &mut files)?;
    let text = script.convert(format)?;
    if path
        .extension()
        .is_some_and(|own| own.eq_ignore_ascii_case("gz"))
    {
        destination.write(gzip(&text))?;
    } else {
        destination.write(text)?;
    }
    if args.input.json {
        let object = serde_json::json!({"status": "ok"});
        output::print_beside(&format!("{object}\n"), [&destination])?;
    }
    Ok(0)
}
