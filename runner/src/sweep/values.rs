//! The argument of `--over`.

use std::str::FromStr;

/// The most values of one sweep.
const MOST: usize = 100_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spacing {
    Linear,
    Logarithmic,
}

#[derive(Clone, Debug)]
pub struct Over {
    pub name: String,
    pub values: Vec<f64>,
    pub spacing: Spacing,
}

fn number(text: &str) -> Result<f64, String> {
    let number = text
        .trim()
        .parse()
        .ok()
        .filter(|number: &f64| !number.is_nan());
    number
        .ok_or_else(|| format!("`{text}` is not a number; write a list 1,2,5, or FIRST:LAST:COUNT"))
}

fn spaced(first: f64, last: f64, count: &str, spacing: Spacing) -> Result<Vec<f64>, String> {
    let count = count
        .trim()
        .parse()
        .ok()
        .filter(|count| (2..=MOST).contains(count));
    let count = count.ok_or(format!(
        "in FIRST:LAST:COUNT the third is how many values, from 2 to {MOST}, and not a step"
    ))?;
    if !first.is_finite() || !last.is_finite() {
        return Err("the ends of a range must be finite".into());
    }
    if spacing == Spacing::Logarithmic && first.min(last) <= 0.0 {
        return Err("the ends of a logarithmic range must be above 0".into());
    }
    let value = |k: usize| {
        let steps = (count - 1) as f64;
        let between = |a: f64, b: f64| (a * (steps - k as f64) + b * k as f64) / steps;
        let exact = match spacing {
            _ if k == 0 => return first,
            _ if k == count - 1 => return last,
            Spacing::Linear => between(first, last),
            Spacing::Logarithmic => 10.0_f64.powf(between(first.log10(), last.log10())),
        };
        // Rounded to 14 digits, so that 0.3 is 0.3 and a size is whole.
        format!("{exact:.13e}").parse().unwrap_or(exact)
    };
    Ok((0..count).map(value).collect())
}

impl FromStr for Over {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, values) = text
            .split_once('=')
            .ok_or("write NAME=VALUES, as in aversion=1,2,5")?;
        let mut spacing = Spacing::Linear;
        let values = match values.split(':').collect::<Vec<_>>()[..] {
            [list] => list
                .trim()
                .trim_matches(['[', ']'])
                .split(',')
                .map(number)
                .collect(),
            [first, last, count] => spaced(number(first)?, number(last)?, count, spacing),
            [first, last, count, word] if word.trim().eq_ignore_ascii_case("log") => {
                spacing = Spacing::Logarithmic;
                spaced(number(first)?, number(last)?, count, spacing)
            }
            _ => Err("write a list 1,2,5, or FIRST:LAST:COUNT, or FIRST:LAST:COUNT:log".into()),
        }?;
        Ok(Self {
            name: name.trim().to_owned(),
            values,
            spacing,
        })
    }
}
