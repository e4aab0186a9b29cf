//! `solve with` and `stop at`, held against the table of methods.

use super::Resolver;
use crate::methods::{METHODS, MethodInfo, Policy, Values};
use crate::{Code, Diagnostic, Expr, Kind, MethodCall, Setting, SettingValue, Span, StopRule};

impl Resolver<'_> {
    pub(super) fn stop(&mut self, name: Span, mut value: Expr) -> Option<()> {
        let word = self.text(name);
        let Some(&(_, rule)) = StopRule::NAMES
            .iter()
            .find(|rule| rule.0.eq_ignore_ascii_case(word))
        else {
            let names = StopRule::NAMES.map(|rule| rule.0);
            let error =
                Diagnostic::new(Code::Name, name, format!("unknown stopping rule `{word}`"));
            return self.fail(error.suggest(
                word,
                names,
                format!("the rules are {}", names.join(", ")),
            ));
        };
        if self.model.stops.iter().any(|stop| stop.0 == rule) {
            return self.refuse(
                Code::Name,
                name,
                format!("`{word}` is given twice"),
                "remove one",
            );
        }
        self.constant_scalar(&mut value, "a stopping rule")?;
        self.model.stops.push((rule, value));
        Some(())
    }

    pub(super) fn method(&mut self, span: Span, given: Vec<(Span, Expr)>) -> Option<()> {
        let word = self.text(span);
        if self.model.method.is_some() {
            return self.refuse(
                Code::Method,
                span,
                "the model names two methods",
                "remove one `solve with`",
            );
        }
        let Some(method) = METHODS
            .iter()
            .position(|method| method.name.eq_ignore_ascii_case(word))
        else {
            let error = Diagnostic::new(Code::Method, span, format!("unknown method `{word}`"));
            return self.fail(error.suggest(
                word,
                METHODS.iter().map(|method| method.name),
                "`epicut methods` lists them",
            ));
        };
        let (count, mut settings) = (given.len(), Vec::<Setting>::new());
        for (name, value) in given {
            match self.setting(&METHODS[method], name, value) {
                Some(setting)
                    if settings
                        .iter()
                        .any(|earlier| earlier.policy == setting.policy) =>
                {
                    self.refuse::<()>(
                        Code::Method,
                        name,
                        format!("`{}` is given twice", self.text(name)),
                        "remove one",
                    );
                }
                setting => settings.extend(setting),
            }
        }
        self.model.method = (settings.len() == count).then_some(MethodCall {
            method,
            span,
            settings,
        });
        Some(())
    }

    fn setting(&mut self, method: &MethodInfo, name: Span, value: Expr) -> Option<Setting> {
        let word = self.text(name);
        let Some(policy) = method
            .policies
            .iter()
            .position(|policy| policy.name.eq_ignore_ascii_case(word))
        else {
            let names: Vec<&str> = method.policies.iter().map(|policy| policy.name).collect();
            let list = if names.is_empty() {
                "it has none".into()
            } else {
                format!("its policies are {}", names.join(", "))
            };
            let error = Diagnostic::new(
                Code::Method,
                name,
                format!("`{}` has no policy `{word}`", method.name),
            );
            return self.fail(error.suggest(word, names, list));
        };
        let (value, mut numbers) = self.policy_value(&method.policies[policy], value)?;
        numbers
            .iter_mut()
            .try_for_each(|number| self.constant_scalar(number, "a policy's number"))?;
        Some(Setting {
            policy,
            value,
            numbers,
        })
    }

    fn policy_value(&mut self, policy: &Policy, value: Expr) -> Option<(SettingValue, Vec<Expr>)> {
        let whole = value.span;
        let (span, numbers) = match (&policy.values, value) {
            (Values::Number(_), value) => return Some((SettingValue::Number, vec![value])),
            (
                _,
                Expr {
                    kind: Kind::Apply(name, numbers),
                    ..
                },
            ) => (name, numbers),
            _ => (whole, Vec::new()),
        };
        let word = self.text(span).to_lowercase();
        let names: Vec<&str> = match policy.values {
            Values::Choices(choices) => {
                let is_named = |k: &usize| choices[*k].name == word;
                let mut named = (0..choices.len()).filter(is_named);
                if let Some(k) = named
                    .clone()
                    .find(|&k| choices[k].arguments.len() == numbers.len())
                {
                    return Some((SettingValue::Choice(k), numbers));
                }
                if let Some(k) = named.next_back() {
                    let message = format!("`{word}` has the wrong number of arguments");
                    return self.refuse(
                        Code::Method,
                        whole,
                        message,
                        format!("write `{}`", choices[k].usage()),
                    );
                }
                choices.iter().map(|choice| choice.name).collect()
            }
            _ => match word.parse() {
                Ok(flag) if numbers.is_empty() => return Some((SettingValue::Flag(flag), numbers)),
                _ => vec!["true", "false"],
            },
        };
        let error = Diagnostic::new(
            Code::Method,
            span,
            format!(
                "`{}` has no value `{}`",
                policy.name,
                self.source.quote(span)
            ),
        );
        self.fail(error.suggest(&word, names, format!("its values are {}", policy.usage())))
    }
}
